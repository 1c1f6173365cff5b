//! Making pools, and taking and giving up their seats.

use crate::{
    AuditHooks, Candidates, Claim, Config, Consents, Error, Event, Miners, NextPool, Notices,
    Ousts, Pallet, Pools, Registry, Sanctions, Suspended, Unvetted,
};
use alloc::{collections::BTreeSet, vec::Vec};
use frame_support::pallet_prelude::*;
use sp_runtime::ArithmeticError;
use tacet_core::{
    Miner, MinerId, Pool, PoolId, PoolInfo, Seat,
    limits::{LIST_PAGE_LEN, MAX_SEATS},
};

impl<T: Config> Pallet<T> {
    /// One page of pools, by rising id.
    pub fn pools_from(from: PoolId) -> Vec<PoolInfo> {
        let ids = (from.0..NextPool::<T>::get().0).map(PoolId);
        ids.filter_map(Self::info).take(LIST_PAGE_LEN).collect()
    }

    /// Makes a pool whose members have all agreed already.
    pub(crate) fn open_pool(members: &[MinerId]) -> DispatchResult {
        let pool = Self::offer_seats(members)?;
        members.iter().try_for_each(|&member| Self::join(Self::known(member)?, pool))
    }

    pub(crate) fn offer_seats(members: &[MinerId]) -> Result<PoolId, DispatchError> {
        let count = members.len();
        let distinct = members.iter().collect::<BTreeSet<_>>().len() == count;
        ensure!(count % 3 == 1 && count <= MAX_SEATS as usize && distinct, Error::<T>::BadMembers);
        ensure!(members.iter().all(Miners::<T>::contains_key), Error::<T>::UnknownMiner);

        let id = NextPool::<T>::get();
        NextPool::<T>::put(PoolId(id.0.checked_add(1).ok_or(ArithmeticError::Overflow)?));
        let seats = members.iter().copied().map(Seat::Offered).collect();
        let pool =
            Pool { seats, formed: false, used: 0, records: 0, collateral: 0, has_served: false };
        Pools::<T>::insert(id, pool);
        Self::deposit_event(Event::PoolCreated { pool: id, members: members.to_vec() });
        Ok(id)
    }

    pub(crate) fn join(miner: Miner, id: PoolId) -> DispatchResult {
        ensure!(miner.pool.is_none(), Error::<T>::InPool);
        let pool = Pools::<T>::get(id).ok_or(Error::<T>::UnknownPool)?;
        ensure!(miner.capacity >= pool.used, Error::<T>::CapacityTooLow);
        ensure!(miner.stake >= Self::bond(&pool), Error::<T>::StakeTooLow);
        // With no member left there is nobody to fetch from, or to consent.
        ensure!(!pool.has_served || pool.members().next().is_some(), Error::<T>::NoFreeSeat);

        let (newcomer, claim) = (miner.id, Self::claim(&pool, miner.id)?);
        Miners::<T>::insert(newcomer, Miner { pool: Some(id), ..miner });
        T::AuditHooks::joined(newcomer, &pool);
        if pool.records > 0 {
            Candidates::<T>::insert(newcomer, claim);
            Self::deposit_event(Event::OnProbation { pool: id, miner: newcomer });
        } else {
            let seat = Self::seat_for(&pool, newcomer, claim).ok_or(Error::<T>::NoFreeSeat)?;
            Self::take_seat(newcomer, id, seat, claim);
        }
        Ok(())
    }

    /// Gives a seat to a miner that has joined the pool, and ejects any member that holds it.
    pub(crate) fn take_seat(miner: MinerId, id: PoolId, seat: usize, claim: Claim) {
        if let Some(outgoing) = Pools::<T>::get(id).and_then(|pool| pool.seats.get(seat)?.member())
        {
            T::AuditHooks::replaced(outgoing);
            Self::eject(outgoing);
        }
        Unvetted::<T>::set(miner, (claim == Claim::Unvetted).then_some(()));
        Pools::<T>::mutate_extant(id, |pool| {
            pool.seats.get_mut(seat).into_iter().for_each(|seat| *seat = Seat::Taken(miner));
            pool.formed = Self::is_formed(pool);
        });
        Self::deposit_event(Event::Joined { pool: id, miner });
    }

    pub(crate) fn consent(
        member: &Miner,
        newcomer: MinerId,
        outgoing: Option<MinerId>,
    ) -> DispatchResult {
        let id = member.pool.ok_or(Error::<T>::NotInPool)?;
        let pool = Pools::<T>::get(id).ok_or(Error::<T>::UnknownPool)?;
        ensure!(pool.seat_of(member.id).is_some(), Error::<T>::NotInPool);
        let is_peer = |other| other != member.id && pool.seat_of(other).is_some();
        ensure!(outgoing.is_none_or(is_peer), Error::<T>::NotAPeer);
        Self::known(newcomer)?;
        Consents::<T>::insert(member.id, newcomer);
        Ousts::<T>::set(member.id, outgoing);
        if is_peer(newcomer) && Self::is_admitted(&pool, newcomer) {
            Unvetted::<T>::remove(newcomer);
        }
        Self::deposit_event(Event::Consented { pool: id, member: member.id, newcomer });
        Ok(())
    }

    pub(crate) fn give_up_seat(miner: Miner) -> DispatchResult {
        let id = miner.pool.ok_or(Error::<T>::NotInPool)?;
        let pool = Pools::<T>::get(id).ok_or(Error::<T>::UnknownPool)?;
        let is_candidate = Candidates::<T>::contains_key(miner.id);
        ensure!(is_candidate || Self::can_spare_one(&pool), Error::<T>::StillNeeded);
        if is_candidate || (pool.records == 0 && T::AuditHooks::is_clear(miner.id)) {
            Self::unseat(miner, id, pool, Seat::Vacant);
        } else {
            Self::deposit_event(Event::Leaving { pool: id, miner: miner.id });
            Miners::<T>::insert(miner.id, Miner { leaving: true, ..miner });
        }
        Ok(())
    }

    /// Whether a member in good standing can leave, and 2f+1 such members still hold the records.
    pub(crate) fn can_spare_one(pool: &Pool) -> bool {
        let sound = pool.members().filter(|member| !Suspended::<T>::contains_key(member));
        pool.records == 0 || sound.count() > pool.quorum()
    }

    /// Takes a member or a candidate out of its pool.
    pub(crate) fn unseat(miner: Miner, id: PoolId, mut pool: Pool, left_as: Seat) {
        let seat = pool.seat_of(miner.id);
        T::AuditHooks::unseated(miner.id);
        Self::deposit_event(Event::Left { pool: id, miner: miner.id });
        Self::forget_consent(miner.id);
        Candidates::<T>::remove(miner.id);
        Unvetted::<T>::remove(miner.id);
        Suspended::<T>::remove(miner.id);
        Self::forfeit_award(miner.id, id);
        let capacity = Notices::<T>::take(miner.id).map_or(miner.capacity, |it| it.capacity);
        Miners::<T>::insert(miner.id, Miner { pool: None, leaving: false, capacity, ..miner });

        let Some(seat) = seat else { return };
        pool.seats[seat] = left_as;
        pool.formed = Self::is_formed(&pool);
        let is_deserted = pool.members().next().is_none();
        if is_deserted {
            Self::deposit_event(Event::PoolClosed { pool: id });
        }
        Pools::<T>::set(id, (pool.has_served || !is_deserted).then_some(pool));
    }
}
