//! Putting a solo miner's new records into NTT form before a read needs them.

use crate::{
    snapshots::{self, Shelves},
    storage::Storage,
};
use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::Arc;

pub struct Preparer {
    /// There is none if the system gave no thread. Reads then prepare what they need.
    thread: Option<ThreadPool>,
    latest: Arc<Mutex<Option<Arc<Shelves>>>>,
}

impl Preparer {
    pub fn new() -> Self {
        let builder = ThreadPoolBuilder::new().num_threads(1).start_handler(|_| yield_to_others());
        Self { thread: builder.build().ok(), latest: Arc::default() }
    }

    /// Prepares as many of these records as fit, without evicting any. A bucket's are left until they
    /// are read, since fetching them costs its operator money.
    pub fn prepare(&self, storage: Arc<Storage>, shelves: Arc<Shelves>) {
        let Some(thread) = self.thread.as_ref().filter(|_| !storage.store.is_cache()) else {
            return;
        };
        if self.latest.lock().replace(shelves).is_some() {
            return;
        }
        let latest = self.latest.clone();
        thread.spawn(move || {
            let Some(shelves) = latest.lock().take() else { return };
            for leaf in snapshots::leaves(&shelves) {
                storage.transformed.prepare(leaf, || storage.store.get(leaf.fid).ok().flatten());
            }
        });
    }
}

/// Gives this thread only the time that audits, blocks and reads leave. On other systems than Linux
/// the call would slow the whole process.
fn yield_to_others() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(19);
}
