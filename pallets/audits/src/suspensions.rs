//! What a long silence costs a miner. It never costs an owner a record.

use crate::{
    Config, Deferred, DeferredUntil, Event, GracePeriods, Pallet, Period, Standings, Tallies,
};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_miners::{Sanctions, now};
use pallet_records::Auditable;
use sp_runtime::{Perbill, SaturatedConversion};
use tacet_core::{Account, Balance, MinerId, PoolId, PoolInfo};

/// What each period of suspension takes of the bonded stake: 2.4 % a day on a live chain.
const BLEED: Perbill = Perbill::from_parts(500_000);

/// What a suspended member pays into the bounty when a newcomer takes its seat.
const REPAIR_CHARGE: Perbill = Perbill::from_percent(10);

/// Slashing is put off for at most this many graces after the first: a week on a live chain.
const DEFERRED_GRACES: u32 = 7;

/// Fewer miners than this are no sign of the network's fault, whatever their stake.
const MANY: u32 = 3;

/// One period's audits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Tally {
    /// The period's number.
    pub period: u32,
    /// The bonded stake of the members that had a sample to prove.
    pub audited: Balance,
    /// That of those whose sample went unanswered for the first time.
    pub missed: Balance,
    /// How many those were.
    pub missers: u32,
}

impl<T: Config> Pallet<T> {
    /// Counts a member's turn, and defers slashing if a third of the stake has newly missed. Turns are
    /// spread over a period, so one outage shows in two tallies.
    pub(crate) fn tally(miner: MinerId, info: &PoolInfo, is_first_miss: bool) {
        let Some(bonded) = info.member(miner).map(|member| member.stake.min(info.bond)) else {
            return;
        };
        let period = now::<T>() / Period::<T>::get().max(1);
        let of = |period| {
            let kept = Tallies::<T>::get().into_iter().find(|tally| tally.period == period);
            kept.unwrap_or(Tally { period, ..Tally::default() })
        };
        let (mut this, last) = (of(period), of(period.wrapping_sub(1)));
        this.audited = this.audited.saturating_add(bonded);
        if is_first_miss {
            (this.missed, this.missers) = (this.missed.saturating_add(bonded), this.missers + 1);
            let missed = this.missed.saturating_add(last.missed);
            let is_third = missed.saturating_mul(3) >= this.audited.max(last.audited);
            if is_third && this.missers + last.missers >= MANY {
                let until =
                    now::<T>().saturating_add(Self::deferral().saturating_mul(Period::<T>::get()));
                DeferredUntil::<T>::put(until);
                Self::deposit_event(Event::SlashingDeferred { until });
            }
        }
        Tallies::<T>::put([this, last]);
    }

    /// The most periods from a miner's first miss to its first slash.
    fn deferral() -> u32 {
        GracePeriods::<T>::get().max(1).saturating_mul(DEFERRED_GRACES + 1)
    }

    /// One more period of a member's suspension.
    pub(crate) fn suspend(miner: MinerId, pool: PoolId, in_a_row: u32) {
        T::Miners::set_suspended(miner, true);
        let owed = Deferred::<T>::take(miner).saturating_add(1);
        if now::<T>() < DeferredUntil::<T>::get() && in_a_row <= Self::deferral() {
            return Deferred::<T>::insert(miner, owed);
        }
        // A new sample each period spreads the stake over all owners, and not only the first sample's.
        let (_, parts) = T::Records::draw(pool, &Self::seed_for(miner));
        let owners =
            Vec::from_iter(parts.iter().map(|it| (it.owner, it.chunks.len().saturated_into())));
        Self::slash(miner, Perbill::from_parts(BLEED.deconstruct().saturating_mul(owed)), &owners);
    }

    /// Ends a miner's run of misses. A suspended one is reinstated, and forgiven what was deferred. It
    /// starts anew, so it forfeits the rent that no audit had released.
    pub(crate) fn recover(miner: MinerId) {
        let is_suspended = T::Miners::is_suspended(miner);
        Standings::<T>::mutate(miner, |standing| {
            standing.unanswered = 0;
            if is_suspended {
                standing.seated_at = now::<T>();
            }
        });
        if is_suspended {
            Deferred::<T>::remove(miner);
            T::Miners::set_suspended(miner, false);
        }
    }

    pub(crate) fn charge_for_repair(miner: MinerId) {
        if T::Miners::is_suspended(miner) {
            let owed = BLEED.deconstruct().saturating_mul(Deferred::<T>::take(miner));
            Self::slash(
                miner,
                Perbill::from_parts(owed.saturating_add(REPAIR_CHARGE.deconstruct())),
                &[],
            );
        }
    }

    /// Closes a pool that nobody serves and nobody needs, which gives owners their deposits back.
    pub(crate) fn eject_if_given_up(miner: MinerId, info: &PoolInfo) {
        if info.pool.members().all(T::Miners::is_suspended) && T::Records::is_given_up(info.id) {
            T::Miners::eject(miner);
            if info.pool.members().eq([miner]) {
                T::Records::wind_down(info.id);
            }
        }
    }

    pub(crate) fn slash(miner: MinerId, share: Perbill, victims: &[(Account, u32)]) {
        Self::count_slashed(miner, T::Miners::slash(miner, share, victims));
    }

    pub(crate) fn count_slashed(miner: MinerId, amount: Balance) {
        Standings::<T>::mutate(miner, |standing| {
            standing.slashed = standing.slashed.saturating_add(amount)
        });
    }
}
