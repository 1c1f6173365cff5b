//! Invariants for `try_state`: the tokens on hold must match what storage says.

use crate::{
    Bounties, Config, HoldReason, Miners, NonEmptyPoolCount, NonEmptyPoolIndex, NonEmptyPools,
    Pallet, Pools, Sanctions,
};
use alloc::collections::BTreeMap;
use frame_support::{
    pallet_prelude::*,
    traits::fungible::{Inspect, InspectHold},
};
use sp_runtime::AccountId32;
use tacet_core::{Account, Balance};

/// Checks that every account has on hold for `reason` exactly what it `owes`. It reads every
/// account, so it is for tests and `try_state` only.
pub fn check_holds<T, Currency>(
    reason: Currency::Reason,
    owes: impl Iterator<Item = (Account, Balance)>,
) -> DispatchResult
where
    T: frame_system::Config<AccountId = AccountId32>,
    Currency: InspectHold<AccountId32, Balance = Balance>,
{
    let mut owed = BTreeMap::<Account, Balance>::new();
    owes.for_each(|(account, amount)| *owed.entry(account).or_default() += amount);
    for account in frame_system::Account::<T>::iter_keys() {
        let owed = owed.remove(&Account::of(&account)).unwrap_or(0);
        ensure!(
            Currency::balance_on_hold(&reason, &account) == owed,
            "a hold differs from storage"
        );
    }
    ensure!(owed.values().all(|&amount| amount == 0), "an account that owes is gone");
    Ok(())
}

impl<T: Config> Pallet<T> {
    /// Checks every stake and bounty against the tokens behind it, and the list of non-empty pools.
    pub fn do_try_state() -> DispatchResult {
        let non_empty = Pools::<T>::iter().filter(|(_, pool)| pool.records > 0);
        let places = non_empty.map(|(id, _)| {
            NonEmptyPoolIndex::<T>::get(id).filter(|&at| NonEmptyPools::<T>::get(at) == Some(id))
        });
        let mut places: alloc::vec::Vec<_> = places.collect();
        places.sort_unstable();
        ensure!(
            places.into_iter().eq((0..NonEmptyPoolCount::<T>::get()).map(Some)),
            "a non-empty pool is misplaced"
        );
        let stakes = Miners::<T>::iter_values().map(|miner| (miner.operator, miner.stake));
        check_holds::<T, T::Currency>(HoldReason::Stake.into(), stakes)?;
        // Anyone can send the pot tokens, so it may hold more.
        let owed = Bounties::<T>::iter_values().sum::<Balance>() + T::Currency::minimum_balance();
        ensure!(T::Currency::balance(&Self::pot()) >= owed, "the pot lacks some bounty");
        Ok(())
    }
}
