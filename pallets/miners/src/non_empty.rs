//! A dense list of the pools that hold records, from which verifiers are assigned theirs. Pool ids
//! would not do: anyone can make wide gaps in them by opening empty pools.

use crate::{Config, NonEmptyPoolCount, NonEmptyPoolIndex, NonEmptyPools, Pallet};
use tacet_core::PoolId;

impl<T: Config> Pallet<T> {
    pub(crate) fn list_non_empty(pool: PoolId) {
        let place = NonEmptyPoolCount::<T>::get();
        NonEmptyPoolCount::<T>::put(place.saturating_add(1));
        NonEmptyPools::<T>::insert(place, pool);
        NonEmptyPoolIndex::<T>::insert(pool, place);
    }

    /// Removes a pool from the list, and moves the last one into its position.
    pub(crate) fn unlist_non_empty(pool: PoolId) {
        let Some(place) = NonEmptyPoolIndex::<T>::take(pool) else { return };
        let count = NonEmptyPoolCount::<T>::get().saturating_sub(1);
        NonEmptyPoolCount::<T>::put(count);
        if let Some(last) = NonEmptyPools::<T>::take(count).filter(|&last| last != pool) {
            NonEmptyPools::<T>::insert(place, last);
            NonEmptyPoolIndex::<T>::insert(last, place);
        }
    }
}
