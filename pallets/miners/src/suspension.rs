//! Suspending miners, and with them the pools that have too few others.

use crate::{Config, Event, Miners, Pallet, Pools, Suspended, now};
use tacet_core::{MinerId, Pool};

impl<T: Config> Pallet<T> {
    pub(crate) fn change_suspension(miner: MinerId, is_suspended: bool) {
        let Some(pool) = Miners::<T>::get(miner).and_then(|miner| miner.pool) else { return };
        if Suspended::<T>::contains_key(miner) == is_suspended {
            return;
        }
        Suspended::<T>::set(miner, is_suspended.then(now::<T>));
        Pools::<T>::mutate_extant(pool, |pool| pool.formed = Self::is_formed(pool));
        Self::deposit_event(match is_suspended {
            true => Event::Suspended { pool, miner },
            false => Event::Reinstated { pool, miner },
        });
    }

    /// A suspended pool counts as not formed, which every release takes to mean that it is not open.
    pub(crate) fn is_formed(pool: &Pool) -> bool {
        let members = pool.members().count();
        if !pool.has_served {
            return pool.formed || members == pool.seats.len();
        }
        let suspended =
            pool.members().filter(|member| Suspended::<T>::contains_key(member)).count();
        suspended == 0 || members - suspended >= pool.quorum()
    }
}
