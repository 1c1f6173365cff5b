//! Invariants for `try_state`: deposits, rent and collateral must match the records behind them,
//! and indexes their roots.

use crate::{
    Agenda, Alarms, ChunkCounts, Config, CronTask, Customers, Faults, Fills, HoldReason, LostPools,
    NextAlarm, Pallet, Records, Rota, Schedule, ShelfChunks, Shelves, Turns, Unaudited, Unserved,
};
use alloc::collections::BTreeMap;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, check_holds};
use tacet_aca::Forest;
use tacet_core::{Balance, Leaf};

impl<T: Config> Pallet<T> {
    /// It reads every record and account, so it is for tests and `try_state` only.
    pub fn do_try_state() -> DispatchResult {
        Self::check_books()?;
        Self::check_indexes()?;
        Self::check_faults()?;
        Self::check_rota()?;
        Self::check_schedule()
    }

    fn check_indexes() -> DispatchResult {
        let mut indexed = BTreeMap::new();
        // A pool that is being wound down drops its leaves with no proofs.
        let is_sound = |pool| !LostPools::<T>::contains_key(pool);
        for (pool, shelf, state) in Shelves::<T>::iter().filter(|it| is_sound(it.0)) {
            let leaves = Self::shelf_index(pool, shelf);
            let fill = Fills::<T>::get((pool, shelf.class())).get(shelf.rank()).copied();
            ensure!(fill.map(usize::from) == Some(leaves.len()), "a shelf's fill is wrong");
            Forest::rebuild(&state, leaves.clone())
                .map_err(|_| "an index differs from its roots")?;
            indexed.extend(leaves.into_iter().map(|(index, leaf)| ((pool, shelf, index), leaf)));

            let chunks: u32 = ChunkCounts::<T>::get((pool, shelf)).into_iter().map(u32::from).sum();
            let total = ShelfChunks::<T>::get(pool).get(&shelf).copied().unwrap_or(0);
            ensure!(chunks == total, "a shelf's count of chunks is wrong");
        }
        let placed = Records::<T>::iter().filter_map(|((pool, owner, fid), record)| {
            let (place, leaf) =
                (record.place?, Leaf { owner, fid, len: record.len, key: record.key });
            is_sound(pool).then_some(((pool, place.shelf, place.index), leaf))
        });
        ensure!(BTreeMap::from_iter(placed) == indexed, "an index differs from its records");
        Ok(())
    }

    fn check_faults() -> DispatchResult {
        let mut unserved = BTreeMap::<_, Balance>::new();
        for (pool, (owner, fid), declarers) in Faults::<T>::iter() {
            let record =
                Self::live((pool, owner, fid)).map_err(|_| "a fault outlives its record")?;
            for miner in declarers.miners.into_iter().filter(|_| record.rate() > 0) {
                *unserved.entry(((pool, owner, record.key), miner)).or_default() += record.rate();
            }
        }
        ensure!(BTreeMap::from_iter(Unserved::<T>::iter()) == unserved, "unserved rent is wrong");
        Ok(())
    }

    fn check_rota() -> DispatchResult {
        for (pool, owner, place) in Rota::<T>::iter() {
            let is_linked = Rota::<T>::get(pool, place.after).is_some_and(|it| it.before == owner);
            let has_turn =
                Turns::<T>::get(pool).is_some_and(|it| Rota::<T>::contains_key(pool, it.owner));
            ensure!(is_linked && has_turn, "a rota is broken");
            let has_records = Records::<T>::iter_key_prefix((pool, owner)).next().is_some();
            ensure!(has_records, "an owner is in line for nothing");
        }
        Ok(())
    }

    fn check_schedule() -> DispatchResult {
        for (key @ (pool, owner, fid), record) in Records::<T>::iter() {
            let (task, due) = (CronTask::Expire, record.expires);
            let expires =
                Schedule::<T>::contains_key((pool, due.to_be_bytes(), (task, owner, fid)))
                    || Agenda::<T>::contains_key(due, (task, key));
            let is_held_back =
                due <= pallet_miners::now::<T>() && Unaudited::<T>::contains_key(key);
            ensure!(expires || is_held_back || record.deleting, "a record never expires");
        }
        let has_alarm = |pool| {
            NextAlarm::<T>::get(pool)
                .is_some_and(|at| Alarms::<T>::contains_key(at.to_be_bytes(), pool))
        };
        ensure!(Schedule::<T>::iter_keys().all(|task| has_alarm(task.0)), "a task has no alarm");
        Ok(())
    }

    fn check_books() -> DispatchResult {
        let deposits = Records::<T>::iter().map(|((_, owner, _), record)| (owner, record.deposit));
        check_holds::<T, T::Currency>(HoldReason::Deposit.into(), deposits)?;
        let rents =
            Customers::<T>::iter().map(|((_, owner, _), customer)| (owner, customer.held()));
        check_holds::<T, T::Currency>(HoldReason::Rent.into(), rents)?;

        let mut pools = BTreeMap::<_, (u32, u64, Balance)>::new();
        let mut customers = BTreeMap::<_, (u32, Balance)>::new();
        for (key @ (pool, owner, _), record) in Records::<T>::iter() {
            let (count, used, collateral) = pools.entry(pool).or_default();
            (*count, *used) = (*count + 1, *used + u64::from(record.len));
            if !record.deleting {
                *collateral += record.collateral;
                let (count, rate) = customers.entry((pool, owner, record.key)).or_default();
                *count += 1;
                *rate += if Unaudited::<T>::contains_key(key) { 0 } else { record.rate() };
            }
        }
        let stored =
            Customers::<T>::iter().map(|(at, customer)| (at, (customer.records, customer.rate)));
        ensure!(
            stored.collect::<BTreeMap<_, _>>() == customers,
            "a customer differs from its records"
        );
        for (id, totals) in pools {
            let pool = T::Pools::info(id).ok_or("a record's pool is gone")?.pool;
            ensure!(
                (pool.records, pool.used, pool.collateral) == totals,
                "a pool differs from its records"
            );
        }
        Ok(())
    }
}
