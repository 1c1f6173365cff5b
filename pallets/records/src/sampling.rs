//! Drawing chunks from all of a pool's owners and shelves.
//!
//! The population changes only a period after its cause, so it is fixed before a seed can be known. A draw
//! that falls on a record which has ended meanwhile is dropped.

use crate::{
    Agenda, ChunkCounts, Config, Customers, Declared, LostPools, Pallet, RecordKey, Records,
    Schedule, ShelfChunks, Unaudited, rent::CustomerKey,
};
use alloc::{collections::BTreeSet, vec::Vec};
use frame_support::pallet_prelude::*;
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Account, Balance, BlockNumber, Fid, Hash, Index, Leaf, Miner, MinerId, Place, PoolId, ShelfId,
    audit::Part,
    limits::{SAMPLE_LEN, UNIFORM_LEN},
};
use tacet_por::{ChunkId, chunk_count};

/// How many of an owner's records are looked at in its turn, for one that can be audited.
const TRIES_IN_TURN: usize = 4;

/// What records need to know of their audits when they end.
pub trait Auditor {
    /// For how many blocks after `since` a miner is paid by a customer that it can no longer be audited on.
    fn served_unproved(miner: MinerId, customer: CustomerKey, since: BlockNumber) -> BlockNumber;

    /// Whether a record must outlast its term, since a member has yet to prove it or pay for it.
    fn holds_back(record: RecordKey) -> bool;
}

/// What audits need of the records.
pub trait Auditable: Declared {
    /// How many chunks a pool can be audited on, and a uniform sample of them without repeats.
    fn draw(pool: PoolId, seed: &Hash) -> (u32, Vec<Part>);

    /// The same for an audit, with a chunk of the owner whose turn it is.
    fn draw_for_audit(pool: PoolId, seed: &Hash) -> (u32, Vec<Part>);

    /// Gives the tasks that wait in a pool's queue a deadline, after which the chain does them.
    fn hasten(pool: PoolId);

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
        let (population, shelves) = (Self::population(pool), ShelfChunks::<T>::get(pool));
        let resolve = |position| {
            let (shelf, position) =
                locate(shelves.iter().map(|(&shelf, &n)| (shelf, n)), position)?;
            let counts = ChunkCounts::<T>::get((pool, shelf));
            let (index, number) = locate((1..).zip(counts.iter().map(|&n| n.into())), position)?;
            let Leaf { owner, fid, .. } = Self::leaf_at(pool, shelf, index)?;
            Some(((pool, owner, fid), number))
        };
        let mut parts = Vec::new();
        for (record, number) in positions(seed, population).filter_map(resolve) {
            Self::add_chunk(&mut parts, record, number);
        }
        (population, parts)
    }

    fn draw_for_audit(pool: PoolId, seed: &Hash) -> (u32, Vec<Part>) {
        let (population, mut parts) = Self::draw(pool, seed);
        let Some(owner) = Self::take_turn(pool) else { return (population, parts) };
        let start = Records::<T>::hashed_key_for((pool, owner, Fid(*seed)));
        let fids = Records::<T>::iter_key_prefix_from((pool, owner), start)
            .chain(Records::<T>::iter_key_prefix((pool, owner)));
        let with_chunks =
            |fid| Some((fid, Self::auditable((pool, owner, fid))?.1)).filter(|it| it.1 > 0);
        if let Some((fid, chunks)) = fids.take(TRIES_IN_TURN).find_map(with_chunks) {
            Self::add_chunk(&mut parts, (pool, owner, fid), below(chunks, (b"tacet turn", seed)));
        }
        (population, parts)
    }

    fn hasten(pool: PoolId) {
        Self::set_deadline(pool);
    }

    fn could_draw(pool: PoolId, Part { owner, key, chunks }: &Part) -> bool {
        let is_auditable = |chunk: &ChunkId| {
            Self::auditable((pool, *owner, Fid(chunk.fid)))
                .is_some_and(|(own, count)| own == key.id() && chunk.number < count)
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

    /// How many chunks a pool's samples are drawn from.
    pub fn population(pool: PoolId) -> u32 {
        ShelfChunks::<T>::get(pool).values().fold(0, |sum, &chunks| sum.saturating_add(chunks))
    }

    /// A record's audit key and its count of chunks, if an audit may ask for it now.
    fn auditable(key: RecordKey) -> Option<(Hash, u32)> {
        let record = Self::live(key).ok()?;
        let is_due = Self::first_audit(record.place?) <= pallet_miners::now::<T>();
        (is_due && !Unaudited::<T>::contains_key(key))
            .then(|| (record.key, chunk_count(record.len)))
    }

    /// Adds a chunk to a sample, unless it is there or no audit may ask for it.
    fn add_chunk(parts: &mut Vec<Part>, record @ (pool, owner, fid): RecordKey, number: u32) {
        let found = Self::auditable(record).filter(|&(_, chunks)| number < chunks);
        let Some(customer) = found.and_then(|(key, _)| Customers::<T>::get((pool, owner, key)))
        else {
            return;
        };
        let (key, chunk) = (customer.key, ChunkId { fid: fid.0, number });
        match parts.iter_mut().find(|part| (part.owner, part.key) == (owner, key)) {
            Some(part) if part.chunks.contains(&chunk) => {}
            Some(part) => part.chunks.push(chunk),
            None => parts.push(Part { owner, key, chunks: alloc::vec![chunk] }),
        }
    }

    /// Has the population count the chunks that stand at a place now.
    pub(crate) fn recount(pool: PoolId, shelf: ShelfId, index: Index) {
        let leaf = Self::leaf_at(pool, shelf, index);
        let chunks =
            leaf.and_then(|it| Self::auditable((pool, it.owner, it.fid))).map_or(0, |it| it.1);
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
    for top in population.saturating_sub(UNIFORM_LEN.saturated_into())..population {
        let pick = below(top + 1, (b"tacet sample", seed, top));
        if !chosen.insert(pick) {
            chosen.insert(top);
        }
    }
    chosen.into_iter()
}

/// A number below `limit` that follows from `source`.
fn below(limit: u32, source: impl Encode) -> u32 {
    let random = u64::decode(&mut &Fid::of(&source.encode()).0[..]).unwrap_or(0);
    (random % u64::from(limit.max(1))).saturated_into()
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
