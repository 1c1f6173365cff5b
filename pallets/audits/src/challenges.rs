//! Each miner's turn: a new sample, or a miss and what it costs.

use crate::{
    Agenda, AgendaCursor, Challenges, Config, Disputes, Event, GracePeriods, Mix, Pallet, Period,
    Standings, Summonses,
};
use alloc::vec::Vec;
use frame_support::{pallet_prelude::*, traits::Randomness};
use pallet_miners::{AuditHooks, Registry, Sanctions, now, service_agenda};
use pallet_records::Auditable;
use sp_runtime::{Perbill, SaturatedConversion};
use tacet_core::{
    BlockNumber, Fid, MinerId, PoolId, PoolInfo,
    audit::{Challenge, ChunkSet, Outcome, Part, Standing},
    limits::HISTORY_LEN,
};

/// Advancing the agenda's cursor takes one step, so this sustains four audits a block. That is how
/// many responses fit a block when each covers 16 owners.
const STEPS_PER_BLOCK: u32 = 5;

/// The share of the required stake that each miss after the grace periods slashes. The miss after
/// these slashes all of it, and ejects the miner.
const SLASH_SCHEDULE: [Perbill; 3] =
    [Perbill::from_percent(5), Perbill::from_percent(10), Perbill::from_percent(20)];

impl<T: Config> AuditHooks for Pallet<T> {
    fn seated(miner: MinerId, repairs: bool) {
        // A newcomer gets one period to fetch the pool's records. Adding its id spreads miners'
        // audits over the period after.
        let period = Period::<T>::get();
        let wait = if repairs { period } else { 0 } + 1 + miner.0 % period;
        Standings::<T>::mutate(miner, |standing| {
            (standing.seated_at, standing.repairs, standing.unanswered) = (now::<T>(), repairs, 0);
            Self::schedule(miner, standing, now::<T>().saturating_add(wait));
        });
    }

    fn unseated(miner: MinerId) {
        Agenda::<T>::remove(Standings::<T>::get(miner).next, miner);
        Challenges::<T>::remove(miner);
        Self::refund(miner);
        Summonses::<T>::remove(miner);
        Self::drop_dispute(miner);
    }

    fn removed(miner: MinerId) {
        Standings::<T>::remove(miner);
    }

    fn is_clear(miner: MinerId) -> bool {
        let is_accused = Disputes::<T>::contains_key(miner) || Summonses::<T>::contains_key(miner);
        Standings::<T>::get(miner).unanswered == 0 && !is_accused
    }
}

impl<T: Config> Pallet<T> {
    /// Runs the audits that are due, and returns how many there were.
    pub(crate) fn run_agenda() -> u32 {
        let (vrf, _) = T::Randomness::random(b"tacet audits");
        Mix::<T>::mutate(|mix| *mix = Fid::of(&(*mix, vrf).encode()).0);
        let mut turns = 0;
        service_agenda::<Agenda<T>, AgendaCursor<T>, _>(now::<T>(), STEPS_PER_BLOCK, |_, miner| {
            turns += 1;
            Self::take_turn(miner);
        });
        turns
    }

    /// The chunks of a sample that have been deleted since it was drawn.
    pub(crate) fn deleted(pool: PoolId, challenge: &Challenge) -> ChunkSet {
        challenge.select(|part, chunk| {
            !T::Records::has_lived_since(pool, part.owner, Fid(chunk.fid), challenge.issued)
        })
    }

    pub(crate) fn record_outcome(standing: &mut Standing, outcome: Outcome) {
        if standing.history.len() >= HISTORY_LEN {
            standing.history.remove(0);
        }
        standing.history.push((now::<T>(), outcome));
    }

    /// Sets a miner's next turn, in place of any that it had.
    pub(crate) fn schedule(miner: MinerId, standing: &mut Standing, block: BlockNumber) {
        Agenda::<T>::remove(core::mem::replace(&mut standing.next, block), miner);
        Agenda::<T>::insert(standing.next, miner, ());
    }

    fn take_turn(miner: MinerId) {
        let Some(info) = T::Miners::pool_of(miner) else { return };
        Standings::<T>::mutate(miner, |standing| {
            Self::schedule(miner, standing, now::<T>().saturating_add(Period::<T>::get()))
        });
        Self::drop_dispute_if_lapsed(miner);
        Self::refund(miner);
        let open =
            Challenges::<T>::get(miner).map(|open| open.without(Self::deleted(info.id, &open)));
        match open {
            Some(unproved) if !unproved.is_empty() => Self::miss(miner, &info, &unproved),
            _ => Self::challenge(miner, info.id),
        }
    }

    fn challenge(miner: MinerId, pool: PoolId) {
        Summonses::<T>::remove(miner);
        Standings::<T>::mutate(miner, |standing| standing.unanswered = 0);
        let (seed, issued) = (Fid::of(&(Mix::<T>::get(), miner).encode()).0, now::<T>());
        let (population, parts) = T::Records::draw(pool, &seed);
        if parts.is_empty() {
            Challenges::<T>::remove(miner);
            return Self::finish_leaving_if_clear(miner);
        }
        Challenges::<T>::insert(miner, Challenge { seed, issued, population, parts });
        Self::deposit_event(Event::Challenged { pool, miner });
    }

    fn miss(miner: MinerId, info: &PoolInfo, unproved: &[Part]) {
        let mut standing = Standings::<T>::get(miner);
        standing.missed = standing.missed.saturating_add(1);
        standing.unanswered = standing.unanswered.saturating_add(1);
        Self::record_outcome(&mut standing, Outcome::Missed);
        Self::deposit_event(Event::Missed { pool: info.id, miner, in_a_row: standing.unanswered });

        let offence = standing.unanswered.checked_sub(GracePeriods::<T>::get().max(1));
        let Some(offence) = offence else { return Standings::<T>::insert(miner, standing) };
        let share = SLASH_SCHEDULE.get(offence as usize).copied();
        // When a pool is lost, every owner is affected and not only those in the sample.
        let is_lost = share.is_none() && info.members.len() == 1;
        let victims = unproved.iter().filter(|_| !is_lost);
        let victims: Vec<_> =
            victims.map(|part| (part.owner, part.chunks.len().saturated_into())).collect();
        let slashed = T::Miners::slash(miner, share.unwrap_or_else(Perbill::one), &victims);
        standing.slashed = standing.slashed.saturating_add(slashed);
        Standings::<T>::insert(miner, standing);
        if share.is_none() {
            T::Miners::eject(miner);
        }
        if is_lost {
            T::Records::wind_down(info.id);
        }
    }

    /// A miner leaves only with nothing open against it, so its stake outlasts every challenge.
    pub(crate) fn finish_leaving_if_clear(miner: MinerId) {
        if Self::is_clear(miner) {
            T::Miners::finish_leaving(miner);
        }
    }
}
