//! A block's events as owners care about them.

use crate::{RuntimeEvent, System};
use alloc::vec::Vec;
use pallet_audits::Event as Audit;
use pallet_miners::Event as Miner;
use pallet_records::Event as Record;
use pallet_versions::Event as File;
use tacet_core::{Account, StorageEvent, fault::FaultEvent};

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

/// The suspensions, recoveries and declarations in the current block.
pub fn fault_events() -> Vec<FaultEvent> {
    System::read_events_no_consensus().filter_map(|record| of_faults(record.event)).collect()
}

fn of_faults(event: RuntimeEvent) -> Option<FaultEvent> {
    use FaultEvent::*;
    Some(match event {
        RuntimeEvent::Miners(Miner::Suspended { pool, miner }) => Suspended(pool, miner),
        RuntimeEvent::Miners(Miner::Reinstated { pool, miner }) => Reinstated(pool, miner),
        RuntimeEvent::Audits(Audit::DeclaredLost { pool, miner, owner, fid, compensation }) => {
            DeclaredLost(pool, miner, owner, fid, compensation)
        }
        RuntimeEvent::Audits(Audit::DeclaredFound { pool, miner, owner, fid }) => {
            DeclaredFound(pool, miner, owner, fid)
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use tacet_core::{Fid, MinerId, PoolId};

    #[test]
    fn faults_are_shown_apart_from_the_events_that_released_nodes_decode() {
        let (pool, miner, owner, fid) = (PoolId(1), MinerId(2), Account([3; 32]), Fid::of(b""));
        let lost = Audit::DeclaredLost { pool, miner, owner, fid, compensation: 4 };
        for (event, shown) in [
            (
                RuntimeEvent::Miners(Miner::Suspended { pool, miner }),
                FaultEvent::Suspended(pool, miner),
            ),
            (RuntimeEvent::Audits(lost), FaultEvent::DeclaredLost(pool, miner, owner, fid, 4)),
        ] {
            assert_eq!((of_storage(event.clone()), of_faults(event)), (None, Some(shown)));
        }
    }
}
