//! Leaving a pool that needs its member, once its owners have had time to move their files.

use crate::{
    Bounties, Config, Error, Event, Miners, Notices, Pallet, Pools, Registry, Sanctions, now,
};
use frame_support::{
    pallet_prelude::*,
    traits::{
        fungible::Mutate,
        tokens::{Fortitude, Precision, Preservation},
    },
};
use tacet_core::{BlockNumber, Miner, PoolInfo, Seat};

/// A member's word that it will leave, whatever its pool then holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Notice {
    /// From which block on.
    pub ends: BlockNumber,
    /// The capacity that it gets back then. Until then it has none, so that no new file comes.
    pub capacity: u64,
}

impl<T: Config> Pallet<T> {
    pub(crate) fn start_notice(miner: Miner) -> DispatchResult {
        let id = miner.pool.ok_or(Error::<T>::NotInPool)?;
        let pool = Pools::<T>::get(id).ok_or(Error::<T>::UnknownPool)?;
        ensure!(!Notices::<T>::contains_key(miner.id), Error::<T>::OnNotice);
        if pool.seat_of(miner.id).is_none() || pool.records == 0 {
            return Self::give_up_seat(miner);
        }
        let ends = now::<T>().saturating_add(T::NoticePeriod::get());
        Notices::<T>::insert(miner.id, Notice { ends, capacity: miner.capacity });
        Self::deposit_event(Event::NoticeGiven { pool: id, miner: miner.id, ends });
        Miners::<T>::insert(miner.id, Miner { leaving: true, capacity: 0, ..miner });
        Ok(())
    }

    /// Unseats a member that is leaving, if its pool can spare it or its notice is over. Returns whether
    /// that has left records with no holder.
    pub(crate) fn leave_if_free(miner: Miner) -> bool {
        let Some(PoolInfo { id, pool, .. }) = Self::pool_of(miner.id).filter(|_| miner.leaving)
        else {
            return false;
        };
        let is_over = Notices::<T>::get(miner.id).is_some_and(|notice| notice.ends <= now::<T>());
        if !is_over && !Self::can_spare_one(&pool) {
            return false;
        }
        let is_last = pool.records > 0 && pool.members().eq([miner.id]);
        Self::unseat(miner, id, pool, if is_last { Seat::Claimable } else { Seat::Vacant });
        // Owners would share the bounty, and a miner that is one of them would get its own fines back.
        if is_last {
            let (bounty, keep) = (Bounties::<T>::take(id), Preservation::Preserve);
            let _ = T::Currency::burn_from(
                &Self::pot(),
                bounty,
                keep,
                Precision::BestEffort,
                Fortitude::Polite,
            );
        }
        is_last
    }
}
