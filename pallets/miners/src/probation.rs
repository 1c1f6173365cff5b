//! Who may have which seat. A newcomer to a pool with records gets its seat only once it has proved them.
//!
//! Reads stay private only while at most f members collude. So no more than f sit without consent, or
//! flooding the others would be a way to take their seats, and to see every read.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use crate::{
    AuditHooks, Candidates, Config, Consents, Error, Ousts, Pallet, Pools, Suspended, Unvetted,
};
use frame_support::pallet_prelude::*;
use tacet_core::{Miner, MinerId, Pool, Seat};

/// A newcomer's right to a seat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum Claim {
    /// It has no consent, and can only take over from a member that has failed.
    Unvetted,
    /// It was offered a seat, or admitted to any that is free or failed.
    Admitted,
    /// It was admitted in place of this member.
    Replacing(MinerId),
}

impl<T: Config> Pallet<T> {
    /// The best claim that `newcomer` has. Consent that goes into it is used up.
    pub(crate) fn claim(pool: &Pool, newcomer: MinerId) -> Result<Claim, Error<T>> {
        if pool.seats.contains(&Seat::Offered(newcomer)) {
            return Ok(Claim::Admitted);
        }
        let ousts = alloc::vec::Vec::from_iter(Self::voters(pool, newcomer).map(Ousts::<T>::get));
        let is_ousted = |&member: &MinerId| {
            ousts.iter().filter(|&&outgoing| outgoing == Some(member)).count() >= pool.quorum()
        };
        let claim = match pool.members().find(is_ousted) {
            Some(outgoing) => Claim::Replacing(outgoing),
            None if Self::seat_for(pool, newcomer, Claim::Admitted).is_none() => {
                return Err(Error::<T>::NoFreeSeat);
            }
            None if Self::is_admitted(pool, newcomer) => Claim::Admitted,
            None => {
                let seat = Self::seat_for(pool, newcomer, Claim::Unvetted);
                return seat.map(|_| Claim::Unvetted).ok_or(Error::<T>::NoConsent);
            }
        };
        Self::voters(pool, newcomer).for_each(Self::forget_consent);
        Ok(claim)
    }

    /// Whether 2f+1 other members have admitted `newcomer`, or all of them if there are fewer.
    pub(crate) fn is_admitted(pool: &Pool, newcomer: MinerId) -> bool {
        let others = pool.members().filter(|&member| member != newcomer).count();
        Self::voters(pool, newcomer).count() >= pool.quorum().min(others).max(1)
    }

    fn voters(pool: &Pool, newcomer: MinerId) -> impl Iterator<Item = MinerId> {
        let consents = move |&member: &MinerId| Consents::<T>::get(member) == Some(newcomer);
        pool.members().filter(move |&member| member != newcomer).filter(consents)
    }

    pub(crate) fn forget_consent(member: MinerId) {
        Consents::<T>::remove(member);
        Ousts::<T>::remove(member);
    }

    /// The seat that a claim gives now.
    pub(crate) fn seat_for(pool: &Pool, newcomer: MinerId, claim: Claim) -> Option<usize> {
        let find = |wanted: &dyn Fn(Seat) -> bool| pool.seats.iter().position(|&seat| wanted(seat));
        // A solo miner's owners chose it, and only it has their records.
        let has_failed = |member| {
            pool.faults() > 0
                && Suspended::<T>::contains_key(member)
                && !T::AuditHooks::is_deferred(member)
        };
        match claim {
            Claim::Replacing(outgoing) => {
                pool.seat_of(outgoing).or_else(|| Self::seat_for(pool, newcomer, Claim::Admitted))
            }
            Claim::Admitted => find(&|seat| seat == Seat::Offered(newcomer))
                .or_else(|| find(&|seat| seat == Seat::Vacant))
                .or_else(|| find(&|seat| seat.member().is_none()))
                .or_else(|| find(&|seat| seat.member().is_some_and(has_failed))),
            Claim::Unvetted => {
                let unvetted =
                    pool.members().filter(|member| Unvetted::<T>::contains_key(member)).count();
                let has_room = unvetted < pool.faults();
                let may_pass = |member| {
                    has_failed(member) && (has_room || Unvetted::<T>::contains_key(member))
                };
                find(&|seat| has_room && seat == Seat::Claimable)
                    .or_else(|| find(&|seat| seat.member().is_some_and(may_pass)))
            }
        }
    }

    /// Seats a miner that has passed its probation. If its seat has gone meanwhile, it leaves the pool.
    pub(crate) fn graduate(miner: Miner) {
        let Some((id, claim)) = miner.pool.zip(Candidates::<T>::take(miner.id)) else { return };
        let Some(pool) = Pools::<T>::get(id) else { return };
        let is_admitted = claim == Claim::Unvetted && Self::is_admitted(&pool, miner.id);
        let claim = if is_admitted { Claim::Admitted } else { claim };
        match Self::seat_for(&pool, miner.id, claim).filter(|_| !pool.is_lost()) {
            Some(seat) => Self::take_seat(miner.id, id, seat, claim),
            None => Self::unseat(miner, id, pool, Seat::Vacant),
        }
    }
}
