//! Invariants for `try_state`: the tokens on hold must match what storage says.

use crate::{
    Awards, Bounties, Candidates, Config, HoldReason, Miners, NonEmptyPoolCount, NonEmptyPoolIndex,
    NonEmptyPools, Pallet, Pools, Sanctions, Suspended, Unvetted,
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
    fn check_seats() -> DispatchResult {
        for (id, pool) in Pools::<T>::iter() {
            let sits_here = |member| Miners::<T>::get(member).is_some_and(|it| it.pool == Some(id));
            ensure!(pool.members().all(sits_here), "a member is in another pool");
            ensure!(pool.formed == Self::is_formed(&pool), "a pool's suspension is stale");
            let unvetted =
                pool.members().filter(|member| Unvetted::<T>::contains_key(member)).count();
            ensure!(unvetted <= pool.faults(), "more than f members sit without consent");
        }
        for miner in Miners::<T>::iter_values() {
            let seat = miner.pool.and_then(Pools::<T>::get).and_then(|pool| pool.seat_of(miner.id));
            let is_candidate = miner.pool.is_some() && seat.is_none();
            ensure!(is_candidate == Candidates::<T>::contains_key(miner.id), "a claim is stale");
            ensure!(
                seat.is_some() || !Suspended::<T>::contains_key(miner.id),
                "a suspension is stale"
            );
        }
        Ok(())
    }

    /// Checks the seats, the list of non-empty pools, and every stake and bounty against its tokens.
    pub fn do_try_state() -> DispatchResult {
        Self::check_seats()?;
        let accounts = frame_system::Account::<T>::iter_keys();
        let total: Balance = accounts.map(|account| T::Currency::total_balance(&account)).sum();
        ensure!(total == T::Currency::total_issuance(), "tokens have appeared or vanished");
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
        let awards = Awards::<T>::iter_values().map(|award| award.left);
        let owed = Bounties::<T>::iter_values().chain(awards).sum::<Balance>()
            + T::Currency::minimum_balance();
        ensure!(T::Currency::balance(&Self::pot()) >= owed, "the pot lacks some bounty");
        Ok(())
    }
}
