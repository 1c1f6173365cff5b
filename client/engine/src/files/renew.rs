//! Keeping a file for longer.

use crate::{
    Host, Name, Owner, Progress, attachments,
    catalogue::{LookupError, PoolView, Reach},
    chain::{Node, Rejection, pay},
    cost,
    history::History,
    put::{Renewals, Snapshot},
};
use alloc::vec::Vec;
use core::time::Duration;
use tacet_core::{Balance, BlockNumber, PoolId, Term};

/// A file that is paid for longer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Renewal {
    /// The block in which its term now ends.
    pub expires: BlockNumber,
    /// The rent that it took: for the added time, and for any rise in price over what was left.
    pub cost: Balance,
}

/// Why a renewal is not complete.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum RenewError {
    #[error("it is renewed, but for its attachments in pool {pool}: {rejection}")]
    Attachments { pool: PoolId, rejection: Rejection },
}

/// Keeps all of a file's versions and attachments for `more` beyond its term, or from now in its grace.
/// With `if_expires`, its term must still end in that block.
pub async fn renew<O: Owner>(
    owner: &O,
    name: &Name,
    more: Duration,
    if_expires: Option<BlockNumber>,
) -> Result<Renewal, O::Error> {
    let (host, snapshot) = (owner.host(), Snapshot::take(owner, name, Reach::File(None)).await?);
    let (file, gone) =
        (snapshot.catalogue.own(owner.keys(), name)?, || LookupError::Gone(name.clone()));
    let newest = file.newest_records()?;
    let start = snapshot.expiry(&newest).ok_or_else(gone)?.max(snapshot.head.number);
    if if_expires.is_some_and(|it| Some(it) != snapshot.first_expiry()) {
        return Err(LookupError::Outdated(file.name).into());
    }
    let end = start.saturating_add(snapshot.clock().blocks(more)?);
    keep_until(owner, &snapshot, &file, end, end).await?;
    let expires = owner.records(file.pool).expiry(host.finalized().await?, &newest).await?;
    Ok(Renewal { expires: expires.ok_or_else(gone)?, cost: owner.purse().spent().await.rent })
}

/// Keeps the snapshot's file and its attachments for at least `keep` from now, if that is given.
/// Returns it in blocks.
pub async fn lengthen<O: Owner>(
    owner: &O,
    snapshot: &Snapshot,
    file: &History,
    keep: Option<Duration>,
) -> Result<BlockNumber, O::Error> {
    let Some(keep) = keep else { return Ok(0) };
    let (now, blocks) = (snapshot.head.number, snapshot.clock().blocks(keep)?);
    let (enough, end) = (Renewals::threshold(now, blocks), now.saturating_add(blocks));
    keep_until(owner, snapshot, file, enough, end).await.map(|()| blocks)
}

/// Prepays until `end`, or for its pool's longest term, those of a file's and its attachments' records that expire before `enough`.
async fn keep_until<O: Owner>(
    owner: &O,
    snapshot: &Snapshot,
    file: &History,
    enough: BlockNumber,
    end: BlockNumber,
) -> Result<(), O::Error> {
    let (catalogue, clock) = (&snapshot.catalogue, snapshot.clock());
    // The file's own pool is last, so that a renewal which stops halfway can be run again.
    let mut pools = attachments::leaves_by_pool(catalogue, file, &attachments::of(catalogue, file));
    pools.sort_by_key(|(pool, _)| pool.info.id == file.pool);
    let pools = &pools;
    let carry_out = |owner: O| async move {
        owner.report(Progress::Finalizing);
        let mut incomplete = None;
        for (PoolView { info, .. }, leaves) in pools {
            // The node may have pruned the snapshot's block during the earlier pools.
            let at = owner.host().finalized().await?;
            let fids = Vec::from_iter(leaves.iter().map(|leaf| leaf.fid));
            let (wanted, longest) =
                (end.saturating_sub(at.number), pay::longest_term(owner.host(), at, info).await?);
            if wanted > longest && !owner.purse().is_rehearsal() {
                owner.host().point_out_cut_term(info.id, clock.time(longest));
            }
            let enough =
                if wanted > longest { Renewals::threshold(at.number, longest) } else { enough };
            let due = Renewals::before(&owner.records(info.id).expiries(at, &fids).await?, enough);
            let mut max_price = info.price();
            // If the pool comes back before the renewal is in a block, its own price must not apply.
            if info.pool.is_suspended() {
                let paid = owner.records(info.id).paid(at, &fids).await?;
                let prices = paid.into_iter().map(|paid| info.renewal_price(paid.price));
                max_price = prices.max().unwrap_or(max_price);
            }
            let term = Term { blocks: wanted.min(longest), max_price };
            match due.pay(&owner, info.id, term).await? {
                // One pool of attachments must not keep the others from being renewed.
                Err(rejection @ Rejection::Refused { .. }) if info.id != file.pool => {
                    incomplete = Some(RenewError::Attachments { pool: info.id, rejection });
                }
                paid => _ = paid?,
            }
        }
        incomplete.map_or(Ok(()), |error| Err(error.into()))
    };
    cost::afford(owner, carry_out).await
}
