//! A member's word that it has lost records, so that the loss of one costs that one and no other.

use crate::{Challenges, Config, DeclaredAt, Error, Event, Pallet, Period, Standings};
use alloc::collections::BTreeSet;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, Sanctions, invalid_payload, now, valid_payload};
use pallet_records::Declared;
use tacet_core::{
    MinerId,
    fault::Declaration,
    limits::MAX_DECLARED_RECORDS,
    signed::{MinerPayload, Signature},
};

impl<T: Config> Pallet<T> {
    pub(crate) fn authorize_declaration(
        payload: &MinerPayload<Declaration>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let miner = T::Miners::authenticate(payload, signature)?.id;
        // This stops replays, and more than one declaration a block.
        ensure!(DeclaredAt::<T>::get(miner) < Some(payload.block), InvalidTransaction::Stale);
        let Declaration { lost, found } = &payload.work;
        let (count, period) = (payload.work.count(), Period::<T>::get());
        let is_valid = T::Miners::pool_of(miner).is_some_and(|info| {
            let is_lost = |&(owner, fid): &_| T::Records::is_lost((info.id, owner, fid), miner);
            let is_shelved =
                |&(owner, fid): &_| T::Records::penalty((info.id, owner, fid), period).is_some();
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
        let (before, mut paid) = (excused(), 0u128);
        for (owner, fid) in declaration.lost {
            let penalty = T::Records::penalty((pool, owner, fid), Period::<T>::get()).unwrap_or(0);
            let compensation = T::Miners::compensate(miner, owner, penalty);
            paid = paid.saturating_add(compensation);
            T::Records::set_lost((pool, owner, fid), miner, true);
            Self::deposit_event(Event::DeclaredLost { pool, miner, owner, fid, compensation });
        }
        Self::count_slashed(miner, paid);
        // Declaring what was sampled must not save the challenge.
        if excused() != before && Standings::<T>::get(miner).unanswered == 0 {
            Self::record_miss(miner, pool);
        }
        for (owner, fid) in declaration.found {
            T::Records::set_lost((pool, owner, fid), miner, false);
            Self::deposit_event(Event::DeclaredFound { pool, miner, owner, fid });
        }
        Ok(())
    }
}
