//! Prepaid terms. The tokens stay on hold in the owner's account, and pass to a miner when it has proved a
//! sample of that owner's chunks, or else when the last of them ends.

use crate::{
    Auditor, Config, Customers, Error, Faults, HoldReason, Pallet, RecordKey, Unaudited, Unserved,
    orders::Record,
};
use frame_support::{
    pallet_prelude::*,
    traits::{fungible::MutateHold, tokens::Precision},
};
use pallet_miners::{Registry, now, portion, transfer_held};
use tacet_core::{Account, Balance, BlockNumber, Hash, Miner, PoolId, PoolInfo, limits::MAX_SEATS};
use tacet_por::AuditKey;

/// One owner's use of one audit key, named by its id, in one pool.
pub type CustomerKey = (PoolId, Account, Hash);

/// What a customer has prepaid, and what of that each seat has earned. Amounts are for one seat,
/// and only ever `settled <= accrued <= funded`.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Customer {
    /// The key that its chunks are tagged with.
    pub key: AuditKey,
    /// How many live records it has.
    pub records: u32,
    /// What they accrue in a block.
    pub rate: Balance,
    /// All that it has prepaid, less refunds of unused terms.
    pub funded: Balance,
    /// How much of that is for blocks gone by.
    pub accrued: Balance,
    /// The block up to which that is counted.
    pub accrued_at: BlockNumber,
    /// For each seat, how much has been settled, and in which block.
    pub settled: BoundedVec<(Balance, BlockNumber), ConstU32<MAX_SEATS>>,
}

impl Customer {
    /// What is on hold for it.
    pub fn held(&self) -> Balance {
        let unsettled =
            self.settled.iter().map(|(settled, _)| self.funded.saturating_sub(*settled));
        unsettled.fold(0, Balance::saturating_add)
    }

    fn accrue(&mut self, now: BlockNumber) {
        let more = self.rate.saturating_mul(now.saturating_sub(self.accrued_at).into());
        // An expiry may be handled late, when the agenda has a backlog. The cap stops rent from
        // accruing beyond what was prepaid meanwhile.
        (self.accrued, self.accrued_at) = (self.accrued.saturating_add(more).min(self.funded), now);
    }
}

impl<T: Config> Pallet<T> {
    /// Registers an audit key on its first use.
    pub(crate) fn ensure_customer(info: &PoolInfo, owner: Account, key: AuditKey) {
        let at = (info.id, owner, key.id());
        if !Customers::<T>::contains_key(at) {
            let (accrued_at, seats) = (now::<T>(), info.pool.seats.len());
            let settled = BoundedVec::truncate_from(alloc::vec![(0, accrued_at); seats]);
            let customer =
                Customer { key, records: 0, rate: 0, funded: 0, accrued: 0, accrued_at, settled };
            Customers::<T>::insert(at, customer);
        }
    }

    /// Holds the rent for `record` from now until it expires.
    pub(crate) fn start_rent(at: CustomerKey, record: &Record) -> DispatchResult {
        Self::change_customer(at, |customer| {
            customer.records = customer.records.saturating_add(1);
            customer.rate = customer.rate.saturating_add(record.rate());
            customer.funded = customer.funded.saturating_add(record.unused_rent(now::<T>()));
        })
    }

    /// Gives back the rent for the rest of `record`'s term.
    pub(crate) fn stop_rent(at: CustomerKey, record: &Record) {
        // Only holding more can fail.
        let _ = Self::change_customer(at, |customer| {
            customer.records = customer.records.saturating_sub(1);
            customer.rate = customer.rate.saturating_sub(record.rate());
            let funded = customer.funded.saturating_sub(record.unused_rent(now::<T>()));
            customer.funded = funded.max(customer.accrued);
        });
    }

    /// Has a record pay nothing from now on. `unused` is what it has prepaid for earlier blocks of that kind.
    pub(crate) fn pause_rent(key @ (pool, owner, _): RecordKey, record: &Record, unused: Balance) {
        if !Unaudited::<T>::contains_key(key) {
            Unaudited::<T>::insert(key, record.unused_rent(now::<T>()).saturating_add(unused));
            let _ = Self::change_customer((pool, owner, record.key), |customer| {
                customer.rate = customer.rate.saturating_sub(record.rate());
            });
        }
    }

    /// Has it pay again, if it was paused, and returns what it has prepaid for the blocks since.
    pub(crate) fn resume_rent(
        key @ (pool, owner, _): RecordKey,
        record: &Record,
    ) -> Option<Balance> {
        let prepaid = Unaudited::<T>::take(key)?;
        let _ = Self::change_customer((pool, owner, record.key), |customer| {
            customer.rate = customer.rate.saturating_add(record.rate());
        });
        Some(prepaid.saturating_sub(record.unused_rent(now::<T>())))
    }

    /// The same, and that goes back to its owner.
    pub(crate) fn give_back_unaudited(key @ (pool, owner, _): RecordKey, record: &Record) {
        if let Some(unused) = Self::resume_rent(key, record) {
            let _ = Self::change_customer((pool, owner, record.key), |customer| {
                customer.funded = customer.funded.saturating_sub(unused).max(customer.accrued);
            });
        }
    }

    /// Settles with every seat, if a record that ends is its customer's last. That of a record which was
    /// declared lost comes now too, as nothing would show later that it is not to be paid for.
    pub(crate) fn settle_before_ending((pool, owner, fid): RecordKey, record: &Record) {
        let at = (pool, owner, record.key);
        let is_last = Customers::<T>::get(at).is_some_and(|customer| customer.records == 1);
        let is_due = is_last || Faults::<T>::contains_key(pool, (owner, fid));
        let Some(info) = is_due.then(|| T::Pools::info(pool)).flatten() else { return };
        for miner in &info.members {
            let Some(seat) = info.pool.seat_of(miner.id) else { continue };
            let served = |since| T::Audits::served_unproved(miner.id, at, since);
            T::Pools::credit(miner.id, Self::settle(at, seat, miner, served));
        }
    }

    /// Settles one seat's accrued rent. The miner is paid for the blocks that it has `served` since
    /// a given one and the records that it holds, and the owner gets the rest back. Returns the pay.
    pub(crate) fn settle(
        at: CustomerKey,
        seat: usize,
        miner: &Miner,
        served: impl Fn(BlockNumber) -> BlockNumber,
    ) -> Balance {
        let (_, owner, _) = at;
        let Some(mut customer) = Customers::<T>::get(at) else { return 0 };
        customer.accrue(now::<T>());
        let settlement = (customer.accrued, now::<T>());
        let Some(entry) = customer.settled.get_mut(seat) else { return 0 };
        let (settled, since) = core::mem::replace(entry, settlement);

        let owed = customer.accrued.saturating_sub(settled);
        let pay = portion(owed, served(since).into(), now::<T>().saturating_sub(since).into());
        let held = customer.rate.saturating_sub(Unserved::<T>::get((at, miner.id)));
        let pay = if held == customer.rate { pay } else { portion(pay, held, customer.rate) };
        let (reason, operator) = (HoldReason::Rent.into(), miner.operator);
        let paid = match pay {
            0 => 0,
            _ => transfer_held::<T::Currency>(&reason, &owner.0.into(), &operator.0.into(), pay),
        };
        Self::give_back(HoldReason::Rent, owner, owed.saturating_sub(paid));
        Customers::<T>::insert(at, customer);
        paid
    }

    pub(crate) fn give_back(reason: HoldReason, owner: Account, amount: Balance) {
        // A refund that fails must not hold up a pool's queue, or a block.
        let _ =
            T::Currency::release(&reason.into(), &owner.0.into(), amount, Precision::BestEffort);
    }

    /// Changes a customer, and adjusts its hold. One with no records left gets back all that is unsettled,
    /// which is the rent of seats that have no member.
    fn change_customer(at: CustomerKey, change: impl FnOnce(&mut Customer)) -> DispatchResult {
        let (_, owner, _) = at;
        let mut customer = Customers::<T>::take(at).ok_or(Error::<T>::UnknownRecord)?;
        let before = customer.held();
        customer.accrue(now::<T>());
        change(&mut customer);
        let after = if customer.records == 0 { 0 } else { customer.held() };
        if customer.records > 0 {
            Customers::<T>::insert(at, customer);
        }
        if after > before {
            return T::Currency::hold(&HoldReason::Rent.into(), &owner.0.into(), after - before);
        }
        Self::give_back(HoldReason::Rent, owner, before - after);
        Ok(())
    }
}
