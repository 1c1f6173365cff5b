//! Recent states of the pool's shelves. A query names one by its ACA root.

use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, HashMap},
    sync::{Arc, Weak},
    time::Duration,
};
use tacet_aca::State;
use tacet_core::{BlockNumber, Fid, Hash, Index, Leaf, PoolId, ShelfId, api};
use tacet_node_api::{Block, Chain, ChainError};
use tacet_store::Mapped;
use tacet_wire::Refusal;
use tokio::sync::Notify;

/// For how many finalized blocks a state can be queried after its shelf has moved on.
const RETENTION: BlockNumber = 120;

/// How long a query waits for a root that the reader's node may have seen before ours.
const LAG_ALLOWANCE: Duration = Duration::from_secs(2);

/// One shelf in one state.
pub struct Snapshot {
    pub root: Hash,
    pub leaves: BTreeMap<Index, Leaf>,
    /// Maps of the records erased from disk since, kept because a scan needs every row.
    pub erased: Mutex<HashMap<Fid, Arc<Mapped>>>,
}

/// A pool's shelves at one block.
pub type Shelves = BTreeMap<ShelfId, (State, Arc<Snapshot>)>;

#[derive(Default)]
pub struct Snapshots {
    known: Mutex<Known>,
    added: Notify,
}

#[derive(Default)]
struct Known {
    /// Each snapshot, and the last block that it was seen in.
    recent: HashMap<Hash, (Arc<Snapshot>, BlockNumber)>,
    /// Every snapshot in use, including those past retention that a download still reads.
    alive: Vec<Weak<Snapshot>>,
    best: Arc<Shelves>,
}

impl Snapshots {
    /// Loads the pool's shelves at `block`. Only indexes that are new are read from the chain.
    pub fn load(
        &self,
        chain: &dyn Chain,
        pool: PoolId,
        block: Block,
    ) -> Result<Shelves, ChainError> {
        let mut shelves = Shelves::new();
        for (id, state) in chain.view(block, api::shelves(pool))? {
            let root = state.root();
            let snapshot = match self.get(&root) {
                Some(snapshot) => snapshot,
                None => self.add(root, chain.view(block, api::shelf_index(pool, id))?),
            };
            let mut known = self.known.lock();
            let (_, seen) = known.recent.entry(root).or_insert((snapshot.clone(), 0));
            *seen = block.number.max(*seen);
            shelves.insert(id, (state, snapshot));
        }
        self.added.notify_waiters();
        Ok(shelves)
    }

    /// The snapshot with this root, after a short wait if need be.
    pub async fn find(&self, root: &Hash) -> Result<Arc<Snapshot>, Refusal> {
        let appears = async {
            loop {
                let added = self.added.notified();
                if let Some(snapshot) = self.get(root) {
                    return snapshot;
                }
                added.await;
            }
        };
        tokio::time::timeout(LAG_ALLOWANCE, appears).await.map_err(|_| Refusal::UnknownRoot)
    }

    /// The shelves at the best block.
    pub fn best(&self) -> Arc<Shelves> {
        self.known.lock().best.clone()
    }

    /// Returns the shelves that these replace.
    pub fn set_best(&self, shelves: Arc<Shelves>) -> Arc<Shelves> {
        std::mem::replace(&mut self.known.lock().best, shelves)
    }

    /// Every snapshot that a read may yet use.
    pub fn alive(&self) -> Vec<Arc<Snapshot>> {
        self.known.lock().alive.iter().filter_map(Weak::upgrade).collect()
    }

    pub fn forget_old(&self, finalized: BlockNumber) {
        let mut known = self.known.lock();
        known.recent.retain(|_, (_, seen)| seen.saturating_add(RETENTION) >= finalized);
        known.alive.retain(|snapshot| snapshot.strong_count() > 0);
    }

    fn get(&self, root: &Hash) -> Option<Arc<Snapshot>> {
        self.known.lock().recent.get(root).map(|(snapshot, _)| snapshot.clone())
    }

    fn add(&self, root: Hash, leaves: Vec<(Index, Leaf)>) -> Arc<Snapshot> {
        let leaves = leaves.into_iter().collect();
        let snapshot = Arc::new(Snapshot { root, leaves, erased: Mutex::default() });
        self.known.lock().alive.push(Arc::downgrade(&snapshot));
        snapshot
    }
}

/// Every record on these shelves.
pub fn leaves(shelves: &Shelves) -> impl Iterator<Item = &Leaf> {
    shelves.values().flat_map(|(_, snapshot)| snapshot.leaves.values())
}

/// Every record of these snapshots, in order.
pub fn leaves_of(snapshots: &[Arc<Snapshot>]) -> impl Iterator<Item = &Leaf> {
    snapshots.iter().flat_map(|snapshot| snapshot.leaves.values())
}
