//! Accusations of a wrong answer to a private read, which the suspect's pool decides.

use crate::{
    Agenda, Challenges, Config, Deferred, Disputes, Error, Event, HoldReason, Pallet, Standings,
    Summonses,
};
use alloc::vec::Vec;
use frame_support::{
    pallet_prelude::*,
    traits::{fungible::MutateHold, tokens::Precision},
};
use frame_system::pallet_prelude::BlockNumberFor;
use pallet_miners::{
    Registry, Sanctions, check_holds, invalid_payload, now, transfer_held, valid_payload,
};
use pallet_records::Declared;
use sp_runtime::Perbill;
use tacet_core::{
    Account, BlockNumber, Fid, Hash, MinerId, PoolId, PoolInfo,
    audit::{Dispute, Outcome, Probe, Vote},
    limits::DISPUTE_LIFE,
    signed::{Answer, MinerPayload, Signature},
};

/// What each wrong answer after the first takes of the stake that the seat needs.
const PENALTY: Perbill = Perbill::from_percent(5);

impl<T: Config> Pallet<T> {
    /// The disputes in a pool that can still be voted on, by suspect.
    pub fn disputes(pool: PoolId) -> Vec<(MinerId, Dispute)> {
        let members = T::Miners::info(pool).into_iter().flat_map(|info| info.members);
        members.filter_map(|miner| Some((miner.id, Self::undecided(miner.id)?))).collect()
    }

    /// Checks every bond and fee against the tokens on hold, and that whoever is challenged has a turn to
    /// come. It is for tests and `try_state` only.
    pub fn do_try_state() -> DispatchResult {
        let has_turn = |miner| Agenda::<T>::contains_key(Standings::<T>::get(miner).next, miner);
        let mut answerable = Challenges::<T>::iter_keys().chain(Disputes::<T>::iter_keys());
        ensure!(answerable.all(has_turn), "a miner has no turn");
        ensure!(Deferred::<T>::iter_keys().all(T::Miners::is_suspended), "a deferral is stale");
        let bonds = Disputes::<T>::iter_values().map(|dispute| (dispute.accuser, dispute.bond));
        check_holds::<T, T::Currency>(HoldReason::Bond.into(), bonds)?;
        let fees = Summonses::<T>::iter_values().map(|summons| (summons.payer, summons.fee));
        check_holds::<T, T::Currency>(HoldReason::Fee.into(), fees)
    }

    pub(crate) fn open_dispute(
        accuser: Account,
        suspect: MinerId,
        probe: Probe,
        block: BlockNumber,
        answer: Hash,
        signature: Signature,
    ) -> DispatchResult {
        let info = T::Miners::pool_of(suspect).filter(|info| info.pool.faults() > 0);
        ensure!(
            info.as_ref().is_none_or(|info| Self::has_settled(info.id)),
            Error::<T>::StaleProbe
        );
        let key = info.and_then(|info| Some(info.member(suspect)?.key));
        let key = key.ok_or(Error::<T>::NotReplicated)?;
        Self::drop_dispute_if_lapsed(suspect);
        ensure!(!Disputes::<T>::contains_key(suspect), Error::<T>::AlreadyAccused);

        // A probe from before the last verdict is refused, so that no answer is punished twice.
        let standing = Standings::<T>::get(suspect);
        let verdict =
            standing.history.iter().rfind(|(_, outcome)| *outcome == Outcome::WrongAnswer);
        let earliest = verdict.map_or(0, |&(block, _)| block).max(standing.seated_at);
        let earliest = earliest.max(now::<T>().saturating_sub(DISPUTE_LIFE));
        ensure!((earliest..now::<T>()).contains(&block), Error::<T>::StaleProbe);

        let block_hash = frame_system::Pallet::<T>::block_hash(BlockNumberFor::<T>::from(block));
        let probe = probe.bound_to(&block_hash.into(), accuser);
        let signed =
            Answer { root: probe.root, queries: Fid::of(&probe.query()).0, answers: answer };
        ensure!(T::Miners::is_signed(&signed, key, &signature), Error::<T>::NotSigned);

        let (bond, opened) = (T::DisputeBond::get(), now::<T>());
        T::Currency::hold(&HoldReason::Bond.into(), &accuser.0.into(), bond)?;
        Disputes::<T>::insert(
            suspect,
            Dispute { accuser, bond, opened, probe, answer, votes: Vec::new() },
        );
        Self::wake(suspect, 0);
        Self::deposit_event(Event::Accused { miner: suspect, accuser });
        Ok(())
    }

    pub(crate) fn authorize_vote(
        payload: &MinerPayload<Vote>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        T::Miners::authenticate(payload, signature)?;
        Self::ballot(payload).map_err(invalid_payload)?;
        valid_payload(
            "tacet/vote",
            (payload.miner, payload.work.suspect, payload.work.seed),
            0,
            payload.block,
        )
    }

    pub(crate) fn count_vote(payload: &MinerPayload<Vote>) -> DispatchResult {
        let (Vote { suspect, answer, .. }, (info, mut dispute)) =
            (payload.work.clone(), Self::ballot(payload)?);
        dispute.votes.retain(|&(voter, _)| info.member(voter).is_some());
        dispute.votes.push((payload.miner, answer));
        // Of f+1 that agree one is honest, and so many are left when f others are away.
        if dispute.votes.iter().filter(|(_, other)| *other == answer).count() <= info.pool.faults()
        {
            Disputes::<T>::insert(suspect, dispute);
            return Ok(());
        }
        Disputes::<T>::remove(suspect);
        if answer == dispute.answer {
            Self::dismiss(info.id, suspect, &dispute);
        } else {
            Self::uphold(suspect, &dispute);
        }
        Ok(())
    }

    pub(crate) fn drop_dispute_if_lapsed(suspect: MinerId) {
        if Self::undecided(suspect).is_none() {
            Self::drop_dispute(suspect);
        }
    }

    pub(crate) fn drop_dispute(suspect: MinerId) {
        if let Some(dispute) = Disputes::<T>::take(suspect) {
            Self::return_bond(&dispute);
            Self::deposit_event(Event::Lapsed { miner: suspect, accuser: dispute.accuser });
        }
    }

    /// A record that the pool has lost reads as zeros. When that begins or ends, honest answers to one
    /// probe differ, so none that may span the change is judged.
    fn has_settled(pool: PoolId) -> bool {
        T::Records::loss_changed_at(pool)
            .is_none_or(|at| now::<T>() > at.saturating_add(3 * DISPUTE_LIFE))
    }

    fn undecided(suspect: MinerId) -> Option<Dispute> {
        Disputes::<T>::get(suspect)
            .filter(|open| now::<T>().saturating_sub(open.opened) <= DISPUTE_LIFE)
    }

    /// The dispute that a vote is for, if the voter has a say in it.
    fn ballot(payload: &MinerPayload<Vote>) -> Result<(PoolInfo, Dispute), Error<T>> {
        let Vote { suspect, seed, .. } = payload.work;
        let dispute = Self::undecided(suspect).filter(|dispute| dispute.probe.seed == seed);
        let (info, dispute) =
            T::Miners::pool_of(suspect).zip(dispute).ok_or(Error::<T>::NoDispute)?;
        ensure!(Self::has_settled(info.id), Error::<T>::NoDispute);
        let has_voted = dispute.votes.iter().any(|&(voter, _)| voter == payload.miner);
        ensure!(
            payload.miner != suspect && info.member(payload.miner).is_some() && !has_voted,
            Error::<T>::NoVote
        );
        Ok((info, dispute))
    }

    /// A first wrong answer may come from a bad disk, so it costs pay and no stake.
    fn uphold(suspect: MinerId, dispute: &Dispute) {
        Self::return_bond(dispute);
        if Standings::<T>::get(suspect).wrong_answers > 0 {
            Self::slash(suspect, PENALTY, &[(dispute.accuser, 1)]);
        }
        let mut standing = Standings::<T>::get(suspect);
        standing.wrong_answers = standing.wrong_answers.saturating_add(1);
        Self::record_outcome(&mut standing, Outcome::WrongAnswer);
        Standings::<T>::insert(suspect, standing);
        Self::deposit_event(Event::Upheld { miner: suspect, accuser: dispute.accuser });
    }

    fn dismiss(pool: PoolId, suspect: MinerId, dispute: &Dispute) {
        let (reason, accuser) = (HoldReason::Bond.into(), dispute.accuser.0.into());
        let lost = transfer_held::<T::Currency>(&reason, &accuser, &T::Miners::pot(), dispute.bond);
        T::Miners::add_to_bounty(pool, lost);
        Self::deposit_event(Event::Dismissed { miner: suspect, accuser: dispute.accuser });
    }

    fn return_bond(dispute: &Dispute) {
        let (reason, accuser) = (HoldReason::Bond.into(), dispute.accuser.0.into());
        let _ = T::Currency::release(&reason, &accuser, dispute.bond, Precision::BestEffort);
    }
}
