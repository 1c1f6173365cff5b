//! Set-up: stored records, in a pool with as many shelves as a full one has.
//!
//! They are written straight to storage, since ordering and proving them would take far longer
//! than the benchmarks. Only what a call reads is there, so `try_state` need not pass.

use super::{
    Checked,
    pools::{NOW, PRICE, THEN},
};
use crate::{Balances, Miners, Runtime};
use alloc::{collections::BTreeMap, vec};
use ark_bls12_381::G2Affine;
use ark_ec::AffineRepr;
use ark_serialize::CanonicalSerialize;
use codec::Encode;
use frame_support::{BoundedVec, traits::fungible::MutateHold};
use pallet_miners::Registry;
use pallet_records::{
    ChunkCounts, CronTask, Customer, Customers, Declarers, Faults, HoldReason, IndexPages, Record,
    RecordKey, Records, ShelfChunks,
};
use tacet_aca::CAPACITY;
use tacet_core::{
    Account, Balance, BlockNumber, Fid, Index, Leaf, Place, PoolId, ShelfId, SizeClass,
    limits::{MAX_RECORD_LEN, MAX_SEATS, MAX_SHELVES_PER_CLASS},
};
use tacet_por::{AuditKey, chunk_count};

/// When records expire, unless their benchmark is about that.
pub const EXPIRES: BlockNumber = 2 * NOW;

/// An index in the largest tree, whose witness is the longest.
pub const DEEP: Index = 1000;

const PAGE_LEN: Index = 64;

/// A group's generator, which costs a verifier what any other point does.
pub fn generator<Point: AffineRepr, const LEN: usize>() -> Checked<[u8; LEN]> {
    let mut bytes = [0; LEN];
    CanonicalSerialize::serialize_compressed(&Point::generator(), &mut bytes[..])
        .map_err(|_| "the point has another length")?;
    Ok(bytes)
}

pub fn audit_key() -> Checked<AuditKey> {
    let point = generator::<G2Affine, 96>()?;
    Ok(AuditKey { v: point, w: point })
}

pub fn fid(number: u32) -> Fid {
    Fid::of(&number.encode())
}

/// The longest record, with an audit key id of its own so that no two share their rent.
pub fn leaf(owner: Account, number: u32) -> Leaf {
    Leaf { owner, fid: fid(number), len: MAX_RECORD_LEN, key: fid(number).0 }
}

pub fn key(pool: PoolId, leaf: Leaf) -> RecordKey {
    (pool, leaf.owner, leaf.fid)
}

/// Counts from the last shelf, which takes the longest to find.
pub fn shelf(number: u32) -> ShelfId {
    ShelfId(3 * (MAX_SHELVES_PER_CLASS - 1 - number) + SizeClass::Large as u32)
}

/// Lists every shelf of a class as one that audits sample, with so many chunks on each.
pub fn list_shelves(pool: PoolId, chunks: impl Fn(u32) -> u32) -> Checked {
    let totals: BTreeMap<_, _> =
        (0..MAX_SHELVES_PER_CLASS).rev().map(|n| (shelf(n), chunks(n))).collect();
    let totals: pallet_records::ShelfTotals = totals.try_into().map_err(|_| "too many shelves")?;
    ShelfChunks::<Runtime>::insert(pool, totals);
    Ok(())
}

/// Puts `leaf` at every index of the page that `index` is on.
pub fn fill_page(pool: PoolId, shelf: ShelfId, index: Index, leaf: Leaf) -> Checked {
    let first = index / PAGE_LEN * PAGE_LEN;
    fill_index(pool, shelf, &(first..first + PAGE_LEN).map(|index| (index, leaf)).collect())
}

/// Puts leaves in a shelf's index.
pub fn fill_index(pool: PoolId, shelf: ShelfId, leaves: &BTreeMap<Index, Leaf>) -> Checked {
    leaves.iter().try_for_each(|(&index, &leaf)| {
        IndexPages::<Runtime>::mutate((pool, shelf, index / PAGE_LEN), |page| {
            page.try_insert(index, leaf).map(drop).map_err(|_| "pages are shorter".into())
        })
    })
}

/// Stores a record on a full shelf, with its deposit and every seat's rent on hold since `THEN`.
pub fn store(pool: PoolId, leaf: Leaf, shelf: ShelfId, expires: BlockNumber) -> Checked {
    let (chunks, blocks) = (chunk_count(leaf.len), expires - THEN);
    let (funded, collateral) = (PRICE.pay(chunks, blocks), PRICE.collateral(chunks, blocks));
    let deposit = <<Runtime as pallet_records::Config>::RecordDeposit as sp_core::Get<_>>::get();
    let record = Record {
        len: leaf.len,
        place: Some(Place { shelf, index: DEEP, block: THEN }),
        key: leaf.key,
        price: PRICE,
        expires,
        collateral,
        deleting: false,
        deposit,
    };
    let customer = Customer {
        key: audit_key()?,
        records: 1,
        rate: PRICE.pay(chunks, 1),
        funded,
        accrued: 0,
        accrued_at: THEN,
        settled: BoundedVec::truncate_from(vec![(0, THEN); MAX_SEATS as usize]),
    };
    let holds: [(_, Balance); 2] =
        [(HoldReason::Rent, customer.held()), (HoldReason::Deposit, deposit)];
    for (reason, amount) in holds {
        Balances::hold(&reason.into(), &leaf.owner.0.into(), amount)?;
    }
    Records::<Runtime>::insert(key(pool, leaf), record);
    Customers::<Runtime>::insert((pool, leaf.owner, leaf.key), customer);
    crate::Records::schedule(expires, CronTask::Expire, key(pool, leaf));
    // Every member but the first has declared it lost, which each change to its rent must count.
    let members = Miners::info(pool).ok_or("no such pool")?.pool.members().skip(1).collect();
    Faults::<Runtime>::insert(
        pool,
        (leaf.owner, leaf.fid),
        Declarers { miners: BoundedVec::truncate_from(members), is_total: false },
    );
    let counts = BoundedVec::truncate_from(vec![1; CAPACITY.into()]);
    ChunkCounts::<Runtime>::insert((pool, shelf), counts);
    Miners::reserve(pool, 1, leaf.len.into())?;
    pallet_miners::Pools::<Runtime>::mutate_extant(pool, |pool| pool.collateral += collateral);
    Ok(())
}

/// Stores the records `0..count` of one owner, each on a shelf of its own.
pub fn scatter(pool: PoolId, owner: Account, count: u32) -> Checked {
    list_shelves(pool, |_| CAPACITY.into())?;
    super::audits::put_in_doubt(pool)?;
    (0..count).try_for_each(|n| store(pool, leaf(owner, n), shelf(n), EXPIRES))
}

/// How many tasks wait in a pool's queue.
pub fn queued(pool: PoolId) -> u64 {
    let queue = pallet_records::Queues::<Runtime>::get(pool);
    queue.end - queue.first
}
