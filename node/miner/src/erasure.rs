//! Forgetting promises and erasing records, on finalized state alone.

use crate::{
    Error, Membership, Miner,
    snapshots::{self, Shelves},
};
use std::collections::HashSet;
use tacet_core::{
    BlockNumber, Fid, Leaf, PoolId, RecordStatus, api,
    limits::{LIST_PAGE_LEN, RECEIPT_LIFE},
};
use tacet_node_api::Block;
use tacet_store::{AuditFile, Promise};

/// The most records, and the most audit files, that one sweep erases from a bucket. Each takes a
/// round trip, which holds up uploads and the handling of the next block.
const MAX_REMOTE_ERASURES: usize = 16;

impl Miner {
    /// Each promise, with what the chain says of its record at `block`.
    pub(crate) fn promises_at(
        &self,
        pool: Option<PoolId>,
        block: Block,
    ) -> Result<Vec<(Promise, RecordStatus)>, Error> {
        let promises: Vec<Promise> = self.ledger.lock().promises().collect();
        let mut statuses = Vec::new();
        for page in promises.chunks(LIST_PAGE_LEN) {
            let records = page.iter().map(|promise| (promise.leaf.owner, promise.leaf.fid));
            statuses.extend(match pool {
                Some(pool) => self.chain.view(block, api::records(pool, records.collect()))?,
                None => vec![RecordStatus::Absent { spent_before: 0 }; page.len()],
            });
        }
        Ok(promises.into_iter().zip(statuses).collect())
    }

    /// Forgets the promises whose receipts can no longer be used, and erases the records that
    /// nothing needs. `shelves` are those of its `seat` at the `finalized` block.
    pub(crate) fn sweep(
        &self,
        seat: Option<&Membership>,
        finalized: Block,
        shelves: &Shelves,
    ) -> Result<(), Error> {
        let (store, pool) = (&self.storage.store, seat.map(|seat| seat.info.id));
        if finalized.number < store.horizon()? {
            return Ok(());
        }
        let mut discharged = self.promises_at(pool, finalized)?;
        discharged.retain(|&(promise, status)| is_discharged(promise, status, finalized.number));
        if !self.storage.take_sweep_request() && discharged.is_empty() {
            return Ok(());
        }

        let mut unneeded: HashSet<Fid> = store.fids()?.into_iter().collect();
        let mut audit_files: HashSet<AuditFile> = store.audit_files()?.into_iter().collect();
        let kept = self.set_aside(seat, finalized, &unneeded, shelves)?;
        // A full disk must not stop the sweep, since only erasing can make room.
        store.set_horizon(finalized.number).or_else(unless_full)?;
        unneeded.retain(|fid| !kept.contains(fid));
        audit_files.retain(|file| match file {
            AuditFile::Tags(fid, _) => !kept.contains(fid),
            AuditFile::Powers(_) => kept.is_empty(),
        });
        let mut keep = |leaf: &Leaf| {
            unneeded.remove(&leaf.fid);
            for file in AuditFile::of(leaf) {
                audit_files.remove(&file);
            }
        };
        snapshots::leaves(shelves)
            .chain(snapshots::leaves(&self.snapshots.best()))
            .for_each(&mut keep);
        let mut ledger = self.ledger.lock();
        for (promise @ Promise { leaf, .. }, _) in discharged {
            // A promise that was renewed since the list was read must be kept.
            if ledger.get(&leaf) == Some(promise) {
                store.forget(leaf.owner, leaf.fid)?;
                ledger.remove(&leaf);
            }
        }
        ledger.promises().for_each(|promise| keep(&promise.leaf));
        if store.is_cache() && unneeded.len().max(audit_files.len()) > MAX_REMOTE_ERASURES {
            unneeded = unneeded.into_iter().take(MAX_REMOTE_ERASURES).collect();
            audit_files = audit_files.into_iter().take(MAX_REMOTE_ERASURES).collect();
            self.storage.request_sweep();
        }
        audit_files.into_iter().try_for_each(|file| store.erase_audit_file(file))?;
        if !unneeded.is_empty() {
            tracing::info!(
                "Erasing {} records that are deleted or were never ordered",
                unneeded.len()
            );
            self.storage.erase(&unneeded, &self.snapshots.alive())?;
        }
        Ok(())
    }

    /// Those of the `stored` records that are an earlier pool's. Losing a seat says nothing of what
    /// their owners want, so it erases none.
    fn set_aside(
        &self,
        seat: Option<&Membership>,
        finalized: Block,
        stored: &HashSet<Fid>,
        shelves: &Shelves,
    ) -> Result<HashSet<Fid>, Error> {
        let (store, pool) = (&self.storage.store, seat.map(|seat| seat.info.id));
        let (last, before) = (store.last_pool()?, store.kept()?);
        let has_left = match (last, seat) {
            (Some(last), _) => last.is_some() && last != pool,
            (None, None) => true,
            // A folder of the first release names no pool. If the miner took its seat after the folder's
            // last sweep, the records may be those of a pool that ejected it meanwhile.
            (None, Some(seat)) => {
                let seated_at = self.chain.view(finalized, api::standing(seat.miner))?.seated_at;
                (1..seated_at).contains(&store.horizon()?)
            }
        };
        let mut kept = if has_left { stored.clone() } else { &before & stored };
        for leaf in snapshots::leaves(shelves) {
            kept.remove(&leaf.fid);
        }
        if kept != before {
            // A list that is only too long does no harm, so a full disk need not stop the sweep.
            store
                .set_kept(&kept)
                .or_else(|error| if has_left { Err(error) } else { unless_full(error) })?;
        }
        if has_left && !kept.is_empty() {
            tracing::warn!(
                "A miner has left its pool, and keeps its {} records. To erase them, remove {} and restart",
                kept.len(),
                store.kept_list().display()
            );
        }
        if last != Some(pool) {
            store.set_last_pool(pool).or_else(unless_full)?;
        }
        Ok(kept)
    }
}

fn unless_full(error: tacet_store::Error) -> Result<(), tacet_store::Error> {
    if error.is_disk_full() { Ok(()) } else { Err(error) }
}

/// Whether a promise can no longer be needed, given its record's status at a finalized block.
fn is_discharged(promise: Promise, status: RecordStatus, finalized: BlockNumber) -> bool {
    match status {
        RecordStatus::Absent { spent_before } => {
            promise.expires <= finalized || promise.expires < spent_before
        }
        // The index keeps the record from now on, and its deletion will spend the receipt.
        RecordStatus::Stored(_) => promise.expires <= finalized.saturating_add(RECEIPT_LIFE),
        RecordStatus::Ordered | RecordStatus::Deleting => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tacet_core::{Account, Place, ShelfId};

    fn discharged(expires: BlockNumber, status: RecordStatus, finalized: BlockNumber) -> bool {
        let leaf = Leaf { owner: Account([0; 32]), fid: Fid::of(b""), len: 0, key: [0; 32] };
        is_discharged(Promise { leaf, expires }, status, finalized)
    }

    #[test]
    fn an_unused_promise_binds_until_its_last_block_is_final() {
        let absent = RecordStatus::Absent { spent_before: 0 };
        assert!(!discharged(700, absent, 699));
        assert!(discharged(700, absent, 700));
    }

    #[test]
    fn an_ordered_record_is_kept_past_its_receipt_until_it_is_indexed() {
        let stored = RecordStatus::Stored(Place { shelf: ShelfId(0), index: 1, block: 5 });
        assert!(!discharged(700, RecordStatus::Ordered, 9000));
        assert!(discharged(700, stored, 100));
        assert!(!discharged(701, stored, 100), "this receipt could outlive a delete in block 101");
    }

    #[test]
    fn a_delete_discharges_only_the_receipts_that_it_spends() {
        let deleted = RecordStatus::Absent { spent_before: 700 };
        assert!(discharged(699, deleted, 100));
        assert!(!discharged(700, deleted, 100));
    }
}
