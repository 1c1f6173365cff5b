//! The records that a miner has, in the forms that reads need, and those that it lacks.

use crate::{MemoryBudget, faults::Losses, memory::Rows, snapshots::Snapshot};
use parking_lot::Mutex;
use std::{
    collections::{HashMap, HashSet},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};
use tacet_core::{Fid, Leaf};
use tacet_store::{Error, Mapped, Store};
use tokio::sync::Notify;

/// Linux allows a process about 65,000 maps, and a node may host several miners.
const MAX_KEPT_MAPS: usize = 8192;

/// The most erased records that one sweep keeps mapped for reads under way.
const MAX_LINGERING: usize = 512;

pub struct Storage {
    pub store: Store,
    pub transformed: Rows,
    pub losses: Losses,
    /// Mapping costs a page fault for every few pages, so maps are kept from scan to scan.
    maps: Mutex<HashMap<Fid, Arc<Mapped>>>,
    /// Records found missing or damaged, or whose tags or powers were.
    wanted: Mutex<HashSet<Fid>>,
    /// Those of them that an audit has sampled, which are fetched first.
    sampled: Mutex<HashSet<Fid>>,
    newly_wanted: Notify,
    /// Set when the store may hold something that nothing needs.
    needs_sweep: AtomicBool,
}

impl Storage {
    pub fn new(store: Store, memory: Arc<MemoryBudget>) -> Self {
        Self {
            store,
            transformed: Rows::within(memory),
            losses: Losses::default(),
            sampled: Mutex::default(),
            maps: Mutex::default(),
            wanted: Mutex::default(),
            newly_wanted: Notify::new(),
            needs_sweep: true.into(),
        }
    }

    /// A record of `snapshot`, unchecked. One that is not there becomes wanted.
    pub fn row(&self, snapshot: &Snapshot, leaf: &Leaf) -> Option<Arc<Mapped>> {
        // Erasure gives the snapshot the map before it removes the file, so one of the two has it.
        let row =
            self.map(leaf.fid, leaf.len).or_else(|| snapshot.erased.lock().get(&leaf.fid).cloned());
        if row.is_none() {
            self.want(leaf.fid);
        }
        row
    }

    /// Erases records, and leaves their bytes in memory with the snapshots that list them.
    pub fn erase(&self, fids: &HashSet<Fid>, snapshots: &[Arc<Snapshot>]) -> Result<(), Error> {
        let mut lingering = HashMap::new();
        for snapshot in snapshots {
            for leaf in snapshot.leaves.values().filter(|leaf| fids.contains(&leaf.fid)) {
                if lingering.len() < MAX_LINGERING {
                    lingering.entry(leaf.fid).or_insert_with(|| self.linger(leaf));
                }
                if let Some(Some(map)) = lingering.get(&leaf.fid) {
                    snapshot.erased.lock().insert(leaf.fid, map.clone());
                }
            }
        }
        for &fid in fids {
            self.store.erase(fid)?;
            self.maps.lock().remove(&fid);
            self.transformed.remove(fid);
        }
        Ok(())
    }

    pub fn want(&self, fid: Fid) {
        if self.wanted.lock().insert(fid) {
            self.newly_wanted.notify_one();
        }
    }

    pub fn want_first(&self, fid: Fid) {
        self.sampled.lock().insert(fid);
        self.want(fid);
    }

    /// The records that have been wanted first since this was last asked.
    pub fn take_sampled(&self) -> HashSet<Fid> {
        std::mem::take(&mut self.sampled.lock())
    }

    /// Returns once another record is wanted.
    pub async fn newly_wanted(&self) {
        self.newly_wanted.notified().await;
    }

    pub fn stop_wanting(&self, fid: Fid) {
        self.losses.forget(fid);
        self.wanted.lock().remove(&fid);
    }

    pub fn wants(&self, fid: Fid) -> bool {
        self.wanted.lock().contains(&fid)
    }

    pub fn wanted_now(&self) -> HashSet<Fid> {
        self.wanted.lock().clone()
    }

    pub fn wanted_count(&self) -> usize {
        self.wanted.lock().len()
    }

    /// The wanted records, once there are any.
    pub async fn wanted(&self) -> HashSet<Fid> {
        while self.wanted.lock().is_empty() {
            self.newly_wanted.notified().await;
        }
        self.wanted_now()
    }

    /// Has the next sweep look for records to erase.
    pub fn request_sweep(&self) {
        self.needs_sweep.store(true, Ordering::Relaxed);
    }

    /// Whether a sweep has been requested since the last call.
    pub fn take_sweep_request(&self) -> bool {
        self.needs_sweep.swap(false, Ordering::Relaxed)
    }

    /// The map to keep of a record that is about to be erased. A record that is only in a bucket is
    /// not downloaded for this.
    fn linger(&self, leaf: &Leaf) -> Option<Arc<Mapped>> {
        if self.store.is_cache() {
            self.maps.lock().get(&leaf.fid).cloned()
        } else {
            self.map(leaf.fid, leaf.len)
        }
    }

    /// A record as the disk has it, if it has that length.
    pub fn map(&self, fid: Fid, len: u32) -> Option<Arc<Mapped>> {
        let kept = self.maps.lock().get(&fid).cloned();
        if let Some(map) = kept.filter(|map| map.is_current() && map.len() == len as usize) {
            return Some(map);
        }
        let mapped = self.store.map(fid, len);
        let map = Arc::new(mapped.inspect_err(|error| tracing::error!("{error}")).ok()??);
        let mut maps = self.maps.lock();
        if maps.len() >= MAX_KEPT_MAPS {
            maps.clear();
        } else if self.store.is_cache() {
            // A map of an evicted file would keep its room on disk.
            maps.retain(|_, map| map.is_current());
        }
        maps.insert(fid, map.clone());
        Some(map)
    }
}
