//! Records that a miner has declared lost. They keep their places, since the bytes may turn up again.

use crate::{
    Config, Faults, Pallet, RecordKey, ShelfChunks, Unserved, orders::Record, rent::CustomerKey,
};
use alloc::vec::Vec;
use pallet_miners::Registry;
use tacet_core::{
    Account, Balance, BlockNumber, Fid, MinerId, PoolId,
    fault::Fault,
    limits::{LIST_PAGE_LEN, SAMPLE_LEN},
};

/// What audits need in order to take a miner's word that it has lost a record.
pub trait Declared {
    /// Whether `miner` has declared a record lost.
    fn is_lost(record: RecordKey, miner: MinerId) -> bool;

    /// What a miner owes for losing a record, if that is on a shelf and audits are `period` apart.
    fn penalty(record: RecordKey, period: BlockNumber) -> Option<Balance>;

    /// Marks a live record as lost by `miner`, or takes that back.
    fn set_lost(record: RecordKey, miner: MinerId, is_lost: bool);
}

impl<T: Config> Declared for Pallet<T> {
    fn is_lost((pool, owner, fid): RecordKey, miner: MinerId) -> bool {
        Faults::<T>::get(pool, (owner, fid)).contains(&miner)
    }

    /// A miner could drop records, and declare each only once it is sampled. A record of `c` in `n`
    /// chunks escapes for about `n / 16c` periods, in which it earns a period's rent for `n / 16`
    /// chunks. Twice the greater of that and the term's rent exceeds the gain, divided by the chance
    /// of being caught.
    fn penalty(key: RecordKey, period: BlockNumber) -> Option<Balance> {
        let record = Self::live(key).ok().filter(|record| record.place.is_some())?;
        let population =
            ShelfChunks::<T>::get(key.0).values().fold(0u32, |sum, &n| sum.saturating_add(n));
        let unseen = population.div_ceil(SAMPLE_LEN as u32).max(tacet_por::chunk_count(record.len));
        Some(record.collateral.max(record.price.pay(unseen, period).saturating_mul(2)))
    }

    fn set_lost(key: RecordKey, miner: MinerId, is_lost: bool) {
        let (pool, owner, fid) = key;
        let Some((record, info)) = Self::live(key).ok().zip(T::Pools::info(pool)) else { return };
        Self::count_unserved(key, &record, Balance::saturating_sub);
        let mut miners = Faults::<T>::take(pool, (owner, fid));
        // Dropping former members leaves room for each present one.
        miners.retain(|&other| other != miner && info.member(other).is_some());
        if is_lost {
            let _ = miners.try_push(miner);
        }
        if !miners.is_empty() {
            Faults::<T>::insert(pool, (owner, fid), miners);
        }
        Self::count_unserved(key, &record, Balance::saturating_add);
    }
}

impl<T: Config> Pallet<T> {
    /// One page of a pool's faults.
    pub fn faults(pool: PoolId, after: Option<(Account, Fid)>) -> Vec<Fault> {
        let faults = match after {
            Some(last) => {
                Faults::<T>::iter_prefix_from(pool, Faults::<T>::hashed_key_for(pool, last))
            }
            None => Faults::<T>::iter_prefix(pool),
        };
        let page = faults.take(LIST_PAGE_LEN);
        page.map(|((owner, fid), miners)| Fault { owner, fid, miners: miners.into() }).collect()
    }

    /// Adds a record's rent to what each miner that lost it is not paid for, or subtracts it.
    pub(crate) fn count_unserved(
        key: RecordKey,
        record: &Record,
        by: fn(Balance, Balance) -> Balance,
    ) {
        let (pool, owner, fid) = key;
        let customer: CustomerKey = (pool, owner, record.key);
        for miner in Faults::<T>::get(pool, (owner, fid)) {
            Unserved::<T>::mutate_exists((customer, miner), |rate| {
                *rate = Some(by(rate.unwrap_or(0), record.rate())).filter(|&rate| rate > 0);
            });
        }
    }
}
