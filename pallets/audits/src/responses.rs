//! Verifying a miner's response, and paying for it.

use crate::{Challenges, Config, Error, Event, Pallet, Period, Standings, Summonses};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, Sanctions, invalid_payload, now, valid_payload};
use pallet_records::Auditable;
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Balance, BlockNumber, MinerId, PoolId,
    audit::{ChunkSet, Outcome, Response, Standing},
    signed::{MinerPayload, Signature},
};

impl<T: Config> Pallet<T> {
    pub(crate) fn authorize_response(
        payload: &MinerPayload<Response>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let miner = T::Miners::authenticate(payload, signature)?;
        let issued = Self::verify(miner.id, miner.pool, &payload.work).map_err(invalid_payload)?;
        // Responses outrank complaints, so that those cannot crowd them out of a full block.
        valid_payload("tacet/respond", (miner.id, issued), 1, payload.block)
    }

    /// Returns the block of the challenge that `response` answers.
    fn verify(
        miner: MinerId,
        pool: Option<PoolId>,
        response: &Response,
    ) -> Result<BlockNumber, Error<T>> {
        let (pool, challenge) =
            pool.zip(Challenges::<T>::get(miner)).ok_or(Error::<T>::NoChallenge)?;
        ensure!(
            response.left_out & !Self::deleted(pool, &challenge) == 0,
            Error::<T>::ChunkLeftOut
        );
        let parts = challenge.without(response.left_out);
        ensure!(parts.len() == response.proofs.len(), Error::<T>::BadProof);

        let claims = parts.iter().zip(response.proofs.iter().cloned());
        let claims: Vec<_> =
            claims.map(|(part, proof)| (part.key, &part.chunks[..], proof)).collect();
        tacet_por::verify(&challenge.seed, &claims).map_err(|_| Error::<T>::BadProof)?;
        Ok(challenge.issued)
    }

    /// Acts on a response that has been verified.
    pub(crate) fn pass(id: MinerId, left_out: ChunkSet) -> DispatchResult {
        let challenge = Challenges::<T>::take(id).ok_or(Error::<T>::NoChallenge)?;
        let info = T::Miners::pool_of(id).ok_or(Error::<T>::NoChallenge)?;
        if let Some(summons) = Summonses::<T>::take(id) {
            Self::settle_summons(info.id, id, summons);
            return Ok(());
        }
        let (seat, miner) =
            info.pool.seat_of(id).zip(info.member(id)).ok_or(Error::<T>::NoChallenge)?;
        let (mut standing, parts) = (Standings::<T>::get(id), challenge.without(left_out));

        // Only the owners in the sample pay. Otherwise a miner could fill a pool with its own
        // records, drop everyone else's, and still be paid for them.
        let pays = parts.iter().map(|part| {
            let customer = (info.id, part.owner, part.key.id());
            T::Records::pay(customer, seat, miner.operator, |since| Self::served(&standing, since))
        });
        let pay = pays.fold(0, Balance::saturating_add);
        let mut bounty = 0;
        if standing.repairs && !parts.is_empty() {
            let gaps = (info.pool.seats.len() - info.members.len()) as Balance;
            bounty = T::Miners::pay_bounty(info.id, miner.operator, 1, gaps + 1);
            standing.repairs = false;
        }

        let latency = now::<T>().saturating_sub(challenge.issued);
        let sampled = parts.iter().map(|part| part.chunks.len()).sum::<usize>().saturated_into();
        Self::record_outcome(
            &mut standing,
            Outcome::Passed { latency, sampled, population: challenge.population },
        );
        standing.earned = standing.earned.saturating_add(pay).saturating_add(bounty);
        (standing.passed, standing.unanswered) = (standing.passed.saturating_add(1), 0);
        Standings::<T>::insert(id, standing);
        Self::deposit_event(Event::Passed { pool: info.id, miner: id, latency, pay, bounty });
        Self::finish_leaving_if_clear(id);
        Ok(())
    }

    /// The blocks after `since` in which the miner sat, less a period for each miss or wrong answer.
    fn served(standing: &Standing, since: BlockNumber) -> BlockNumber {
        let since = since.max(standing.seated_at);
        let lapses = standing.history.iter().filter(|&&(block, outcome)| {
            block > since && !matches!(outcome, Outcome::Passed { .. })
        });
        let lost = Period::<T>::get().saturating_mul(lapses.count().saturated_into());
        now::<T>().saturating_sub(since).saturating_sub(lost)
    }
}
