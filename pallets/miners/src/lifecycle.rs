//! Registering, changing and removing miners.

use crate::{
    AuditHooks, Config, Error, Event, HoldReason, Keys, Miners, NextMiner, Notices, Offers, Pallet,
    Pools, Registry, Suspended, invalid_payload, now, valid_payload,
};
use alloc::vec::Vec;
use frame_support::{
    pallet_prelude::*,
    traits::{fungible::MutateHold, tokens::Precision},
};
use frame_system::{ensure_signed, pallet_prelude::OriginFor};
use sp_runtime::{AccountId32, ArithmeticError};
use tacet_core::{
    Account, Balance, BlockNumber, Endpoint, Miner, MinerId, MinerKey, Price,
    limits::{LIST_PAGE_LEN, MAX_TERM},
    signed::{MinerPayload, Registration, Signature},
};

/// Announcing is free, so a miner may do it only once in this many blocks.
const MOVE_INTERVAL: BlockNumber = 4;

impl<T: Config> Pallet<T> {
    /// One page of miners, by rising id.
    pub fn miners_from(from: MinerId) -> Vec<Miner> {
        let ids = (from.0..NextMiner::<T>::get().0).map(MinerId);
        ids.filter_map(Miners::<T>::get).take(LIST_PAGE_LEN).collect()
    }

    /// The miner that has this key.
    pub fn miner_with_key(key: MinerKey) -> Option<Miner> {
        Miners::<T>::get(Keys::<T>::get(key)?)
    }

    pub(crate) fn known(id: MinerId) -> Result<Miner, Error<T>> {
        Miners::<T>::get(id).ok_or(Error::<T>::UnknownMiner)
    }

    pub(crate) fn operated_by(origin: OriginFor<T>, id: MinerId) -> Result<Miner, DispatchError> {
        let signer = Account::of(&ensure_signed(origin)?);
        let miner = Self::known(id)?;
        ensure!(miner.operator == signer, Error::<T>::NotOperator);
        Ok(miner)
    }

    /// Without this anyone could register a stranger's key, and take its miner's place.
    pub(crate) fn check_key_proof(
        operator: &AccountId32,
        key: MinerKey,
        proof: &Signature,
    ) -> DispatchResult {
        let registration = Registration { operator: Account::of(operator) };
        ensure!(Self::is_signed(&registration, key, proof), Error::<T>::BadKeyProof);
        Ok(())
    }

    pub(crate) fn add_miner(
        operator: &AccountId32,
        key: MinerKey,
        endpoint: Option<Endpoint>,
        capacity: u64,
        price: Price,
        stake: Balance,
    ) -> Result<MinerId, DispatchError> {
        ensure!(stake >= T::MinStake::get(), Error::<T>::StakeTooLow);
        ensure!(!Keys::<T>::contains_key(key), Error::<T>::KeyTaken);
        T::Currency::hold(&HoldReason::Stake.into(), operator, stake)?;

        let id = NextMiner::<T>::get();
        NextMiner::<T>::put(MinerId(id.0.checked_add(1).ok_or(ArithmeticError::Overflow)?));
        Keys::<T>::insert(key, id);
        Self::deposit_event(Event::Registered { miner: id, operator: operator.clone(), stake });
        let (operator, moved_at) = (Account::of(operator), now::<T>());
        let miner = Miner {
            id,
            operator,
            key,
            endpoint,
            moved_at,
            capacity,
            price,
            stake,
            pool: None,
            leaving: false,
        };
        Miners::<T>::insert(id, miner);
        Ok(id)
    }

    pub(crate) fn change(
        mut miner: Miner,
        endpoint: Option<Endpoint>,
        capacity: Option<u64>,
        price: Option<Price>,
    ) -> DispatchResult {
        if endpoint.is_some() {
            (miner.endpoint, miner.moved_at) = (endpoint, now::<T>());
        }
        if let Some(capacity) = capacity {
            let used = miner.pool.and_then(Pools::<T>::get).map_or(0, |pool| pool.used);
            ensure!(capacity == 0 || capacity >= used, Error::<T>::CapacityTooLow);
            ensure!(!Notices::<T>::contains_key(miner.id), Error::<T>::OnNotice);
            miner.capacity = capacity;
        }
        // Its owners cannot move their files, so they would have to renew at any price.
        let is_rise = price.is_some_and(|price| price > miner.price);
        ensure!(!(is_rise && Suspended::<T>::contains_key(miner.id)), Error::<T>::PriceFrozen);
        miner.price = price.unwrap_or(miner.price);
        Self::deposit_event(Event::Updated { miner: miner.id });
        Miners::<T>::insert(miner.id, miner);
        Ok(())
    }

    pub(crate) fn change_offer(
        miner: MinerId,
        longest_term: Option<BlockNumber>,
        stamp_price: Option<Balance>,
    ) -> DispatchResult {
        let mut offer = Offers::<T>::get(miner);
        offer.longest_term = longest_term.unwrap_or(offer.longest_term);
        offer.stamp_price = stamp_price.unwrap_or(offer.stamp_price);
        // A shorter one would turn owners out sooner than a notice does.
        let allowed = T::NoticePeriod::get().min(MAX_TERM)..=MAX_TERM;
        ensure!(allowed.contains(&offer.longest_term), Error::<T>::BadLongestTerm);
        Offers::<T>::insert(miner, offer);
        Self::deposit_event(Event::Updated { miner });
        Ok(())
    }

    pub(crate) fn retire(miner: Miner) -> DispatchResult {
        ensure!(miner.pool.is_none(), Error::<T>::InPool);
        let (operator, stake) = (miner.operator.0.into(), miner.stake);
        T::Currency::release(&HoldReason::Stake.into(), &operator, stake, Precision::BestEffort)?;
        T::AuditHooks::removed(miner.id);
        Keys::<T>::remove(miner.key);
        Offers::<T>::remove(miner.id);
        Miners::<T>::remove(miner.id);
        Self::deposit_event(Event::Deregistered { miner: miner.id, stake });
        Ok(())
    }

    pub(crate) fn authorize_move(
        payload: &MinerPayload<Endpoint>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let miner = Self::authenticate(payload, signature)?;
        // Using the payload's block also stops an old announcement from being replayed.
        let has_waited = payload.block >= miner.moved_at.saturating_add(MOVE_INTERVAL);
        if miner.endpoint.is_some_and(|endpoint| endpoint == payload.work || !has_waited) {
            return Err(invalid_payload(Error::<T>::NeedlessMove));
        }
        valid_payload("tacet/announce", payload.miner, 0, payload.block)
    }
}
