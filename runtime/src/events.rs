//! A block's events as owners care about them.

use crate::{RuntimeEvent, System};
use alloc::vec::Vec;
use pallet_records::Event as Record;
use pallet_versions::Event as File;
use tacet_core::{Account, StorageEvent};

/// What happened to records and files in the current block, each with its owner.
pub fn storage_events() -> Vec<(Account, StorageEvent)> {
    System::read_events_no_consensus().filter_map(|record| of_storage(record.event)).collect()
}

fn of_storage(event: RuntimeEvent) -> Option<(Account, StorageEvent)> {
    use StorageEvent::*;
    Some(match event {
        RuntimeEvent::Records(event) => match event {
            Record::Ordered { pool, owner, fid, .. } => (owner, Ordered(pool, fid)),
            Record::Stored { pool, owner, fid, .. } => (owner, Stored(pool, fid)),
            Record::Renewed { pool, owner, fid, .. } => (owner, Renewed(pool, fid)),
            Record::Expired { pool, owner, fid } => (owner, Expired(pool, fid)),
            Record::Deleted { pool, owner, fid, .. } => (owner, Deleted(pool, fid)),
            Record::Lost { pool, owner, fid, .. } => (owner, Lost(pool, fid)),
            _ => return None,
        },
        RuntimeEvent::Versions(event) => match event {
            File::Created { pool, owner, file } => (owner, Created(pool, file)),
            File::Removed { pool, owner, file } => (owner, Removed(pool, file)),
            File::Added { owner, version, .. } => (owner, Added(version)),
            File::Repacked { owner, version } => (owner, Repacked(version)),
            File::Pruned { owner, version } => (owner, Pruned(version)),
            File::Moved { pool, owner, file } => (owner, Moved(pool, file)),
            _ => return None,
        },
        _ => return None,
    })
}
