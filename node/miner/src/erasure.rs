//! Forgetting promises and erasing records, on finalized state alone.

use crate::{
    Block, Error, Miner,
    snapshots::{self, Shelves},
};
use std::collections::HashSet;
use tacet_core::{
    BlockNumber, Fid, Leaf, PoolId, RecordStatus, api,
    limits::{LIST_PAGE_LEN, RECEIPT_LIFE},
};
use tacet_store::{Companion, Promise};

/// The most records, and the most companions, that one sweep erases from a bucket. Each takes a
/// round trip, for which uploads and the chain's next block wait.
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

    /// Forgets the promises that bind no more, and erases the records that nothing needs.
    /// `shelves` are those of `pool` at the `finalized` block.
    pub(crate) fn sweep(
        &self,
        pool: Option<PoolId>,
        finalized: Block,
        shelves: &Shelves,
    ) -> Result<(), Error> {
        let store = &self.stock.store;
        if finalized.number < store.horizon()? {
            return Ok(());
        }
        let mut discharged = self.promises_at(pool, finalized)?;
        discharged.retain(|&(promise, status)| is_discharged(promise, status, finalized.number));
        if !self.stock.take_suspicion() && discharged.is_empty() {
            return Ok(());
        }
        // Erasing is what makes room on a full disk, so it must not wait for this.
        store
            .set_horizon(finalized.number)
            .or_else(|e| if e.is_disk_full() { Ok(()) } else { Err(e) })?;

        let mut surplus: HashSet<Fid> = store.fids()?.into_iter().collect();
        let mut companions: HashSet<Companion> = store.companions()?.into_iter().collect();
        let mut keep = |leaf: &Leaf| {
            surplus.remove(&leaf.fid);
            for companion in Companion::of(leaf) {
                companions.remove(&companion);
            }
        };
        snapshots::leaves(shelves)
            .chain(snapshots::leaves(&self.snapshots.best()))
            .for_each(&mut keep);
        let mut ledger = self.ledger.lock();
        for (promise @ Promise { leaf, .. }, _) in discharged {
            // One that was renewed meanwhile binds again.
            if ledger.get(&leaf) == Some(promise) {
                store.forget(leaf.owner, leaf.fid)?;
                ledger.remove(&leaf);
            }
        }
        ledger.promises().for_each(|promise| keep(&promise.leaf));
        if store.is_cache() && surplus.len().max(companions.len()) > MAX_REMOTE_ERASURES {
            surplus = surplus.into_iter().take(MAX_REMOTE_ERASURES).collect();
            companions = companions.into_iter().take(MAX_REMOTE_ERASURES).collect();
            self.stock.suspect_surplus();
        }
        companions.into_iter().try_for_each(|companion| store.erase_companion(companion))?;
        if !surplus.is_empty() {
            tracing::info!(
                "Erasing {} records that are deleted or were never ordered",
                surplus.len()
            );
            self.stock.erase(&surplus, &self.snapshots.alive())?;
        }
        Ok(())
    }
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
