//! Paying for stamps.

use crate::{Buyers, Config, Error, Event, Issues, Pallet, Purchases};
use frame_support::{
    pallet_prelude::*,
    traits::{fungible::Mutate, tokens::Preservation},
};
use pallet_miners::{Registry, now};
use sp_runtime::AccountId32;
use tacet_core::{
    Account, Balance, PoolId,
    stamp::{Epoch, MAX_PURCHASE, Request},
};

impl<T: Config> Pallet<T> {
    pub(crate) fn sell(
        payer: &AccountId32,
        pool: PoolId,
        epoch: Epoch,
        count: u32,
        max_price: Balance,
        requests: &[Request],
    ) -> DispatchResult {
        ensure!((1..=MAX_PURCHASE).contains(&count), Error::<T>::BadCount);
        ensure!(epoch.is_valid_at(now::<T>()), Error::<T>::NoKey);
        let info = T::Miners::info(pool).ok_or(Error::<T>::NotAMember)?;
        let (price, buyer) = (T::Miners::stamp_price(&info), Account::of(payer));
        ensure!(price <= max_price, Error::<T>::StampTooDear);
        let cost = price.saturating_mul(count.into());
        for &request @ (miner, _) in requests {
            let operator = info.member(miner).ok_or(Error::<T>::NotAMember)?.operator;
            let mut issue = Issues::<T>::get(epoch, miner).ok_or(Error::<T>::NoKey)?;
            ensure!(
                !Purchases::<T>::contains_key(epoch, (request, count)),
                Error::<T>::AlreadyBought
            );
            Purchases::<T>::insert(epoch, (request, count), ());
            // A miner knows its own reads, so its stamps hide nobody.
            if buyer != operator {
                let is_new = !Buyers::<T>::contains_key(epoch, (miner, buyer));
                Buyers::<T>::insert(epoch, (miner, buyer), ());
                issue.buyers = issue.buyers.saturating_add(is_new.into());
                issue.sold = issue.sold.saturating_add(count);
                Issues::<T>::insert(epoch, miner, issue);
            }
            T::Currency::transfer(payer, &operator.0.into(), cost, Preservation::Preserve)?;
            T::Miners::credit(miner, cost);
            Self::deposit_event(Event::Bought { miner, buyer, count, cost });
        }
        Ok(())
    }
}
