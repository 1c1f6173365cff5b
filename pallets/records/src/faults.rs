//! Records that a miner has declared lost. They keep their places, since the bytes may turn up again.

use crate::{
    Config, Faults, LossChangedAt, Losses, LostBytes, Pallet, RecordKey, Records, Unserved,
    orders::Record,
};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, now};
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Account, Balance, BlockNumber, Fid, MinerId, PoolId,
    fault::Fault,
    limits::{LIST_PAGE_LEN, MAX_SEATS, UNIFORM_LEN},
};
use tacet_por::chunk_count;

/// Who has declared one record lost.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Declarers {
    /// Those miners.
    pub miners: BoundedVec<MinerId, ConstU32<MAX_SEATS>>,
    /// Whether they were all but f of the members, when the last of them spoke.
    pub is_total: bool,
}

/// What a miner pays for losing a record.
///
/// It could drop records, and declare each only once it is sampled. One of `c` in `n` chunks escapes for
/// about `n / 15c` periods, in which it earns a period's rent for `n / 15` chunks. Twice that, with twice
/// the rent so far, exceeds the gain divided by the chance of being caught.
#[derive(Clone, Copy, Debug, Default)]
pub struct Penalty {
    /// To the owner: twice the rent so far. A longer term adds nothing, or owners could set the amount.
    pub compensation: Balance,
    /// To the bounty, where a miner that owns the record cannot take it back.
    pub fine: Balance,
}

/// What audits need in order to take a miner's word that it has lost a record.
pub trait Declared {
    /// Whether `miner` has declared a record lost.
    fn has_declared(record: RecordKey, miner: MinerId) -> bool;

    /// Whether `miner` has, or its whole pool, so that it need not prove the record.
    fn is_lost(record: RecordKey, miner: MinerId) -> bool;

    /// Whether a record is live, and on a shelf.
    fn is_shelved(record: RecordKey) -> bool;

    /// Marks a record as lost by a miner that has sat `since` a block and is audited each `period`.
    fn lose(record: RecordKey, miner: MinerId, since: BlockNumber, period: BlockNumber) -> Penalty;

    /// Takes that mark back.
    fn find(record: RecordKey, miner: MinerId);

    /// The block in which a pool last lost a record as a whole, or stopped lacking one.
    fn loss_changed_at(pool: PoolId) -> Option<BlockNumber>;
}

impl<T: Config> Declared for Pallet<T> {
    fn has_declared((pool, owner, fid): RecordKey, miner: MinerId) -> bool {
        Faults::<T>::get(pool, (owner, fid)).miners.contains(&miner)
    }

    fn is_lost((pool, owner, fid): RecordKey, miner: MinerId) -> bool {
        let declarers = Faults::<T>::get(pool, (owner, fid));
        declarers.is_total || declarers.miners.contains(&miner)
    }

    fn is_shelved(key: RecordKey) -> bool {
        Self::live(key).is_ok_and(|record| record.place.is_some())
    }

    fn lose(key: RecordKey, miner: MinerId, since: BlockNumber, period: BlockNumber) -> Penalty {
        let ((pool, _, fid), Ok(mut record)) = (key, Self::live(key)) else {
            return Penalty::default();
        };
        let (earlier, chunks) = (Losses::<T>::get((miner, fid)), chunk_count(record.len));
        Losses::<T>::insert((miner, fid), None::<BlockNumber>);
        let is_solo = Self::change_declarers(key, &record, miner, true) == 0;

        let since = since
            .max(record.place.map_or(0, |place| place.block))
            .max(earlier.flatten().unwrap_or(0));
        // The flat part is paid once for the same bytes, as the fine is. Otherwise copies would be a free
        // way to draw on a miner's stake, for a stranger and for the miner's friend alike.
        let is_paid_for = earlier == Some(None);
        let waived = if is_paid_for { record.price.collateral(chunks, 0) } else { 0 };
        let due = record.price.collateral(chunks, now::<T>().saturating_sub(since));
        let compensation = due.saturating_sub(waived).min(record.collateral);
        // A solo miner pays all the rent of its own records to itself. Spending their collateral keeps it
        // from drawing the stake behind other owners' in this way.
        if is_solo {
            record.collateral -= compensation;
            T::Pools::unlock_collateral(pool, compensation);
            Records::<T>::insert(key, &record);
        }

        let unseen = Self::population(pool).div_ceil(UNIFORM_LEN.saturated_into()).max(chunks);
        // The least fine pays for the entry in `Losses`, and for the declaration's room in a block.
        let fine = record.price.pay(unseen, period).saturating_mul(2).max(T::RecordDeposit::get());
        Penalty { compensation, fine: if is_paid_for { 0 } else { fine } }
    }

    fn find(key: RecordKey, miner: MinerId) {
        let ((.., fid), Ok(record)) = (key, Self::live(key)) else { return };
        Losses::<T>::insert((miner, fid), Some(now::<T>()));
        Self::change_declarers(key, &record, miner, false);
    }

    fn loss_changed_at(pool: PoolId) -> Option<BlockNumber> {
        LossChangedAt::<T>::get(pool)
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
        let fault = |((owner, fid), Declarers { miners, is_total })| Fault {
            owner,
            fid,
            miners: miners.into(),
            is_total,
        };
        faults.take(LIST_PAGE_LEN).map(fault).collect()
    }

    /// Returns the pool's f.
    fn change_declarers(key: RecordKey, record: &Record, miner: MinerId, is_lost: bool) -> usize {
        let (pool, owner, fid) = key;
        let Some(info) = T::Pools::info(pool) else { return 0 };
        Self::count_unserved(key, record, Balance::saturating_sub);
        let Declarers { mut miners, is_total: was_total } = Faults::<T>::take(pool, (owner, fid));
        // Dropping former members leaves room for each present one.
        miners.retain(|&other| other != miner && info.member(other).is_some());
        if is_lost {
            let _ = miners.try_push(miner);
        }
        let is_most = miners.len() + info.pool.faults() >= info.members.len();
        let is_total = !miners.is_empty() && (is_most || (was_total && is_lost));
        if is_total != was_total {
            LostBytes::<T>::set((pool, fid), is_total.then_some(()));
            LossChangedAt::<T>::insert(pool, now::<T>());
        }
        if !miners.is_empty() {
            Faults::<T>::insert(pool, (owner, fid), Declarers { miners, is_total });
        }
        Self::count_unserved(key, record, Balance::saturating_add);
        info.pool.faults()
    }

    pub(crate) fn forget_faults((pool, owner, fid): RecordKey) {
        if Faults::<T>::take(pool, (owner, fid)).is_total {
            LossChangedAt::<T>::insert(pool, now::<T>());
        }
    }

    /// Adds a record's rent to what each miner that lost it is not paid for, or subtracts it.
    pub(crate) fn count_unserved(
        key: RecordKey,
        record: &Record,
        by: fn(Balance, Balance) -> Balance,
    ) {
        let (pool, owner, fid) = key;
        for miner in Faults::<T>::get(pool, (owner, fid)).miners {
            Unserved::<T>::mutate_exists(((pool, owner, record.key), miner), |rate| {
                *rate = Some(by(rate.unwrap_or(0), record.rate())).filter(|&rate| rate > 0);
            });
        }
    }
}
