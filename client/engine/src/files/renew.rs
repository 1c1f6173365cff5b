//! Keeping a file for longer.

use crate::{
    Host, Name, Owner, Progress, attachments,
    catalogue::{LookupError, PoolView, Reach},
    chain::{Node, Rejection},
    put::{Renewals, Snapshot},
};
use alloc::{collections::BTreeMap, vec::Vec};
use core::time::Duration;
use tacet_core::{Balance, BlockNumber, Fid, PoolId, Term};

/// A file that is paid for longer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Renewal {
    /// The block in which its term now ends.
    pub expires: BlockNumber,
    /// The rent for the added time.
    pub cost: Balance,
}

/// Why a renewal is not complete.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum RenewError {
    #[error("it is renewed, but for its attachments in pool {pool}: {rejection}")]
    Attachments { pool: PoolId, rejection: Rejection },
}

/// Keeps all of a file's versions and attachments for `more` beyond its term.
pub async fn renew<O: Owner<Error: From<RenewError>>>(
    owner: &O,
    name: &Name,
    more: Duration,
) -> Result<Renewal, O::Error> {
    let (host, snapshot) = (owner.host(), Snapshot::take(owner, name, Reach::File(None)).await?);
    let (more, catalogue) = (snapshot.clock().blocks(more)?, &snapshot.catalogue);
    let (file, gone) = (catalogue.own(owner.keys(), name)?, || LookupError::Gone(name.clone()));
    let newest = file.newest_records()?;
    let end = snapshot.expiry(&newest).ok_or_else(gone)?.saturating_add(more);

    // The file's own pool is last, so that a renewal which stops halfway can be run again.
    let mut pools =
        attachments::leaves_by_pool(catalogue, &file, &attachments::of(catalogue, &file));
    pools.sort_by_key(|(pool, _)| pool.info.id == file.pool);
    host.report(Progress::Finalizing);
    let (mut cost, mut incomplete): (Balance, _) = (0, None);
    for (PoolView { info, .. }, leaves) in pools {
        // The node may have pruned the snapshot's block during the earlier pools.
        let at = host.finalized().await?;
        let lens: BTreeMap<Fid, u32> = leaves.iter().map(|leaf| (leaf.fid, leaf.len)).collect();
        let fids = Vec::from_iter(lens.keys().copied());
        let renewals = Renewals::until(
            info,
            &lens,
            &owner.records(info.id).expiries(at, &fids).await?,
            end,
            0,
        );
        let term = Term { blocks: end.saturating_sub(at.number), max_price: info.price() };
        match renewals.pay(owner, info.id, term).await? {
            // One pool of attachments must not keep the others from being renewed.
            Err(rejection @ Rejection::Refused { .. }) if info.id != file.pool => {
                incomplete = Some(RenewError::Attachments { pool: info.id, rejection });
            }
            paid => _ = paid?,
        }
        cost = cost.saturating_add(renewals.cost);
    }
    let expires = owner.records(file.pool).expiry(host.finalized().await?, &newest).await?;
    let renewal = Renewal { expires: expires.ok_or_else(gone)?, cost };
    incomplete.map_or(Ok(renewal), |error| Err(error.into()))
}
