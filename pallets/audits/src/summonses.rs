//! Who checks whom between audits, and the challenge that a failed check leads to.
//!
//! A verifier chooses its sample, and could collude with the miner by choosing an easy one. So
//! answering a summons earns no pay and no score, and never delays a regular audit.

use crate::{
    Challenges, Config, Error, Event, HoldReason, Mix, Pallet, Period, Standings, Summonses,
};
use alloc::vec;
use frame_support::{
    pallet_prelude::*,
    traits::{
        fungible::{InspectHold, MutateHold},
        tokens::Precision,
    },
};
use pallet_miners::{Registry, Sanctions, invalid_payload, now, transfer_held, valid_payload};
use pallet_records::{Auditable, Declared};
use tacet_core::{
    BlockNumber, Fid, Hash, Miner, MinerId, PoolId, PoolInfo,
    audit::{Challenge, Part, Purpose},
    limits::MIN_ANSWER_TIME,
    signed::{MinerPayload, Signature},
    watch::{Attestation, Check, Complaint, DueCheck, SignedProof, Summons},
};

/// How many other pools a miner watches in one period.
const WATCHED_POOLS: u64 = 2;

/// A summoned miner must answer within a period divided by this.
const ANSWERS_PER_PERIOD: BlockNumber = 5;

impl<T: Config> Pallet<T> {
    /// A check for `verifier` to make now, drawn from its own random `seed`. There is none if a
    /// failure could not be brought to the chain.
    pub fn due_check(verifier: MinerId, seed: Hash) -> Option<DueCheck> {
        let (me, block) = (T::Miners::miner(verifier)?, now::<T>());
        let pools = Self::watched_pools(&me, block).filter_map(T::Miners::info);
        let members = pools.flat_map(|info| info.members);
        let suspect = members.min_by_key(|miner| Fid::of(&(seed, miner.id).encode()).0)?;
        let info = Self::may_summon(&me, block, suspect.id).ok()?;
        let seed = Purpose::Check.seed(suspect.id, seed);
        let (population, parts) = T::Records::draw(info.id, &seed);
        let sample = Challenge { seed, issued: block, population, parts };
        let parts = sample.without(Self::excused(suspect.id, info.id, &sample));
        let check = Check { suspect: suspect.id, seed, parts };
        (!check.parts.is_empty()).then_some((suspect, check))
    }

    /// The pools that a miner watches in the period of `block`. Miners take them in turn, so that
    /// all are watched alike, and each period moves everybody on.
    pub(crate) fn watched_pools(
        verifier: &Miner,
        block: BlockNumber,
    ) -> impl Iterator<Item = PoolId> + use<T> {
        let own = verifier.pool;
        let turn = u64::from(verifier.id.0) + u64::from(block / Period::<T>::get().max(1));
        (0..WATCHED_POOLS).filter_map(move |nth| {
            T::Miners::non_empty_pool_besides(own?, turn * WATCHED_POOLS + nth)
        })
    }

    fn may_summon(
        verifier: &Miner,
        checked_at: BlockNumber,
        suspect: MinerId,
    ) -> Result<PoolInfo, Error<T>> {
        let is_watched =
            |info: &PoolInfo| Self::watched_pools(verifier, checked_at).any(|pool| pool == info.id);
        let info = T::Miners::pool_of(suspect).filter(is_watched).ok_or(Error::<T>::NotWatched)?;
        let last = Standings::<T>::get(verifier.id).complained_at;
        let has_waited = last.is_none_or(|at| checked_at >= at.saturating_add(Period::<T>::get()));
        ensure!(has_waited, Error::<T>::ComplainedLately);
        let standing = Standings::<T>::get(suspect);
        let is_free = !Challenges::<T>::contains_key(suspect)
            && !standing.repairs
            && standing.unanswered == 0;
        ensure!(is_free && standing.next >= Self::answer_by(), Error::<T>::AuditUnderWay);
        Ok(info)
    }

    fn answer_by() -> BlockNumber {
        now::<T>().saturating_add(MIN_ANSWER_TIME.max(Period::<T>::get() / ANSWERS_PER_PERIOD))
    }

    pub(crate) fn authorize_complaint(
        payload: &MinerPayload<Complaint>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let verifier = T::Miners::authenticate(payload, signature)?;
        Self::check_complaint(&verifier, payload).map_err(invalid_payload)?;
        valid_payload("tacet/complain", payload.work.suspect, 0, payload.block)
    }

    fn check_complaint(
        verifier: &Miner,
        payload: &MinerPayload<Complaint>,
    ) -> Result<(), Error<T>> {
        let Complaint { suspect, part, evidence } = &payload.work;
        let info = Self::may_summon(verifier, payload.block, *suspect)?;
        ensure!(T::Records::could_draw(info.id, part), Error::<T>::BadSample);
        let mut records = part.chunks.iter().map(|chunk| (info.id, part.owner, Fid(chunk.fid)));
        ensure!(
            !records.any(|record| T::Records::is_lost(record, *suspect)),
            Error::<T>::BadSample
        );
        let Some(SignedProof { seed, proof, signature }) = evidence else {
            let (reason, payer) = (HoldReason::Fee.into(), verifier.operator.0.into());
            let can_pay = T::Currency::can_hold(&reason, &payer, T::SummonsFee::get());
            return can_pay.then_some(()).ok_or(Error::<T>::NoFee);
        };
        let signed =
            Attestation { verifier: verifier.id, block: payload.block, seed: *seed, part, proof };
        let is_signed = |miner: &Miner| T::Miners::is_signed(&signed, miner.key, signature);
        ensure!(info.member(*suspect).is_some_and(is_signed), Error::<T>::NotSigned);
        Ok(())
    }

    fn check_evidence(part: &Part, evidence: &SignedProof) -> Result<(), Error<T>> {
        let claim = (part.key, &part.chunks[..], evidence.proof.clone());
        tacet_por::verify(&evidence.seed, &[claim]).err().map(drop).ok_or(Error::<T>::ProofIsRight)
    }

    /// Acts on a complaint of which all but the proof in its evidence has been checked.
    pub(crate) fn summon(verifier: MinerId, complaint: Complaint) -> DispatchResult {
        let Complaint { suspect: miner, part, evidence } = complaint;
        let found = T::Miners::miner(verifier).zip(T::Miners::miner(miner).and_then(|it| it.pool));
        let (Miner { operator: payer, .. }, pool) = found.ok_or(Error::<T>::NotWatched)?;
        let fee = if evidence.is_some() { 0 } else { T::SummonsFee::get() };
        if fee > 0 {
            T::Currency::hold(&HoldReason::Fee.into(), &payer.0.into(), fee)?;
        }
        Standings::<T>::mutate(verifier, |standing| {
            standing.complaints = standing.complaints.saturating_add(1);
            standing.complained_at = Some(now::<T>());
        });
        // A right proof uses up the period's complaint, so that nobody can have proofs verified without end.
        if evidence.is_some_and(|evidence| Self::check_evidence(&part, &evidence).is_err()) {
            return Ok(());
        }
        Standings::<T>::mutate(miner, |standing| {
            Summonses::<T>::insert(miner, Summons { verifier, payer, fee, resumes: standing.next });
            standing.summoned = standing.summoned.saturating_add(1);
            Self::schedule(miner, standing, Self::answer_by());
        });
        // The seed is a fresh one. With the verifier's, the miner might reuse a response that it
        // made for other chunks.
        let seed = Purpose::Audit.seed(miner, Fid::of(&(Mix::<T>::get(), miner, &part).encode()).0);
        let challenge = Challenge { seed, issued: now::<T>(), population: 0, parts: vec![part] };
        Challenges::<T>::insert(miner, challenge);
        Self::deposit_event(Event::Summoned { pool, miner, verifier, fee });
        Ok(())
    }

    /// The miner has proved the sample, so the verifier loses any fee that is still on hold.
    pub(crate) fn settle_summons(pool: PoolId, miner: MinerId, summons: Summons) {
        let (Summons { verifier, payer, fee, resumes }, reason) = (summons, HoldReason::Fee.into());
        let fee = transfer_held::<T::Currency>(&reason, &payer.0.into(), &T::Miners::pot(), fee);
        T::Miners::add_to_bounty(pool, fee);
        Self::recover(miner);
        Standings::<T>::mutate(miner, |standing| {
            Self::schedule(miner, standing, resumes.max(now::<T>().saturating_add(1)));
        });
        Self::deposit_event(Event::Cleared { pool, miner, verifier, fee });
    }

    /// Gives back the fee for a summons of `miner`, if one is on hold.
    pub(crate) fn refund(miner: MinerId) {
        Summonses::<T>::mutate_extant(miner, |summons| {
            let (reason, payer) = (HoldReason::Fee.into(), summons.payer.0.into());
            let fee = core::mem::take(&mut summons.fee);
            let _ = T::Currency::release(&reason, &payer, fee, Precision::BestEffort);
        });
    }
}
