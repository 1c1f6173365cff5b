//! Verifying a miner's response, and paying for it.
//!
//! Pairings are dear and responses are free. So the transaction pool checks all but the proofs, and a block
//! checks those, where a wrong one uses up one of the miner's tries.

use crate::{
    Challenges, Config, Error, Event, FailedResponses, GracePeriods, Pallet, Period, Standings,
    Summonses,
};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, Sanctions, invalid_payload, now, valid_payload};
use pallet_records::Auditable;
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Balance, BlockNumber, MinerId,
    audit::{ChunkSet, Outcome, Response, Standing},
    limits::{POOL_LAG, UNIFORM_LEN},
    signed::{MinerPayload, Signature},
};

/// How many wrong responses a miner may give in a period.
const TRIES: u8 = 2;

/// Over how many graces' audits a bounty vests: 30 days on a live chain.
const VESTING_GRACES: u32 = 30;

/// A miner's wrong responses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Failures {
    /// How many it has given since its last turn.
    pub count: u8,
    /// The earliest date of a response that was signed after the last of them.
    pub not_before: BlockNumber,
}

impl<T: Config> Pallet<T> {
    pub(crate) fn authorize_response(
        payload: &MinerPayload<Response>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let (miner, response) = (T::Miners::authenticate(payload, signature)?, &payload.work);
        let open = miner.pool.zip(Challenges::<T>::get(miner.id));
        let (pool, challenge) = open.ok_or(invalid_payload(Error::<T>::NoChallenge))?;
        // Anyone could replay an older response, and so use up an honest miner's tries.
        let failures = FailedResponses::<T>::get(miner.id);
        let earliest = failures.not_before.max(challenge.issued.saturating_sub(POOL_LAG));
        ensure!(payload.block >= earliest, InvalidTransaction::Stale);
        ensure!(failures.count < TRIES, invalid_payload(Error::<T>::OutOfTries));
        let shirks = response.left_out & !Self::excused(miner.id, pool, &challenge) != 0;
        ensure!(!shirks, invalid_payload(Error::<T>::ChunkLeftOut));
        let owners = challenge.without(response.left_out).len();
        ensure!(owners == response.proofs.len(), invalid_payload(Error::<T>::BadProof));

        // Responses outrank all else. Among them first tries go first, and then the cheapest.
        let rank = u16::MAX - 32 * u16::from(failures.count) - owners.saturated_into::<u16>();
        valid_payload("tacet/respond", (miner.id, challenge.issued), rank, payload.block)
    }

    /// Verifies the proofs of a response that has been authorized, and acts on the result.
    pub(crate) fn judge(payload: &MinerPayload<Response>) -> DispatchResult {
        let (miner, Response { left_out, proofs }) = (payload.miner, &payload.work);
        let open = T::Miners::miner(miner).and_then(|it| it.pool).zip(Challenges::<T>::get(miner));
        let (pool, challenge) = open.ok_or(Error::<T>::NoChallenge)?;
        let parts = challenge.without(*left_out);
        let claims = parts
            .iter()
            .zip(proofs)
            .map(|(part, proof)| (part.key, &part.chunks[..], proof.clone()));
        if tacet_por::verify(&challenge.seed, &Vec::from_iter(claims)).is_ok() {
            return Self::pass(miner, *left_out);
        }
        FailedResponses::<T>::mutate(miner, |failures| {
            failures.count = failures.count.saturating_add(1);
            failures.not_before =
                now::<T>().saturating_sub(POOL_LAG).max(payload.block.saturating_add(1));
        });
        Self::deposit_event(Event::Rejected { pool, miner });
        Ok(())
    }

    /// Acts on a response that has been verified. It is public for the benchmarks, which cannot prove.
    pub fn pass(id: MinerId, left_out: ChunkSet) -> DispatchResult {
        let challenge = Challenges::<T>::take(id).ok_or(Error::<T>::NoChallenge)?;
        let (parts, pool) =
            (challenge.without(left_out), T::Miners::miner(id).and_then(|it| it.pool));
        let pool = pool.ok_or(Error::<T>::NoChallenge)?;
        FailedResponses::<T>::remove(id);
        if let Some(summons) = Summonses::<T>::take(id) {
            Self::settle_summons(pool, id, summons);
            return Ok(());
        }
        Self::recover(id);
        let repairs = Standings::<T>::get(id).repairs && !parts.is_empty();
        if repairs {
            T::Miners::finish_probation(id);
        }

        let (mut standing, mut pay, mut bounty) = (Standings::<T>::get(id), 0, 0);
        if let Some(info) = T::Miners::info(pool)
            && let Some((seat, miner)) = info.pool.seat_of(id).zip(info.member(id))
        {
            // Only the owners in the sample pay now. The others' rent waits, and a miner that has
            // dropped their records forfeits it when it is caught.
            let pays = parts.iter().map(|part| {
                let customer = (pool, part.owner, part.key.id());
                T::Records::pay(customer, seat, miner, |since| Self::served(&standing, since))
            });
            pay = pays.fold(0, Balance::saturating_add);
            if repairs {
                let sound = info.pool.members().filter(|&member| !T::Miners::is_suspended(member));
                let gaps = (info.pool.seats.len() - sound.count()) as Balance;
                let audits = GracePeriods::<T>::get().saturating_mul(VESTING_GRACES);
                T::Miners::award(pool, id, gaps + 1, audits);
                standing.repairs = false;
            }
            // A response that proves nothing earns nothing.
            bounty = if parts.is_empty() { 0 } else { T::Miners::vest(id) };
        }

        let latency = now::<T>().saturating_sub(challenge.issued);
        let sampled = parts.iter().map(|part| part.chunks.len()).sum::<usize>();
        let sampled = sampled.min(UNIFORM_LEN).saturated_into();
        Self::record_outcome(
            &mut standing,
            Outcome::Passed { latency, sampled, population: challenge.population },
        );
        standing.earned = standing.earned.saturating_add(pay).saturating_add(bounty);
        standing.passed = standing.passed.saturating_add(1);
        Standings::<T>::insert(id, standing);
        Self::deposit_event(Event::Passed { pool, miner: id, latency, pay, bounty });
        Self::finish_leaving_if_clear(id);
        Ok(())
    }

    /// The blocks after `since` in which the miner sat, less a period for each miss or wrong answer.
    pub(crate) fn served(standing: &Standing, since: BlockNumber) -> BlockNumber {
        let since = since.max(standing.seated_at);
        let lapses = standing.history.iter().filter(|&&(block, outcome)| {
            block > since && !matches!(outcome, Outcome::Passed { .. })
        });
        let lost = Period::<T>::get().saturating_mul(lapses.count().saturated_into());
        now::<T>().saturating_sub(since).saturating_sub(lost)
    }
}
