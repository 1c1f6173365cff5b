//! Invariants for `try_state`: deposits, rent and collateral must match the records behind them.

use crate::{Config, Customers, HoldReason, Pallet, Records};
use alloc::collections::BTreeMap;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, check_holds};
use tacet_core::Balance;

impl<T: Config> Pallet<T> {
    /// It reads every record and account, so it is for tests and `try_state` only.
    pub fn do_try_state() -> DispatchResult {
        let deposits = Records::<T>::iter().map(|((_, owner, _), record)| (owner, record.deposit));
        check_holds::<T, T::Currency>(HoldReason::Deposit.into(), deposits)?;
        let rents =
            Customers::<T>::iter().map(|((_, owner, _), customer)| (owner, customer.held()));
        check_holds::<T, T::Currency>(HoldReason::Rent.into(), rents)?;

        let mut pools = BTreeMap::<_, (u32, u64, Balance)>::new();
        let mut customers = BTreeMap::<_, (u32, Balance)>::new();
        for ((pool, owner, _), record) in Records::<T>::iter() {
            let (count, used, collateral) = pools.entry(pool).or_default();
            (*count, *used) = (*count + 1, *used + u64::from(record.len));
            if !record.deleting {
                *collateral += record.collateral;
                let (count, rate) = customers.entry((pool, owner, record.key)).or_default();
                (*count, *rate) = (*count + 1, *rate + record.rate());
            }
        }
        let stored =
            Customers::<T>::iter().map(|(at, customer)| (at, (customer.records, customer.rate)));
        ensure!(
            stored.collect::<BTreeMap<_, _>>() == customers,
            "a customer differs from its records"
        );
        for (id, totals) in pools {
            let pool = T::Pools::info(id).ok_or("a record's pool is gone")?.pool;
            ensure!(
                (pool.records, pool.used, pool.collateral) == totals,
                "a pool differs from its records"
            );
        }
        Ok(())
    }
}
