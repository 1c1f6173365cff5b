//! Each miner's turn: a new sample, or a miss.

use crate::{
    Agenda, AgendaCursor, Challenges, Config, DeclaredAt, Deferred, Disputes, Event,
    FailedResponses, GracePeriods, Mix, Pallet, Period, Standings, Summonses,
};
use alloc::vec::Vec;
use frame_support::{pallet_prelude::*, traits::Randomness};
use pallet_miners::{AuditHooks, Registry, Sanctions, now};
use pallet_records::{Auditable, Declared};
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Balance, BlockNumber, Fid, Hash, MinerId, Pool, PoolId, PoolInfo,
    audit::{Challenge, ChunkSet, Outcome, Purpose, Standing},
    limits::HISTORY_LEN,
};

/// Advancing the agenda's cursor takes one step, so this sustains four audits a block. That is how
/// many responses fit a block when each covers 16 owners.
const STEPS_PER_BLOCK: u32 = 5;

/// What a newcomer is given a block to fetch: 11 MB a second on a live chain, and a record's round trips.
const BYTES_PER_BLOCK: u64 = 64 << 20;
const RECORDS_PER_BLOCK: u32 = 64;

impl<T: Config> AuditHooks for Pallet<T> {
    fn joined(miner: MinerId, pool: &Pool) {
        let repairs = pool.records > 0;
        Standings::<T>::mutate(miner, |standing| {
            (standing.seated_at, standing.repairs, standing.unanswered) = (now::<T>(), repairs, 0);
        });
        if repairs {
            let bytes: BlockNumber = (pool.used / BYTES_PER_BLOCK).saturated_into();
            let probation = bytes.saturating_add(pool.records / RECORDS_PER_BLOCK);
            Self::wake(miner, probation.max(Period::<T>::get()));
        }
    }

    fn filled(pool: &Pool) {
        pool.members().for_each(|miner| Self::wake(miner, 0));
    }

    fn replaced(miner: MinerId) {
        Self::charge_for_repair(miner);
    }

    fn unseated(miner: MinerId) {
        Standings::<T>::mutate(miner, |standing| {
            Agenda::<T>::remove(standing.next, miner);
            (standing.repairs, standing.unanswered) = (false, 0);
        });
        Challenges::<T>::remove(miner);
        FailedResponses::<T>::remove(miner);
        Deferred::<T>::remove(miner);
        Self::refund(miner);
        Summonses::<T>::remove(miner);
        Self::drop_dispute(miner);
    }

    fn removed(miner: MinerId) {
        Standings::<T>::remove(miner);
        DeclaredAt::<T>::remove(miner);
        Self::forget_reports(miner);
    }

    fn earned(miner: MinerId, amount: Balance) {
        Standings::<T>::mutate(miner, |it| it.earned = it.earned.saturating_add(amount));
    }

    fn is_clear(miner: MinerId) -> bool {
        let is_accused = Disputes::<T>::contains_key(miner) || Summonses::<T>::contains_key(miner);
        Standings::<T>::get(miner).unanswered == 0 && !is_accused
    }

    fn is_deferred(miner: MinerId) -> bool {
        Deferred::<T>::contains_key(miner)
    }
}

impl<T: Config> Pallet<T> {
    /// Runs the audits that are due, the oldest first, and returns how many there were.
    pub(crate) fn run_agenda() -> u32 {
        let (vrf, _) = T::Randomness::random(b"tacet audits");
        Mix::<T>::mutate(|mix| *mix = Fid::of(&(*mix, vrf).encode()).0);
        let (mut block, mut turns) = (AgendaCursor::<T>::get(), 0);
        for _ in 0..STEPS_PER_BLOCK {
            if block > now::<T>() {
                break;
            } else if let Some((miner, ())) = Agenda::<T>::drain_prefix(block).next() {
                Self::take_turn(miner);
                turns += 1;
            } else {
                block = block.saturating_add(1);
            }
        }
        AgendaCursor::<T>::put(block);
        turns
    }

    /// The chunks of a sample that have been deleted since it was drawn, or that are declared lost.
    pub(crate) fn excused(miner: MinerId, pool: PoolId, challenge: &Challenge) -> ChunkSet {
        challenge.select(|part, chunk| {
            !T::Records::has_lived_since(pool, part.owner, Fid(chunk.fid), challenge.issued)
                || T::Records::is_lost((pool, part.owner, Fid(chunk.fid)), miner)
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

    /// Gives a turn to a miner that has none, in the period after `wait` blocks. Its id says when in
    /// that period, which spreads the miners' audits.
    pub(crate) fn wake(miner: MinerId, wait: BlockNumber) {
        Standings::<T>::mutate(miner, |standing| {
            if !Agenda::<T>::contains_key(standing.next, miner) {
                let start = now::<T>().saturating_add(wait);
                Self::schedule(
                    miner,
                    standing,
                    start.saturating_add(1 + miner.0 % Period::<T>::get()),
                );
            }
        });
    }

    pub(crate) fn seed_for(miner: MinerId) -> Hash {
        Purpose::Audit.seed(miner, Fid::of(&(Mix::<T>::get(), miner).encode()).0)
    }

    fn take_turn(miner: MinerId) {
        let Some(info) = T::Miners::pool_of(miner) else { return };
        Standings::<T>::mutate(miner, |standing| {
            Self::schedule(miner, standing, now::<T>().saturating_add(Period::<T>::get()))
        });
        FailedResponses::<T>::mutate_extant(miner, |failures| failures.count = 0);
        Self::drop_dispute_if_lapsed(miner);
        Self::refund(miner);
        T::Records::hasten(info.id);
        let is_owed =
            |open: Challenge| !open.without(Self::excused(miner, info.id, &open)).is_empty();
        if Challenges::<T>::get(miner).is_some_and(is_owed) {
            Self::miss(miner, &info);
        } else {
            Self::challenge(miner, &info);
        }
    }

    fn challenge(miner: MinerId, info: &PoolInfo) {
        Summonses::<T>::remove(miner);
        let (seed, issued) = (Self::seed_for(miner), now::<T>());
        let (population, parts) = T::Records::draw_for_audit(info.id, &seed);
        // A run of misses outlasts the deletion of its sample, unless there is nothing left to prove.
        if population == 0 && !T::Miners::is_suspended(miner) {
            Standings::<T>::mutate(miner, |standing| standing.unanswered = 0);
        }
        if parts.is_empty() {
            Challenges::<T>::remove(miner);
            return Self::idle(miner, info);
        }
        Self::tally(miner, info, false);
        Challenges::<T>::insert(miner, Challenge { seed, issued, population, parts });
        Self::deposit_event(Event::Challenged { pool: info.id, miner });
    }

    /// The turn of a miner that has nothing to prove.
    fn idle(miner: MinerId, info: &PoolInfo) {
        if info.pool.records > 0 {
            // An empty sample asks only for a signature. Without one, an owner's record of no bytes
            // would keep a miner that is back suspended for the whole term.
            if T::Miners::is_suspended(miner) {
                let (seed, issued) = (Self::seed_for(miner), now::<T>());
                let empty = Challenge { seed, issued, population: 0, parts: Vec::new() };
                Challenges::<T>::insert(miner, empty);
            }
            Self::finish_leaving_if_clear(miner);
            return Self::eject_if_given_up(miner, info);
        }
        Self::recover(miner);
        T::Miners::finish_probation(miner);
        Standings::<T>::mutate(miner, |standing| standing.repairs = false);
        Self::finish_leaving_if_clear(miner);
        // An empty pool takes no more turns from others until its next order.
        if Self::is_clear(miner) {
            Agenda::<T>::remove(Standings::<T>::get(miner).next, miner);
        }
    }

    fn miss(miner: MinerId, info: &PoolInfo) {
        let in_a_row = Self::record_miss(miner, info.id);
        Self::tally(miner, info, in_a_row == 1);
        if in_a_row < GracePeriods::<T>::get().max(1) {
            return;
        }
        match info.member(miner) {
            Some(_) => Self::suspend(miner, info.id, in_a_row),
            // The members may have kept the records from it, so a candidate loses no stake.
            None => T::Miners::eject(miner),
        }
    }

    /// Returns how many misses in a row that makes.
    pub(crate) fn record_miss(miner: MinerId, pool: PoolId) -> u32 {
        let in_a_row = Standings::<T>::mutate(miner, |standing| {
            standing.missed = standing.missed.saturating_add(1);
            standing.unanswered = standing.unanswered.saturating_add(1);
            Self::record_outcome(standing, Outcome::Missed);
            standing.unanswered
        });
        Self::deposit_event(Event::Missed { pool, miner, in_a_row });
        in_a_row
    }

    /// A miner leaves only with nothing open against it, so its stake outlasts every challenge.
    pub(crate) fn finish_leaving_if_clear(miner: MinerId) {
        let pool = T::Miners::miner(miner).and_then(|it| it.pool);
        if Self::is_clear(miner) && T::Miners::finish_leaving(miner) {
            pool.into_iter().for_each(T::Records::wind_down);
        }
    }
}
