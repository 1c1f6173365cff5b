//! The pools that hold records, numbered without gaps. Ids have gaps, which anybody can widen.

use crate::{Config, Pallet, Stocked, StockedAt, StockedCount};
use tacet_core::PoolId;

impl<T: Config> Pallet<T> {
    pub(crate) fn list_stocked(pool: PoolId) {
        let place = StockedCount::<T>::get();
        StockedCount::<T>::put(place.saturating_add(1));
        Stocked::<T>::insert(place, pool);
        StockedAt::<T>::insert(pool, place);
    }

    /// The last pool takes its place.
    pub(crate) fn unlist_stocked(pool: PoolId) {
        let Some(place) = StockedAt::<T>::take(pool) else { return };
        let count = StockedCount::<T>::get().saturating_sub(1);
        StockedCount::<T>::put(count);
        if let Some(last) = Stocked::<T>::take(count).filter(|&last| last != pool) {
            Stocked::<T>::insert(place, last);
            StockedAt::<T>::insert(last, place);
        }
    }

    pub(crate) fn nth_stocked_besides(own: PoolId, nth: u64) -> Option<PoolId> {
        let own = StockedAt::<T>::get(own);
        let others = StockedCount::<T>::get().saturating_sub(own.is_some().into());
        let place = u32::try_from(nth.checked_rem(others.into())?).ok()?;
        Stocked::<T>::get(place + u32::from(own.is_some_and(|own| place >= own)))
    }
}
