//! Doing a pool's overdue tasks in its place. The chain has each shelf's whole index, so it can make the
//! proofs itself, at a far higher cost than that of checking them.

use crate::{
    Config, Deadlines, DueTasks, LostPools, Pallet, Queues, Shelves, Tasks, WeightInfo,
    shelves::Draft,
};
use frame_support::weights::WeightMeter;
use pallet_miners::now;
use tacet_aca::Forest;
use tacet_core::{PoolId, Task, limits::TASK_DEADLINE};

/// The most that one block does, so that idle blocks stay quick to check.
const STEPS_PER_BLOCK: u32 = 16;

impl<T: Config> Pallet<T> {
    /// Gives all the tasks that wait now one deadline, unless earlier ones have one. A pool that proves a
    /// few now and then gains nothing by that.
    pub(crate) fn set_deadline(pool: PoolId) {
        let queue = Queues::<T>::get(pool);
        if queue.first < queue.end && !DueTasks::<T>::contains_key(pool) {
            DueTasks::<T>::insert(pool, queue.end);
            Deadlines::<T>::insert(
                now::<T>().saturating_add(TASK_DEADLINE).to_be_bytes(),
                pool,
                (),
            );
        }
    }

    /// Does tasks whose deadline has passed, the pool that has waited longest first.
    pub(crate) fn do_overdue(meter: &mut WeightMeter) {
        let (now, step) = (now::<T>().to_be_bytes(), T::WeightInfo::do_overdue());
        let mut served = None;
        for _ in 0..STEPS_PER_BLOCK {
            let first = || Deadlines::<T>::iter_keys().next().filter(|&(due, _)| due <= now);
            let Some((due, pool)) =
                served.or_else(first).filter(|_| meter.try_consume(step).is_ok())
            else {
                break;
            };
            Deadlines::<T>::remove(due, pool);
            let is_owed = DueTasks::<T>::get(pool) > Some(Queues::<T>::get(pool).first)
                && !LostPools::<T>::contains_key(pool);
            served = (is_owed && Self::do_first_task(pool).is_some()).then_some((due, pool));
            if served.is_none() {
                DueTasks::<T>::remove(pool);
            }
        }
        served.into_iter().for_each(|(_, pool)| Deadlines::<T>::insert(now, pool, ()));
    }

    fn do_first_task(pool: PoolId) -> Option<()> {
        let (serial, mut shelves) = (Queues::<T>::get(pool).first, Draft::<T>::new(pool));
        let task = Tasks::<T>::get((pool, serial))?;
        let shelf = shelves.shelf_for(task).ok()?;
        let state = Shelves::<T>::get(pool, shelf).unwrap_or_default();
        let mut forest = Forest::rebuild(&state, Self::shelf_index(pool, shelf)).ok()?;
        let place = match task {
            Task::Upload(leaf) => shelves.upload(leaf, &forest.upload(leaf).ok()?),
            Task::Delete(leaf) => {
                let index = *forest.leaves().iter().find(|(_, other)| **other == leaf)?.0;
                shelves.delete(leaf, &forest.delete(index).ok()?)
            }
        };
        let place = place.ok()?;
        shelves.save();
        Tasks::<T>::remove((pool, serial));
        Queues::<T>::mutate(pool, |queue| queue.first = serial.saturating_add(1));
        Self::carry_out(pool, task, place);
        Some(())
    }
}
