//! Clearing versions and releasing records, a bounded number of steps at a time. Each version and
//! each record is one step.

use crate::{Config, Head, Pallet, Releases, Removals, Slots, WeightInfo};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_records::Holds;
use sp_runtime::SaturatedConversion;
use tacet_core::{Fid, FileId, VersionId};

/// The most steps that one block's spare time is used for.
pub const IDLE_STEPS: u32 = 128;

/// The most that one `settle` takes. A file and its attachments settle in one transaction, which must fit a block.
pub const SETTLE_STEPS: u32 = 48;

impl<T: Config> Pallet<T> {
    pub(crate) fn clear_within(spare: Weight) -> Weight {
        if T::WeightInfo::clear(IDLE_STEPS).any_gt(spare) {
            return Weight::zero();
        }
        let steps = if let Some(((_, entry), (head, records))) = Releases::<T>::drain().next() {
            Self::release(&head, entry, records.into(), IDLE_STEPS)
        } else if let Some((file, _, head)) = Removals::<T>::drain().next() {
            Self::clear_versions(file, head, IDLE_STEPS)
        } else {
            0
        };
        T::WeightInfo::clear(steps)
    }

    /// Clears a file's versions from a pool that it has left, and keeps the rest for later.
    /// Returns the steps taken.
    pub(crate) fn clear_versions(file: FileId, head: Head, limit: u32) -> u32 {
        let mut steps = 0;
        for number in Slots::<T>::iter_key_prefix((file, head.pool)) {
            if steps >= limit {
                Removals::<T>::insert(file, head.pool, head);
                break;
            }
            steps += 1;
            if let Some((slot, version)) = Self::withdraw(&head, VersionId { file, number }) {
                steps += Self::release(&head, slot.entry, version.body.records, limit - steps);
            }
        }
        steps
    }

    /// Releases the records that `entry` held, and keeps the rest for later. Returns the steps taken.
    pub(crate) fn release(head: &Head, entry: u32, mut records: Vec<Fid>, limit: u32) -> u32 {
        let steps = limit.min(records.len().saturated_into());
        for fid in records.drain(..steps as usize) {
            // Releasing fails only for a record that is not held, and the entry held each of these.
            let _ = T::Records::release((head.pool, head.owner, fid));
        }
        if !records.is_empty() {
            Releases::<T>::insert((head.pool, entry), (head, BoundedVec::truncate_from(records)));
        }
        steps
    }
}
