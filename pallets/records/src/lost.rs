//! Winding down a pool whose last member was ejected. That happens only once owners have given up all
//! of its records, but the first runtime may have left a pool with live ones half wound down.

use crate::{
    Config, Event, Fills, LostPools, Pallet, Queues, Records, Shelves, Tasks, orders::Record,
};
use pallet_miners::{Registry, Sanctions};
use tacet_core::{Account, Fid, PoolId, SizeClass};

/// The most records, tasks or shelves that are cleared in one block.
const STEPS_PER_BLOCK: u32 = 32;

impl<T: Config> Pallet<T> {
    /// Returns how many steps it took.
    pub(crate) fn wind_down_lost() -> u32 {
        let Some(pool) = LostPools::<T>::iter_keys().next() else { return 0 };
        (0..STEPS_PER_BLOCK)
            .find(|_| !Self::clear_one(pool))
            .map_or(STEPS_PER_BLOCK, |last| last + 1)
    }

    /// Returns whether there is more.
    fn clear_one(pool: PoolId) -> bool {
        let queue = Queues::<T>::get(pool);
        if let Some(((owner, fid), record)) = Records::<T>::iter_prefix((pool,)).next() {
            Self::write_off(pool, owner, fid, record);
        } else if queue.first < queue.end {
            Tasks::<T>::remove((pool, queue.first));
            Queues::<T>::mutate(pool, |queue| queue.first += 1);
        } else if Shelves::<T>::drain_prefix(pool).next().is_none() {
            SizeClass::ALL.into_iter().for_each(|class| Fills::<T>::remove((pool, class)));
            Queues::<T>::remove(pool);
            LostPools::<T>::remove(pool);
            return false;
        }
        true
    }

    /// Each record gets the share of the slashed stake that stood behind it.
    fn write_off(pool: PoolId, owner: Account, fid: Fid, record: Record) {
        if !record.deleting {
            let all = T::Pools::info(pool).map_or(0, |info| info.pool.collateral);
            let compensation = T::Pools::pay_bounty(pool, owner, record.collateral, all);
            Self::retire((pool, owner, fid), &record);
            Self::deposit_event(Event::Lost { pool, owner, fid, compensation });
        }
        Self::forget((pool, owner, fid));
    }
}
