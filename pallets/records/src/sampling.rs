//! Drawing chunks uniformly from all of a pool's owners and shelves.

use crate::{
    Agenda, ChunkCounts, Config, Customers, Declared, LostPools, Pallet, Schedule, ShelfChunks,
    rent::CustomerKey,
};
use alloc::{collections::BTreeSet, vec::Vec};
use frame_support::pallet_prelude::*;
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Account, Balance, BlockNumber, Fid, Hash, Leaf, Miner, Place, PoolId, audit::Part,
    limits::SAMPLE_LEN,
};
use tacet_por::{ChunkId, chunk_count};

/// What audits need of the records.
pub trait Auditable: Declared {
    /// How many chunks a pool can be audited on, and a uniform sample of them without repeats.
    fn draw(pool: PoolId, seed: &Hash) -> (u32, Vec<Part>);

    /// Whether a draw now could give this part, so that every member should be able to prove it.
    fn could_draw(pool: PoolId, part: &Part) -> bool;

    /// Whether a record has been live, without a break, since `block`.
    fn has_lived_since(pool: PoolId, owner: Account, fid: Fid, block: BlockNumber) -> bool;

    /// Settles a customer's rent with one seat. Its miner's operator is paid for the blocks that
    /// it has `served` since a given one. Returns the pay.
    fn pay(
        customer: CustomerKey,
        seat: usize,
        miner: &Miner,
        served: impl Fn(BlockNumber) -> BlockNumber,
    ) -> Balance;

    /// Whether all that is left of a pool's records waits for its delete proofs.
    fn is_given_up(pool: PoolId) -> bool;

    /// Starts to refund and compensate the owners of a pool whose last member is gone.
    fn wind_down(pool: PoolId);
}

impl<T: Config> Auditable for Pallet<T> {
    fn draw(pool: PoolId, seed: &Hash) -> (u32, Vec<Part>) {
        let shelves = ShelfChunks::<T>::get(pool);
        let population = shelves.values().fold(0, |sum: u32, &chunks| sum.saturating_add(chunks));
        let resolve = |position| {
            let (shelf, position) =
                locate(shelves.iter().map(|(&shelf, &n)| (shelf, n)), position)?;
            let counts = ChunkCounts::<T>::get((pool, shelf));
            let (index, number) = locate((1..).zip(counts.iter().map(|&n| n.into())), position)?;
            Some((Self::leaf_at(pool, shelf, index)?, number))
        };

        let mut parts: Vec<(CustomerKey, Part)> = Vec::new();
        for (Leaf { owner, fid, key, .. }, number) in
            positions(seed, population).filter_map(resolve)
        {
            let (at, chunk) = ((pool, owner, key), ChunkId { fid: fid.0, number });
            if let Some((_, part)) = parts.iter_mut().find(|(other, _)| *other == at) {
                part.chunks.push(chunk);
            } else if let Some(customer) = Customers::<T>::get(at) {
                parts.push((at, Part { owner, key: customer.key, chunks: alloc::vec![chunk] }));
            }
        }
        (population, parts.into_iter().map(|(_, part)| part).collect())
    }

    fn could_draw(pool: PoolId, Part { owner, key, chunks }: &Part) -> bool {
        let (key, now) = (key.id(), pallet_miners::now::<T>());
        let is_auditable = |chunk: &ChunkId| {
            Self::live((pool, *owner, Fid(chunk.fid))).is_ok_and(|record| {
                let is_due = record.place.is_some_and(|place| Self::first_audit(place) <= now);
                is_due && record.key == key && chunk.number < chunk_count(record.len)
            })
        };
        (1..=SAMPLE_LEN).contains(&chunks.len()) && chunks.iter().all(is_auditable)
    }

    fn has_lived_since(pool: PoolId, owner: Account, fid: Fid, block: BlockNumber) -> bool {
        let place = Self::live((pool, owner, fid)).ok().and_then(|record| record.place);
        place.is_some_and(|place| place.block < block)
    }

    fn pay(
        customer: CustomerKey,
        seat: usize,
        miner: &Miner,
        served: impl Fn(BlockNumber) -> BlockNumber,
    ) -> Balance {
        Self::settle(customer, seat, miner, served)
    }

    fn is_given_up(pool: PoolId) -> bool {
        // Every live record has its expiry in one of these.
        Schedule::<T>::iter_key_prefix((pool,)).next().is_none()
            && Agenda::<T>::iter_keys().next().is_none()
    }

    fn wind_down(pool: PoolId) {
        LostPools::<T>::insert(pool, ());
    }
}

impl<T: Config> Pallet<T> {
    /// The block from which a record can be sampled.
    pub(crate) fn first_audit(place: Place) -> BlockNumber {
        place.block.saturating_add(T::CatchUp::get().max(1))
    }

    /// Sets how many chunks can be sampled at a place.
    pub(crate) fn set_auditable(pool: PoolId, Place { shelf, index, .. }: Place, chunks: u32) {
        let mut counts = ChunkCounts::<T>::take((pool, shelf));
        counts.bounded_resize(counts.len().max(index.into()), 0);
        if let Some(count) = counts.get_mut(usize::from(index).wrapping_sub(1)) {
            *count = chunks.saturated_into();
        }
        let total: u32 = counts.iter().map(|&count| u32::from(count)).sum();
        let mut shelves = ShelfChunks::<T>::take(pool);
        if total == 0 {
            shelves.remove(&shelf);
        } else {
            // There is room for every shelf that a pool can have.
            let _ = shelves.try_insert(shelf, total);
            ChunkCounts::<T>::insert((pool, shelf), counts);
        }
        if !shelves.is_empty() {
            ShelfChunks::<T>::insert(pool, shelves);
        }
    }
}

/// A uniform set of positions below `population`, by Floyd's algorithm: one draw for each.
fn positions(seed: &Hash, population: u32) -> impl Iterator<Item = u32> + use<> {
    let mut chosen = BTreeSet::new();
    for top in population.saturating_sub(SAMPLE_LEN.saturated_into())..population {
        let random = u64::decode(&mut &Fid::of(&(b"tacet sample", seed, top).encode()).0[..]);
        let pick: u32 = (random.unwrap_or(0) % (u64::from(top) + 1)).saturated_into();
        if !chosen.insert(pick) {
            chosen.insert(top);
        }
    }
    chosen.into_iter()
}

/// The item that holds `position` when all are laid end to end, and the position within it.
fn locate<Item>(
    sizes: impl Iterator<Item = (Item, u32)>,
    mut position: u32,
) -> Option<(Item, u32)> {
    for (item, size) in sizes {
        match position.checked_sub(size) {
            Some(rest) => position = rest,
            None => return Some((item, position)),
        }
    }
    None
}
