//! Taking each epoch's keys, and forgetting the epochs whose stamps are void.

use crate::{Buyers, Config, Error, Event, Issues, OldestEpoch, Pallet, Purchases, WeightInfo};
use alloc::vec::Vec;
use frame_support::{pallet_prelude::*, weights::WeightMeter};
use pallet_miners::{Registry, invalid_payload, now, valid_payload};
use tacet_core::{
    MinerId,
    limits::LIST_PAGE_LEN,
    signed::{MinerPayload, Signature},
    stamp::{Epoch, Issue, KeyNotice, MIN_BUYERS},
};

/// The most entries that one block forgets.
const STEPS_PER_BLOCK: u32 = 256;

impl<T: Config> Pallet<T> {
    /// One page of the miners whose key of an epoch has enough buyers to hide among, and how many stamps each has sold.
    pub fn crowded(epoch: Epoch, after: Option<MinerId>) -> Vec<(MinerId, u32)> {
        let issues = match after.map(|last| Issues::<T>::hashed_key_for(epoch, last)) {
            Some(key) => Issues::<T>::iter_prefix_from(epoch, key),
            None => Issues::<T>::iter_prefix(epoch),
        };
        let crowded = issues.filter(|(_, issue)| issue.buyers >= MIN_BUYERS);
        crowded.map(|(miner, issue)| (miner, issue.sold)).take(LIST_PAGE_LEN).collect()
    }

    pub(crate) fn authorize_notice(
        payload: &MinerPayload<KeyNotice>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let (miner, epoch) = (T::Miners::authenticate(payload, signature)?, payload.work.epoch);
        let is_due = miner.pool.is_some()
            && epoch == Epoch::of(now::<T>())
            && !Issues::<T>::contains_key(epoch, miner.id);
        ensure!(is_due, invalid_payload(Error::<T>::BadKeyNotice));
        valid_payload("tacet/stamp-key", miner.id, 0, payload.block)
    }

    pub(crate) fn accept_notice(miner: MinerId, &KeyNotice { epoch, key }: &KeyNotice) {
        Issues::<T>::insert(epoch, miner, Issue { key, buyers: 0, sold: 0 });
        Self::deposit_event(Event::KeyAnnounced { miner, epoch });
    }

    pub(crate) fn forget_void_within(limit: Weight) -> Weight {
        let mut meter = WeightMeter::with_limit(limit);
        for _ in 0..STEPS_PER_BLOCK {
            let epoch = OldestEpoch::<T>::get();
            if now::<T>() < epoch.void_at() || meter.try_consume(T::WeightInfo::forget()).is_err() {
                break;
            }
            if Purchases::<T>::drain_prefix(epoch).next().is_none()
                && Buyers::<T>::drain_prefix(epoch).next().is_none()
                && Issues::<T>::drain_prefix(epoch).next().is_none()
            {
                OldestEpoch::<T>::put(Epoch(epoch.0 + 1));
            }
        }
        meter.consumed()
    }
}
