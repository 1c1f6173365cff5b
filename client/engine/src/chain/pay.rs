//! Asking about miners' profiles and stamps. A chain that still has the first runtime has neither.

use super::{Block, Node, runtime::view_if_offered};
use alloc::{collections::BTreeMap, vec, vec::Vec};
use tacet_core::{
    Balance, BlockNumber, MinerId, PoolInfo,
    api::pay,
    limits::LIST_PAGE_LEN,
    profile::{Offer, Profile},
    stamp::{Epoch, Issue},
};

/// The most pages of keys that are believed, which is far more miners than a chain can audit.
const MAX_PAGES: usize = 1024;

/// The profile of each of `miners`.
pub async fn profiles<N: Node>(
    node: &N,
    at: Block,
    miners: &[MinerId],
) -> Result<Vec<Profile>, N::Error> {
    let mut all = Vec::new();
    for page in miners.chunks(LIST_PAGE_LEN) {
        let found = view_if_offered(node, at, pay::ID, pay::profiles(page.into())).await?;
        all.extend(found.unwrap_or_else(|| vec![Profile::default(); page.len()]));
    }
    Ok(all)
}

async fn of_members<N: Node>(
    node: &N,
    at: Block,
    info: &PoolInfo,
) -> Result<BTreeMap<MinerId, Profile>, N::Error> {
    let members = Vec::from_iter(info.pool.members());
    Ok(members.iter().copied().zip(profiles(node, at, &members).await?).collect())
}

/// The most blocks that an owner can prepay in a pool.
pub async fn longest_term<N: Node>(
    node: &N,
    at: Block,
    info: &PoolInfo,
) -> Result<BlockNumber, N::Error> {
    let all = of_members(node, at, info).await?;
    let offer = |id| all.get(&id).map(|it| it.offer).unwrap_or_default();
    Ok(Offer::longest_term_of(info, at.number, offer, |id| all.get(&id)?.leaves_at))
}

/// What a pool's members get for a stamp.
pub async fn stamp_price<N: Node>(
    node: &N,
    at: Block,
    info: &PoolInfo,
) -> Result<Balance, N::Error> {
    let all = of_members(node, at, info).await?;
    Ok(Offer::stamp_price_of(info, |id| all.get(&id).map(|it| it.offer).unwrap_or_default()))
}

/// The members of a pool that have a key for an epoch, each with that key.
pub async fn issues<N: Node>(
    node: &N,
    at: Block,
    epoch: Epoch,
    info: &PoolInfo,
) -> Result<Vec<(MinerId, Issue)>, N::Error> {
    let view = pay::issues(epoch, info.pool.members().collect());
    let issues = view_if_offered(node, at, pay::ID, view).await?.unwrap_or_default();
    Ok(info.pool.members().zip(issues).filter_map(|(id, issue)| Some((id, issue?))).collect())
}

/// Every miner whose key has enough buyers to hide among, and how many stamps it has sold. It asks about all alike, so the node does not
/// learn whose stamps the caller has.
pub async fn crowded<N: Node>(
    node: &N,
    at: Block,
    epoch: Epoch,
) -> Result<BTreeMap<MinerId, u32>, N::Error> {
    let (mut all, mut after) = (BTreeMap::new(), None);
    for _ in 0..MAX_PAGES {
        let page = view_if_offered(node, at, pay::ID, pay::crowded(epoch, after))
            .await?
            .unwrap_or_default();
        after = page.get(LIST_PAGE_LEN - 1).map(|it| it.0);
        all.extend(page);
        if after.is_none() {
            break;
        }
    }
    Ok(all)
}
