//! Answering `tacet miner check`.

use crate::{Error, Miner, intake::DISK_RESERVE};
use std::time::UNIX_EPOCH;
use tacet_core::api;
use tacet_wire::{Health, Refusal};

impl Miner {
    /// It blocks.
    pub(crate) fn health(&self) -> Result<Health, Refusal> {
        let (store, finalized) = (&self.storage.store, self.chain.finalized());
        let me = self
            .chain
            .view(finalized, api::miner_with_key(self.identity.key()))
            .map_err(Error::from)?;
        let used = self.seat().map_or(0, |seat| seat.info.pool.used);
        let unfilled = me.map_or(0, |me| me.capacity.saturating_sub(used));
        let free = store.free_bytes().map_err(Error::from)?.saturating_sub(DISK_RESERVE);
        Ok(Health {
            unix_millis: UNIX_EPOCH
                .elapsed()
                .map_or(0, |time| time.as_millis().try_into().unwrap_or(u64::MAX)),
            finalized: finalized.number,
            // With a bucket, the disk is only a cache.
            room: if store.is_cache() && free > 0 { unfilled } else { unfilled.min(free) },
            lacks_records: self.storage.wanted_count() > 0 || self.storage.losses.count() > 0,
        })
    }
}
