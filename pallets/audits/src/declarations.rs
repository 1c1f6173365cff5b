//! A member's word that it has lost records, so that the loss of one costs that one and no other.

use crate::{Challenges, Config, DeclaredAt, Error, Event, Pallet, Period, Standings};
use alloc::collections::BTreeSet;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, Sanctions, invalid_payload, now, valid_payload};
use pallet_records::{Declared, RecordKey};
use tacet_core::{
    MinerId,
    fault::Declaration,
    limits::{DECLARATION_INTERVAL, MAX_DECLARED_RECORDS},
    signed::{MinerPayload, Signature},
};

impl<T: Config> Pallet<T> {
    pub(crate) fn authorize_declaration(
        payload: &MinerPayload<Declaration>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let miner = T::Miners::authenticate(payload, signature)?.id;
        // This stops replays, and bounds the room in blocks that one miner can take.
        let last = DeclaredAt::<T>::get(miner);
        let has_waited =
            last.is_none_or(|at| at.saturating_add(DECLARATION_INTERVAL) <= now::<T>());
        ensure!(has_waited && last < Some(payload.block), InvalidTransaction::Stale);
        let (Declaration { lost, found }, count) = (&payload.work, payload.work.count());
        let is_valid = T::Miners::pool_of(miner).is_some_and(|info| {
            let is_lost =
                |&(owner, fid): &_| T::Records::has_declared((info.id, owner, fid), miner);
            let is_shelved = |&(owner, fid): &_| T::Records::is_shelved((info.id, owner, fid));
            info.member(miner).is_some()
                && (1..=MAX_DECLARED_RECORDS as usize).contains(&count)
                && BTreeSet::from_iter(lost.iter().chain(found)).len() == count
                && lost.iter().all(|record| is_shelved(record) && !is_lost(record))
                && found.iter().all(is_lost)
        });
        ensure!(is_valid, invalid_payload(Error::<T>::BadDeclaration));
        valid_payload("tacet/declare", miner, 0, payload.block)
    }

    /// Acts on a declaration that has been checked.
    pub(crate) fn accept_declaration(miner: MinerId, declaration: Declaration) -> DispatchResult {
        let pool =
            T::Miners::miner(miner).and_then(|it| it.pool).ok_or(Error::<T>::BadDeclaration)?;
        DeclaredAt::<T>::insert(miner, now::<T>());
        let open = Challenges::<T>::get(miner);
        let excused = || open.as_ref().map_or(0, |open| Self::excused(miner, pool, open));
        let before = excused();
        for (owner, fid) in declaration.lost {
            Self::charge_for_loss(miner, (pool, owner, fid));
        }
        // Declaring what was sampled must not save the challenge.
        if excused() != before && Standings::<T>::get(miner).unanswered == 0 {
            Self::record_miss(miner, pool);
        }
        for (owner, fid) in declaration.found {
            T::Records::find((pool, owner, fid), miner);
            Self::deposit_event(Event::DeclaredFound { pool, miner, owner, fid });
        }
        Ok(())
    }

    /// Marks a record as lost by a member, and has its stake pay for that.
    pub(crate) fn charge_for_loss(miner: MinerId, record @ (pool, owner, fid): RecordKey) {
        let since = Standings::<T>::get(miner).seated_at;
        let penalty = T::Records::lose(record, miner, since, Period::<T>::get());
        let compensation = T::Miners::compensate(miner, owner, penalty.compensation);
        let fine = T::Miners::fine(miner, pool, penalty.fine);
        Self::count_slashed(miner, compensation.saturating_add(fine));
        Self::deposit_event(Event::DeclaredLost { pool, miner, owner, fid, compensation });
    }
}
