//! Verifying a primary's batch of proofs, and carrying it out.

use crate::{Config, CronTask, Error, Event, Pallet, Queues, Records, Tasks, shelves::Draft};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, invalid_payload, now, valid_payload};
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Index, Leaf, Place, PoolId, PoolInfo, Proof, ShelfId, Task,
    limits::MAX_BATCH_PROOFS,
    signed::{Batch, MinerPayload, Signature},
};

/// Waiting longer than this many blocks raises a batch's rank no further, so it stays below responses'.
const MAX_WAIT_RANK: u32 = 200;

/// A batch whose every proof holds.
struct Verified<T> {
    info: PoolInfo,
    shelves: Draft<T>,
    done: Vec<(Task, (ShelfId, Index))>,
}

impl<T: Config> Pallet<T> {
    pub(crate) fn authorize_batch(
        payload: &MinerPayload<Batch>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        T::Pools::authenticate(payload, signature)?;
        let Verified { info, done, .. } = Self::verify(payload).map_err(invalid_payload)?;
        // The pool that has waited longest goes first, so that busy pools cannot fill every block.
        let waited = now::<T>().saturating_sub(Queues::<T>::get(info.id).since).min(MAX_WAIT_RANK);
        let rank = (waited * MAX_BATCH_PROOFS).saturating_add(done.len().saturated_into());
        valid_payload(
            "tacet/prove",
            (info.id, payload.work.first),
            rank.saturated_into(),
            payload.block,
        )
    }

    pub(crate) fn apply_batch(payload: &MinerPayload<Batch>) -> DispatchResult {
        let Verified { info, shelves, done } = Self::verify(payload)?;
        shelves.save();
        Self::dequeue(info.id, &info.pool, payload.miner, done.len());
        done.into_iter().for_each(|(task, place)| Self::carry_out(info.id, task, place));
        Ok(())
    }

    /// Acts on a task whose proof holds.
    pub(crate) fn carry_out(pool: PoolId, task: Task, (shelf, index): (ShelfId, Index)) {
        match task {
            Task::Upload(leaf) => Self::shelve(pool, leaf, shelf, index),
            Task::Delete(leaf) => Self::unshelve(pool, leaf, shelf, index),
        }
    }

    fn verify(payload: &MinerPayload<Batch>) -> Result<Verified<T>, Error<T>> {
        let Batch { first, ref proofs } = payload.work;
        let info = T::Pools::pool_of(payload.miner).ok_or(Error::<T>::NotPrimary)?;
        let queue = Queues::<T>::get(info.id);
        let primaries = queue.primaries(&info.pool, now::<T>());
        ensure!(primaries.contains(&payload.miner), Error::<T>::NotPrimary);
        // Starting at the front, with no gaps, leaves a primary no way to drop an order.
        ensure!(first == queue.first, Error::<T>::WrongTasks);
        ensure!((1..=MAX_BATCH_PROOFS as usize).contains(&proofs.len()), Error::<T>::WrongTasks);

        let mut shelves = Draft::new(info.id);
        let mut done = Vec::with_capacity(proofs.len());
        for (serial, proof) in (first..).zip(proofs) {
            let task = Tasks::<T>::get((info.id, serial)).ok_or(Error::<T>::WrongTasks)?;
            let place = match (task, proof) {
                (Task::Upload(leaf), Proof::Upload(proof)) => shelves.upload(leaf, proof)?,
                (Task::Delete(leaf), Proof::Delete(proof)) => shelves.delete(leaf, proof)?,
                _ => return Err(Error::<T>::WrongTasks),
            };
            done.push((task, place));
        }
        Ok(Verified { info, shelves, done })
    }

    fn shelve(pool: PoolId, leaf @ Leaf { owner, fid, .. }: Leaf, shelf: ShelfId, index: Index) {
        let place = Place { shelf, index, block: now::<T>() };
        Records::<T>::mutate((pool, owner, fid), |record| {
            record.iter_mut().for_each(|record| record.place = Some(place));
        });
        Self::schedule(Self::first_audit(place), CronTask::Audit, (pool, owner, fid));
        Self::set_leaf(pool, shelf, index, Some(leaf));
        Self::deposit_event(Event::Stored { pool, owner, fid, shelf, index });
    }

    fn unshelve(pool: PoolId, Leaf { owner, fid, .. }: Leaf, shelf: ShelfId, index: Index) {
        Self::forget((pool, owner, fid));
        Self::spend_receipts((pool, owner, fid));
        Self::deposit_event(Event::Deleted { pool, owner, fid, shelf, index });
    }
}
