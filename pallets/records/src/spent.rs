//! Remembering deleted records for as long as their receipts could be replayed.

use crate::{Config, Pallet, RecordKey, SpentBefore, SpentEnds, SpentLog, WeightInfo};
use frame_support::weights::WeightMeter;
use pallet_miners::now;
use tacet_core::limits::RECEIPT_LIFE;

impl<T: Config> Pallet<T> {
    /// Voids every receipt given for this record before now, whether it was used or not.
    pub(crate) fn spend_receipts(key: RecordKey) {
        // Removing an old entry for each new one bounds the log, even if `on_idle` never runs.
        Self::forget_oldest_spent();
        let before = now::<T>().saturating_add(RECEIPT_LIFE);
        SpentBefore::<T>::insert(key, before);
        SpentEnds::<T>::mutate(|(_, end)| {
            SpentLog::<T>::insert(*end, (key, before));
            *end = end.saturating_add(1);
        });
    }

    pub(crate) fn forget_spent(meter: &mut WeightMeter) {
        while meter.try_consume(T::WeightInfo::forget_spent()).is_ok()
            && Self::forget_oldest_spent()
        {}
    }

    fn forget_oldest_spent() -> bool {
        let (first, end) = SpentEnds::<T>::get();
        let lapsed = SpentLog::<T>::get(first).filter(|&(_, before)| before <= now::<T>());
        let Some((key, before)) = lapsed else { return false };
        // The record may have been stored and deleted again since.
        if SpentBefore::<T>::get(key) == before {
            SpentBefore::<T>::remove(key);
        }
        SpentLog::<T>::remove(first);
        SpentEnds::<T>::put((first.saturating_add(1), end));
        true
    }
}
