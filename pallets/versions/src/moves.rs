//! Moving a file to another pool, a version at a time.
//!
//! The copies enter the new pool's table before the file's own entry does, and readers ignore them
//! until then. During a move versions can be added, but none can be repacked or pruned.

use crate::{Config, Error, Event, Head, Heads, Moves, Pallet, Removals, Slots};
use frame_support::pallet_prelude::*;
use tacet_core::{Account, FileId, PoolId, VersionId};

impl<T: Config> Pallet<T> {
    pub(crate) fn copy_version(
        caller: Account,
        id @ VersionId { file, number }: VersionId,
        pool: PoolId,
        max_records: u32,
    ) -> DispatchResult {
        let head = Self::owned(caller, file)?;
        let mut copy = Moves::<T>::get(file).unwrap_or(Head { pool, versions: 0, ..head });
        ensure!(copy.pool == pool && head.pool != pool, Error::<T>::Moving);
        ensure!(!Removals::<T>::contains_key(file, pool), Error::<T>::NotCleared);
        // A second copy does nothing, so that an interrupted move can be run again from its start.
        if Slots::<T>::contains_key((file, pool), number) {
            return Ok(());
        }
        let version = Self::version(head.pool, id).ok_or(Error::<T>::UnknownVersion)?;
        ensure!(version.body.records.len() <= max_records as usize, Error::<T>::BadRecords);
        Self::enter(&copy, version, 0)?;
        copy.versions = copy.versions.saturating_add(1);
        Moves::<T>::insert(file, copy);
        Ok(())
    }

    pub(crate) fn settle_file(
        caller: Account,
        file: FileId,
        pool: PoolId,
        steps: u32,
    ) -> DispatchResult {
        let head = Self::owned(caller, file)?;
        if pool == head.pool {
            Self::abandon_move(file, steps);
            return Ok(());
        }
        let is_whole = |copy: &Head| (copy.pool, copy.versions) == (pool, head.versions);
        Moves::<T>::take(file).filter(is_whole).ok_or(Error::<T>::NotCopied)?;
        let entry = Self::remove_entry(head.pool, head.entry).ok_or(Error::<T>::UnknownFile)?;
        Heads::<T>::insert(file, Head { pool, entry: Self::add_entry(pool, entry)?, ..head });
        Self::deposit_event(Event::Moved { pool, owner: caller, file });
        Self::clear_versions(file, head, steps);
        Ok(())
    }

    pub(crate) fn abandon_move(file: FileId, steps: u32) {
        if let Some(copy) = Moves::<T>::take(file) {
            Self::clear_versions(file, copy, steps);
        }
    }
}
