//! What falls due for records. Pools take turns, so that one pool's backlog holds up no other.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use crate::{Alarms, Auditor, Config, Event, NextAlarm, Pallet, RecordKey, Schedule};
use alloc::collections::VecDeque;
use frame_support::pallet_prelude::*;
use pallet_miners::now;
use tacet_core::{Account, BlockNumber, Fid, Index, PoolId, ShelfId, limits::MIN_ANSWER_TIME};

/// The most cron tasks in one block.
pub(crate) const TASKS_PER_BLOCK: u32 = 64;

/// A block's number in big-endian, so that storage keys sort by it.
pub type Due = [u8; 4];

/// What falls due for a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum CronTask {
    /// Members have had time to fetch it, so audits may sample it.
    Audit,
    /// Its term and grace are over.
    Expire,
    /// It ended a period ago, so its chunks at this place leave the audits' population.
    Vacate(ShelfId, Index),
}

impl<T: Config> Pallet<T> {
    /// Has `task` run for a record in block `due`, or as soon after as its pool's turn comes.
    pub fn schedule(due: BlockNumber, task: CronTask, (pool, owner, fid): RecordKey) {
        Schedule::<T>::insert((pool, due.to_be_bytes(), (task, owner, fid)), ());
        if NextAlarm::<T>::get(pool).is_none_or(|alarm| due < alarm) {
            Self::set_alarm(pool, Some(due));
        }
    }

    pub(crate) fn cancel(due: BlockNumber, task: CronTask, (pool, owner, fid): RecordKey) {
        Schedule::<T>::remove((pool, due.to_be_bytes(), (task, owner, fid)));
    }

    /// Runs the tasks that are due, one of each pool in turn. Returns how many steps that took, and how many of
    /// them were expiries, which cost more.
    pub(crate) fn run_cron() -> (u32, u32) {
        let now = now::<T>();
        let ringing = Alarms::<T>::iter_keys().take_while(|&(at, _)| at <= now.to_be_bytes());
        let mut pools = VecDeque::from_iter(ringing.take(TASKS_PER_BLOCK as usize).map(|it| it.1));
        let (served, mut steps, mut expiries) = (pools.clone(), 0, 0);
        while steps < TASKS_PER_BLOCK
            && let Some(pool) = pools.pop_front()
        {
            steps += 1;
            if let Some((due, (task, owner, fid))) = Self::first_task(pool).filter(|it| it.0 <= now)
            {
                Self::cancel(due, task, (pool, owner, fid));
                Self::run_task(due, task, (pool, owner, fid));
                expiries += u32::from(task == CronTask::Expire);
                pools.push_back(pool);
            }
        }
        // A pool with a backlog goes behind all those that have not had their turn.
        for pool in served {
            let next = Self::first_task(pool).map(|(due, _)| due.max(now.saturating_add(1)));
            Self::set_alarm(pool, next);
        }
        (steps, expiries)
    }

    fn first_task(pool: PoolId) -> Option<(BlockNumber, (CronTask, Account, Fid))> {
        let (due, task) = Schedule::<T>::iter_key_prefix((pool,)).next()?;
        Some((BlockNumber::from_be_bytes(due), task))
    }

    fn set_alarm(pool: PoolId, block: Option<BlockNumber>) {
        if let Some(old) = NextAlarm::<T>::mutate(pool, |alarm| core::mem::replace(alarm, block)) {
            Alarms::<T>::remove(old.to_be_bytes(), pool);
        }
        block.into_iter().for_each(|block| Alarms::<T>::insert(block.to_be_bytes(), pool, ()));
    }

    /// Comparing the block skips a stale task, left by an earlier term or an earlier record of the
    /// same bytes.
    fn run_task(due: BlockNumber, task: CronTask, key: RecordKey) {
        let (pool, owner, fid) = key;
        match (task, Self::live(key)) {
            (CronTask::Vacate(shelf, index), _) => Self::recount(pool, shelf, index),
            (CronTask::Audit, Ok(record)) => {
                if let Some(place) = record.place.filter(|&it| Self::first_audit(it) == due) {
                    Self::give_back_unaudited(key, &record);
                    Self::recount(pool, place.shelf, place.index);
                    Self::join_rota(pool, owner);
                }
            }
            // Its end would excuse a miner that has lost it. It stays for nothing, and is not drawn again.
            (CronTask::Expire, Ok(record))
                if record.expires <= due && T::Audits::holds_back(key) =>
            {
                Self::pause_rent(key, &record, 0);
                Self::schedule(now::<T>().saturating_add(MIN_ANSWER_TIME), task, key);
            }
            (CronTask::Expire, Ok(record)) if record.expires <= due => {
                Self::deposit_event(Event::Expired { pool, owner, fid });
                Self::start_deleting(key, record);
            }
            _ => {}
        }
    }
}
