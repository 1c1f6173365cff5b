//! Stake: how much a seat needs, changing it, and losing it.

use crate::{
    AuditHooks, Bounties, Config, Error, Event, HoldReason, Miners, Pallet, Pools, Registry,
    Suspended,
};
use frame_support::{
    PalletId,
    pallet_prelude::*,
    traits::{
        fungible::MutateHold,
        tokens::{Fortitude, Precision, Restriction},
    },
};
use sp_runtime::{
    AccountId32, Perbill, Rounding, helpers_128bit::multiply_by_rational_with_rounding,
    traits::AccountIdConversion,
};
use tacet_core::{Account, Balance, Miner, MinerId, Pool, PoolId, Seat};

/// What the audits may do to a miner.
pub trait Sanctions: Registry {
    /// Takes `share` of the miner's bonded stake for the `victims`, each by its weight. In a replicated
    /// pool they get half, and its bounty the rest. Returns how much was taken.
    fn slash(miner: MinerId, share: Perbill, victims: &[(Account, u32)]) -> Balance;

    /// Pays an owner up to `amount` from a miner's stake, and returns how much that was.
    fn compensate(miner: MinerId, owner: Account, amount: Balance) -> Balance;

    /// Takes up to `amount` of a miner's stake for its pool's bounty, and returns how much that was.
    fn fine(miner: MinerId, pool: PoolId, amount: Balance) -> Balance;

    /// Whether a miner is suspended.
    fn is_suspended(miner: MinerId) -> bool;

    /// Suspends a member, or reinstates it.
    fn set_suspended(miner: MinerId, is_suspended: bool);

    /// Ends a miner's probation, if it is on one. It takes its seat, unless that has gone meanwhile.
    fn finish_probation(miner: MinerId);

    /// Takes a miner out of its pool, and lets any seat that it had pass without consent.
    fn eject(miner: MinerId);

    /// Unseats a miner that has asked to leave, if its pool can spare it or its notice is over. Returns
    /// whether that has left records with no holder.
    fn finish_leaving(miner: MinerId) -> bool;

    /// Sets one of so many `shares` of a pool's bounty aside for a newcomer, to vest over `audits`.
    fn award(pool: PoolId, miner: MinerId, shares: Balance, audits: u32);

    /// Pays the part of a miner's award that one audit earns, and returns how much that was.
    fn vest(miner: MinerId) -> Balance;

    /// Pays `part` in `whole` of a pool's bounty, and returns how much that was.
    fn pay_bounty(pool: PoolId, to: Account, part: Balance, whole: Balance) -> Balance;

    /// The account that keeps every pool's bounty.
    fn pot() -> AccountId32;

    /// Counts tokens that have reached the pot as this pool's.
    fn add_to_bounty(pool: PoolId, amount: Balance);
}

/// `part` in `whole` of `amount`, rounded down.
pub fn portion(amount: Balance, part: Balance, whole: Balance) -> Balance {
    multiply_by_rational_with_rounding(amount, part.min(whole), whole, Rounding::Down).unwrap_or(0)
}

impl<T: Config> Pallet<T> {
    /// The stake that each of a pool's members needs.
    pub(crate) fn bond(pool: &Pool) -> Balance {
        T::MinStake::get().saturating_add(pool.collateral)
    }

    pub(crate) fn restake(mut miner: Miner, stake: Balance) -> DispatchResult {
        let (reason, operator) = (HoldReason::Stake.into(), miner.operator.0.into());
        if stake >= miner.stake {
            T::Currency::hold(&reason, &operator, stake - miner.stake)?;
        } else {
            let pool = miner.pool.and_then(Pools::<T>::get);
            let needed = pool.as_ref().map_or_else(T::MinStake::get, Self::bond);
            ensure!(stake >= needed, Error::<T>::StakeTooLow);
            ensure!(T::AuditHooks::is_clear(miner.id), Error::<T>::UnderSuspicion);
            T::Currency::release(&reason, &operator, miner.stake - stake, Precision::Exact)?;
        }
        miner.stake = stake;
        Self::deposit_event(Event::Updated { miner: miner.id });
        Miners::<T>::insert(miner.id, miner);
        Ok(())
    }

    /// Moves up to `amount` of a miner's stake, and returns how much moved.
    fn take_stake(miner: &mut Miner, to: &AccountId32, amount: Balance) -> Balance {
        let (reason, operator) = (HoldReason::Stake.into(), miner.operator.0.into());
        let taken = transfer_held::<T::Currency>(&reason, &operator, to, amount.min(miner.stake));
        miner.stake = miner.stake.saturating_sub(taken);
        taken
    }
}

/// Moves held tokens into an account's free balance, and returns how many moved. That is 0 if the
/// account cannot receive them, so the caller must go by the returned amount.
pub fn transfer_held<Currency: MutateHold<AccountId32, Balance = Balance>>(
    reason: &Currency::Reason,
    from: &AccountId32,
    to: &AccountId32,
    amount: Balance,
) -> Balance {
    let (exact, free) = (Precision::Exact, Restriction::Free);
    let transfer =
        || Currency::transfer_on_hold(reason, from, to, amount, exact, free, Fortitude::Force);
    frame_support::storage::with_storage_layer(transfer).unwrap_or(0)
}

impl<T: Config> Sanctions for Pallet<T> {
    fn slash(id: MinerId, share: Perbill, victims: &[(Account, u32)]) -> Balance {
        let (Some(mut miner), Some(info)) = (Miners::<T>::get(id), Self::pool_of(id)) else {
            return 0;
        };
        let due = share * info.bond.min(miner.stake);
        let damages = if info.pool.faults() == 0 { due } else { due / 2 };
        let whole = victims.iter().map(|&(_, weight)| Balance::from(weight)).sum();
        let mut amount = 0;
        for &(account, weight) in victims {
            let part = portion(damages, weight.into(), whole);
            amount += Self::take_stake(&mut miner, &account.0.into(), part);
        }
        let bounty = Self::take_stake(&mut miner, &Self::pot(), due.saturating_sub(amount));
        Self::add_to_bounty(info.id, bounty);
        amount += bounty;
        Miners::<T>::insert(id, miner);
        Self::deposit_event(Event::Slashed { miner: id, amount, bounty });
        amount
    }

    fn compensate(id: MinerId, owner: Account, amount: Balance) -> Balance {
        Miners::<T>::mutate(id, |miner| {
            miner.as_mut().map_or(0, |miner| Self::take_stake(miner, &owner.0.into(), amount))
        })
    }

    fn fine(miner: MinerId, pool: PoolId, amount: Balance) -> Balance {
        let taken = Self::compensate(miner, Account::of(&Self::pot()), amount);
        Self::add_to_bounty(pool, taken);
        taken
    }

    fn is_suspended(miner: MinerId) -> bool {
        Suspended::<T>::contains_key(miner)
    }

    fn set_suspended(miner: MinerId, is_suspended: bool) {
        Self::change_suspension(miner, is_suspended);
    }

    fn finish_probation(miner: MinerId) {
        Miners::<T>::get(miner).into_iter().for_each(Self::graduate);
    }

    fn eject(id: MinerId) {
        if let (Some(miner), Some(info)) = (Miners::<T>::get(id), Self::pool_of(id)) {
            Self::deposit_event(Event::Ejected { pool: info.id, miner: id });
            Self::unseat(miner, info.id, info.pool, Seat::Claimable);
        }
    }

    fn finish_leaving(miner: MinerId) -> bool {
        Miners::<T>::get(miner).is_some_and(Self::leave_if_free)
    }

    fn award(pool: PoolId, miner: MinerId, shares: Balance, audits: u32) {
        Self::set_aside(pool, miner, shares, audits);
    }

    fn vest(miner: MinerId) -> Balance {
        Self::pay_instalment(miner)
    }

    fn pay_bounty(pool: PoolId, to: Account, part: Balance, whole: Balance) -> Balance {
        let bounty = Bounties::<T>::take(pool);
        let paid = Self::pay_from_pot(to, portion(bounty, part, whole));
        Self::add_to_bounty(pool, bounty.saturating_sub(paid));
        paid
    }

    fn pot() -> AccountId32 {
        PalletId(*b"tacet/rb").into_account_truncating()
    }

    fn add_to_bounty(pool: PoolId, amount: Balance) {
        if amount > 0 {
            Bounties::<T>::mutate(pool, |bounty| *bounty = bounty.saturating_add(amount));
        }
    }
}
