//! Making pools, and taking and giving up their seats.

use crate::{
    AuditHooks, Config, Consents, Error, Event, Miners, NextPool, Pallet, Pools, Registry,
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
        members.iter().try_for_each(|&member| Self::take_seat(Self::known(member)?, pool))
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

    pub(crate) fn take_seat(mut miner: Miner, id: PoolId) -> DispatchResult {
        ensure!(miner.pool.is_none(), Error::<T>::InPool);
        let mut pool = Pools::<T>::get(id).ok_or(Error::<T>::UnknownPool)?;
        ensure!(miner.capacity >= pool.used, Error::<T>::CapacityTooLow);
        ensure!(miner.stake >= Self::bond(&pool), Error::<T>::StakeTooLow);
        // With no member left there is nobody to fetch from, or to consent.
        ensure!(!pool.has_served || pool.members().next().is_some(), Error::<T>::NoFreeSeat);

        let find = |wanted| pool.seats.iter().position(|&seat| seat == wanted);
        let seat = match find(Seat::Offered(miner.id)).or_else(|| find(Seat::Claimable)) {
            Some(seat) => seat,
            None => Self::seat_by_consent(&pool, miner.id)?,
        };
        T::AuditHooks::seated(miner.id, pool.records > 0);
        pool.seats[seat] = Seat::Taken(miner.id);
        pool.formed |= pool.members().count() == pool.seats.len();
        miner.pool = Some(id);
        Self::deposit_event(Event::Joined { pool: id, miner: miner.id });
        Pools::<T>::insert(id, pool);
        Miners::<T>::insert(miner.id, miner);
        Ok(())
    }

    /// The seat that every member has admitted `newcomer` to. Reads stay private only while at most
    /// f members collude, so a seat that was left voluntarily is not open to just anyone.
    fn seat_by_consent(pool: &Pool, newcomer: MinerId) -> Result<usize, Error<T>> {
        let vacant = pool.seats.iter().position(|&seat| seat == Seat::Vacant);
        let unclaimed = || pool.seats.iter().position(|seat| seat.member().is_none());
        let seat = vacant.or_else(unclaimed).ok_or(Error::<T>::NoFreeSeat)?;
        let agreed = pool.members().all(|member| Consents::<T>::get(member) == Some(newcomer));
        ensure!(agreed, Error::<T>::NoConsent);
        pool.members().for_each(Consents::<T>::remove);
        Ok(seat)
    }

    pub(crate) fn consent(member: &Miner, newcomer: MinerId) -> DispatchResult {
        let pool = member.pool.ok_or(Error::<T>::NotInPool)?;
        Self::known(newcomer)?;
        Consents::<T>::insert(member.id, newcomer);
        Self::deposit_event(Event::Consented { pool, member: member.id, newcomer });
        Ok(())
    }

    pub(crate) fn give_up_seat(miner: Miner) -> DispatchResult {
        let id = miner.pool.ok_or(Error::<T>::NotInPool)?;
        let pool = Pools::<T>::get(id).ok_or(Error::<T>::UnknownPool)?;
        ensure!(pool.can_spare_one(), Error::<T>::StillNeeded);
        if pool.records == 0 && T::AuditHooks::is_clear(miner.id) {
            Self::unseat(miner, id, pool, Seat::Vacant);
        } else {
            Self::deposit_event(Event::Leaving { pool: id, miner: miner.id });
            Miners::<T>::insert(miner.id, Miner { leaving: true, ..miner });
        }
        Ok(())
    }

    pub(crate) fn unseat(miner: Miner, id: PoolId, mut pool: Pool, left_as: Seat) {
        if let Some(seat) = pool.seat_of(miner.id) {
            pool.seats[seat] = left_as;
        }
        T::AuditHooks::unseated(miner.id);
        Self::deposit_event(Event::Left { pool: id, miner: miner.id });
        Consents::<T>::remove(miner.id);
        Miners::<T>::insert(miner.id, Miner { pool: None, leaving: false, ..miner });

        let is_deserted = pool.members().next().is_none();
        if is_deserted {
            Self::deposit_event(Event::PoolClosed { pool: id });
        }
        Pools::<T>::set(id, (pool.has_served || !is_deserted).then_some(pool));
    }
}
