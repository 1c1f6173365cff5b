//! Choosing a term for a version, and pricing it in a pool.
//!
//! A long download may have passed since the file was opened, and nodes keep only 256 finalized
//! states. So each step reads at a fresh block.

use super::{Opened, cutting::Footprint, sending::Sender};
use crate::{Client, DEFAULT_TERM, Error, Keys, catalogue::PoolView, chain::Block, terms::Lapsing};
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
    /// For how many blocks to keep a file, and how many it has left unless it is new.
    pub(super) async fn term_blocks(
        &self,
        at: Block,
        opened: &Opened,
        keep: Option<Duration>,
    ) -> Result<(BlockNumber, Option<BlockNumber>), Error> {
        let left = opened.expires.map(|expires| expires.saturating_sub(at.number).max(1));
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
        let (Opened { catalogue, draft, .. }, at) = (opened, self.node.finalized().await?);
        let (blocks, left) = self.term_blocks(at, opened, keep).await?;
        let info = check_fit(catalogue.pool(pool)?, keys, footprint, blocks)?;
        let records = if left == Some(blocks) { Vec::new() } else { draft.records() };
        let lapsing = self.lapsing(at, keys, info, &records, blocks).await?;
        let cost = info.rent(footprint.chunks, blocks).saturating_add(lapsing.cost);
        Ok(Deal {
            info: info.clone(),
            term: Term { blocks, max_price: info.price() },
            lapsing,
            cost,
        })
    }

    /// Fails before anything is paid, and not halfway. What is held may be an interrupted run's rent.
    pub(crate) async fn check_funds(&self, keys: &Keys, cost: Balance) -> Result<(), Error> {
        let at = self.node.finalized().await?;
        let (free, held) = self.node.view(at, api::funds(keys.account())).await?;
        let is_enough = free > 0 && free.saturating_add(held) >= cost;
        if is_enough { Ok(()) } else { Err(Error::NoFunds(keys.address())) }
    }

    /// Lengthens the file's term if the deal does, and opens the way to its pool.
    pub(crate) async fn accept<'a>(
        &'a self,
        keys: &'a Keys,
        opened: &mut Opened,
        deal: &Deal,
    ) -> Result<Sender<'a>, Error> {
        self.check_funds(keys, deal.cost).await?;
        self.extend(keys, deal.info.id, &deal.lapsing.fids, deal.term).await?;
        opened.draft.history.pool = deal.info.id;
        Ok(Sender::new(self, keys, deal.info.clone(), deal.term))
    }
}

pub(super) fn check_fit<'a>(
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Name, catalogue::Catalogue, chain::fake, put::Draft};
    use serde_json::json;
    use std::sync::Arc;
    use tacet_core::{Account, Fid, Miner, MinerId, MinerKey, Pool, Price, Seat, audit::Standing};

    fn solo_pool() -> PoolInfo {
        let (id, operator, key) = (MinerId(0), Account([0; 32]), MinerKey([0; 32]));
        let (endpoint, moved_at, pool, leaving) = Default::default();
        let (capacity, price, stake) = (1, Price(1), 1);
        let miner =
            Miner { id, operator, key, endpoint, moved_at, capacity, price, stake, pool, leaving };
        let (seats, (used, records, collateral)) = (vec![Seat::Taken(id)], Default::default());
        let pool = Pool { seats, formed: true, used, records, collateral, has_served: false };
        PoolInfo { id: PoolId(0), pool, members: vec![miner], bond: 0, bounty: 0 }
    }

    #[tokio::test]
    async fn a_file_that_was_opened_at_a_pruned_block_is_placed_priced_and_accepted() {
        let node = fake::node(|method, params| match (method, params[0].as_str()) {
            ("state_call", _) if params[2] != json!(fake::block(200).hash) => None,
            (_, Some("TacetApi_standings")) => Some(fake::encoded(vec![Standing::default()])),
            (_, Some("TacetApi_funds")) => Some(fake::encoded((1u128, 0u128))),
            _ => fake::finalized(200, method),
        });
        let (dialer, home) = Default::default();
        let client = Client { node, dialer, home, observer: Arc::new(drop) };
        let keys = Keys::from_secret("//Alice").unwrap();
        let mut opened = Opened {
            at: fake::block(1),
            catalogue: Catalogue(vec![PoolView::new(solo_pool(), [].into(), [])]),
            draft: Draft::new(&keys, &Name::new("file").unwrap(), false).unwrap(),
            expires: Some(1000),
        };
        let empty = Footprint::default();
        let pool = client.place(&keys, &opened, (Fid::of(b""), empty), (None, None)).await.unwrap();
        let deal = client.deal(&keys, &opened, empty, (pool, None)).await.unwrap();
        assert_eq!(deal.term.blocks, 800);
        assert!(client.accept(&keys, &mut opened, &deal).await.is_ok());
    }
}
