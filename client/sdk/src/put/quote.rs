//! Choosing a pool and a term for a version, and pricing it there.

use super::{Opened, cutting::Footprint, sending::Sender};
use crate::{
    Client, Error, Keys,
    catalogue::PoolView,
    terms::{DEFAULT_TERM, Lapsing},
};
use std::time::Duration;
use tacet_core::{Balance, BlockNumber, PoolId, PoolInfo, Term, api};

/// What storing a version would take.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Quote {
    /// The length of its content.
    pub size: u64,
    /// The pool that it would go to.
    pub pool: PoolId,
    /// What one miner would keep.
    pub stored_bytes: u64,
    /// Its term, in blocks.
    pub blocks: BlockNumber,
    /// The rent for that term, to all of the pool's seats together. It includes keeping the file's
    /// other versions for as long.
    pub cost: Balance,
}

/// A pool that can take a version, and on what terms.
pub struct Deal {
    pub info: PoolInfo,
    pub term: Term,
    /// The file's records that would expire before the new ones.
    pub lapsing: Lapsing,
    pub cost: Balance,
}

impl Client {
    /// A file has one term: a new version is kept as long as the others, and `keep` only lengthens it.
    pub(crate) async fn deal(
        &self,
        keys: &Keys,
        opened: &Opened,
        footprint: Footprint,
        (pool, keep): (Option<PoolId>, Option<Duration>),
    ) -> Result<Deal, Error> {
        let Opened { at, catalogue, draft, expires } = opened;
        let left = expires.map(|expires| expires.saturating_sub(at.number).max(1));
        let blocks = match (keep, left) {
            (None, Some(left)) => left,
            _ => self.clock().await?.blocks(keep.unwrap_or(DEFAULT_TERM))?.max(left.unwrap_or(0)),
        };
        let fits = |view| check_fit(view, keys, footprint, blocks);
        let info = match if draft.is_new() { pool } else { Some(draft.history.pool) } {
            Some(pool) => fits(catalogue.pool(pool)?)?,
            None => catalogue
                .0
                .iter()
                .find_map(|view| fits(view).ok())
                .ok_or(Error::NoPool(footprint.bytes))?,
        };
        let records = if left == Some(blocks) { Vec::new() } else { draft.records() };
        let lapsing = self.lapsing(*at, keys, info, &records, blocks).await?;
        let cost = info.rent(footprint.chunks, blocks).saturating_add(lapsing.cost);
        Ok(Deal {
            info: info.clone(),
            term: Term { blocks, max_price: info.price() },
            lapsing,
            cost,
        })
    }

    /// Lengthens the file's term if the deal does, and opens the way to its pool.
    pub(crate) async fn accept<'a>(
        &'a self,
        keys: &'a Keys,
        opened: &mut Opened,
        deal: &Deal,
    ) -> Result<Sender<'a>, Error> {
        // A put that resumes has paid part already, and is left to the chain to judge.
        let (free, held) = self.node.view(opened.at, api::funds(keys.account())).await?;
        if free == 0 || free.saturating_add(held) < deal.cost {
            return Err(Error::NoFunds(keys.address()));
        }
        self.extend(keys, deal.info.id, &deal.lapsing.fids, deal.term).await?;
        opened.draft.history.pool = deal.info.id;
        Ok(Sender::new(self, keys, deal.info.clone(), deal.term))
    }
}

fn check_fit<'a>(
    view: &'a PoolView,
    keys: &Keys,
    needed: Footprint,
    blocks: BlockNumber,
) -> Result<&'a PoolInfo, Error> {
    let (info, pool) = (&view.info, view.info.id);
    // What an interrupted run of this put has ordered needs no room or stake a second time.
    let unheld = view.unheld(keys.account());
    let resumed: u64 = unheld.iter().map(|leaf| u64::from(leaf.len)).sum();
    let resumed_chunks = unheld.iter().map(|leaf| tacet_por::chunk_count(leaf.len)).sum();
    let collateral = info.price().collateral(needed.chunks.saturating_sub(resumed_chunks), blocks);
    if !info.pool.is_open() {
        Err(Error::PoolNotOpen(pool))
    } else if info.room().saturating_add(resumed) < needed.bytes {
        Err(Error::PoolFull { pool, room: info.room(), needed: needed.bytes })
    } else if info.spare_stake() < collateral {
        Err(Error::PoolUnderstaked(pool))
    } else {
        Ok(info)
    }
}
