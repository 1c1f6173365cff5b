//! A pool's queue of tasks, and whose turn it is to prove them.

use crate::{Config, Event, Pallet, Queues, Tasks};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, now};
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Backlog, BlockNumber, MinerId, Pool, PoolId, Task,
    limits::{MAX_BATCH_PROOFS, PRIMARY_TIMEOUT},
};

/// The ends of a pool's queue, and whose turn it is to prove it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Queue {
    /// The serial number of the first task.
    pub first: u64,
    /// The serial number that the next task gets.
    pub end: u64,
    /// The seat whose turn it is. If that seat is free, the turn is the next taken one's.
    pub turn: u8,
    /// The block in which the turn began, or the queue stopped being empty.
    pub since: BlockNumber,
}

impl Queue {
    /// Who may prove in `block`: the primary, and one more member for each timeout gone by.
    /// A late primary keeps its right, since any valid batch is as good as another.
    pub(crate) fn primaries(&self, pool: &Pool, block: BlockNumber) -> Vec<MinerId> {
        let timeouts = (block.saturating_sub(self.since) / PRIMARY_TIMEOUT) as usize;
        let rotation = pool.seats.iter().cycle().skip(self.turn.into()).take(pool.seats.len());
        rotation.filter_map(|seat| seat.member()).take(timeouts.saturating_add(1)).collect()
    }
}

impl<T: Config> Pallet<T> {
    /// What a pool must prove next, and who may in the next block.
    pub fn backlog(pool: PoolId) -> Backlog {
        let queue = Queues::<T>::get(pool);
        let serials = (queue.first..queue.end).take(MAX_BATCH_PROOFS as usize);
        let next_block = now::<T>().saturating_add(1);
        let primaries = T::Pools::info(pool).map(|info| queue.primaries(&info.pool, next_block));
        Backlog {
            first: queue.first,
            tasks: serials.filter_map(|serial| Tasks::<T>::get((pool, serial))).collect(),
            primaries: primaries.unwrap_or_default(),
        }
    }

    pub(crate) fn enqueue(pool: PoolId, task: Task) {
        Queues::<T>::mutate(pool, |queue| {
            if queue.first == queue.end {
                queue.since = now::<T>();
            }
            Tasks::<T>::insert((pool, queue.end), task);
            queue.end = queue.end.saturating_add(1);
        });
    }

    /// Drops the tasks that `prover` proved, and passes the turn to the seat after its own.
    pub(crate) fn dequeue(id: PoolId, pool: &Pool, prover: MinerId, count: usize) {
        Queues::<T>::mutate(id, |queue| {
            let primaries = queue.primaries(pool, now::<T>());
            for &miner in primaries.iter().take_while(|&&miner| miner != prover) {
                Self::deposit_event(Event::PassedOver { pool: id, miner });
            }
            let first = queue.first.saturating_add(count as u64);
            (queue.first..first).for_each(|serial| Tasks::<T>::remove((id, serial)));
            let turn = pool.seat_of(prover).map_or(0, |seat| seat + 1).saturated_into();
            *queue = Queue { first, turn, since: now::<T>(), ..*queue };
        });
    }
}
