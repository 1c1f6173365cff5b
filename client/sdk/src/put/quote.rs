//! Choosing a pool and a term for a version, and pricing it there.

use super::{
    Opened, PutOptions,
    cutting::{Cutter, Footprint},
    packing::Packing,
    sending::Sender,
};
use crate::{
    Client, Error, Keys,
    catalogue::PoolView,
    content::Content,
    terms::{DEFAULT_TERM, Lapsing},
};
use std::time::Duration;
use tacet_core::{Balance, BlockNumber, Fid, PoolId, PoolInfo, Term, api};
use tacet_reader::placement;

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
    /// The pool for a file's next version: its own, or the one asked for, or else the nearest.
    pub(crate) async fn pool_for(
        &self,
        keys: &Keys,
        opened: &Opened,
        (content, packing): (&Content, &Packing),
        options: &PutOptions,
    ) -> Result<PoolId, Error> {
        let draft = &opened.draft;
        if let Some(pool) = if draft.is_new() { options.pool } else { Some(draft.history.pool) } {
            return Ok(pool);
        }
        let piece = packing.top.as_ref().map_or(&content.bytes, |(piece, _)| piece);
        let first = Cutter::new(piece, draft.record_key(keys, content), None).next().await?;
        let first = first.map_or(content.fid, |(record, _)| record.fid);
        self.place(keys, opened, (first, packing.footprint), (options.replicas, options.keep)).await
    }

    /// The nearest pool to the `first` record that will do, and that the file is not in already.
    pub(crate) async fn place(
        &self,
        keys: &Keys,
        opened: &Opened,
        (first, footprint): (Fid, Footprint),
        (replicas, keep): (Option<u32>, Option<Duration>),
    ) -> Result<PoolId, Error> {
        let Opened { at, catalogue, draft, .. } = opened;
        let (blocks, _) = self.term_blocks(opened, keep).await?;
        let fits = |view: &PoolView| {
            (draft.is_new() || view.info.id != draft.history.pool)
                && check_fit(view, keys, footprint, blocks).is_ok()
        };
        // Scores and prices may have changed since an interrupted run began to pay some pool.
        let has_begun = |view: &&PoolView| {
            let me = keys.account();
            view.place(me, first).is_some() && view.unheld(me).iter().any(|leaf| leaf.fid == first)
        };
        let is_as_asked = |view: &PoolView| {
            replicas.is_none_or(|seats| view.info.pool.seats.len() == seats as usize)
        };
        if let Some(begun) =
            catalogue.0.iter().filter(has_begun).find(|view| fits(view) && is_as_asked(view))
        {
            return Ok(begun.info.id);
        }
        placement::place((&self.node, *at), catalogue, (first, replicas), fits)
            .await?
            .ok_or(Error::NoPool(footprint.bytes))
    }

    /// For how many blocks to keep a file, and how many it has left unless it is new.
    async fn term_blocks(
        &self,
        opened: &Opened,
        keep: Option<Duration>,
    ) -> Result<(BlockNumber, Option<BlockNumber>), Error> {
        let left = opened.expires.map(|expires| expires.saturating_sub(opened.at.number).max(1));
        let blocks = match (keep, left) {
            (None, Some(left)) => left,
            _ => self.clock().await?.blocks(keep.unwrap_or(DEFAULT_TERM))?.max(left.unwrap_or(0)),
        };
        Ok((blocks, left))
    }

    /// A file has one term: a new version is kept as long as the others, and `keep` only lengthens it.
    pub(crate) async fn deal(
        &self,
        keys: &Keys,
        opened: &Opened,
        footprint: Footprint,
        (pool, keep): (PoolId, Option<Duration>),
    ) -> Result<Deal, Error> {
        let Opened { at, catalogue, draft, .. } = opened;
        let (blocks, left) = self.term_blocks(opened, keep).await?;
        let info = check_fit(catalogue.pool(pool)?, keys, footprint, blocks)?;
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
