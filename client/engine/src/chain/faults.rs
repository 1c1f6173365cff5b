//! Asking about faults and graces. A chain that still has the first runtime has none.

use super::{Block, Node, runtime::view_if_offered};
use crate::history::FRAMES_MARK;
use alloc::{collections::BTreeSet, vec, vec::Vec};
use tacet_core::{
    Account, BlockNumber, Fid, MinerId, PoolId,
    api::faults,
    fault::{Fault, Suspension},
    limits::{LIST_PAGE_LEN, MAX_POOL_RECORDS},
};

/// For how many blocks after its term a record is kept.
pub async fn term_grace<N: Node>(node: &N, at: Block) -> Result<BlockNumber, N::Error> {
    Ok(view_if_offered(node, at, faults::ID, faults::term_grace()).await?.unwrap_or(0))
}

/// The suspension of each of `miners`.
pub async fn suspensions<N: Node>(
    node: &N,
    at: Block,
    miners: &[MinerId],
) -> Result<Vec<Option<Suspension>>, N::Error> {
    let mut all = Vec::new();
    for page in miners.chunks(LIST_PAGE_LEN) {
        let found = view_if_offered(node, at, faults::ID, faults::suspensions(page.into())).await?;
        all.extend(found.unwrap_or_else(|| vec![None; page.len()]));
    }
    Ok(all)
}

/// Every record of a pool that a miner has declared lost.
pub async fn of_pool<N: Node>(node: &N, at: Block, pool: PoolId) -> Result<Vec<Fault>, N::Error> {
    let mut all = Vec::<Fault>::new();
    loop {
        let after = all.last().map(|last| (last.owner, last.fid));
        let page = view_if_offered(node, at, faults::ID, faults::faults(pool, after))
            .await?
            .unwrap_or_default();
        let is_last = page.len() < LIST_PAGE_LEN;
        all.extend(page);
        if is_last || all.len() >= MAX_POOL_RECORDS as usize {
            return Ok(all);
        }
    }
}

/// An owner's records that the whole pool has lost, but for the mark, which no read needs.
pub async fn lost<N: Node>(
    node: &N,
    at: Block,
    pool: PoolId,
    owner: Account,
) -> Result<BTreeSet<Fid>, N::Error> {
    let faults = of_pool(node, at, pool).await?.into_iter();
    let lost = faults.filter(|it| it.owner == owner && it.is_total).map(|it| it.fid);
    Ok(lost.filter(|&fid| fid != Fid::of(&FRAMES_MARK)).collect())
}
