//! The miner: it takes records in, keeps their index on chain, proves that it holds them,
//! answers private reads, and checks other miners.
//!
//! It follows the chain through the [`Chain`] trait, and keeps no state of the chain's on disk.
//! What it should hold, prove and erase is worked out afresh from each block, so a reorg or a
//! restart needs no handling of its own.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

mod announcer;
mod body;
mod checks;
mod collections;
mod database;
mod disputes;
mod downloads;
mod erasure;
mod faults;
mod follower;
mod halves;
mod health;
mod intake;
mod leaning;
mod ledger;
mod listener;
mod memory;
mod metrics;
mod pace;
mod powers;
mod preparer;
mod prover;
mod queue;
mod reader;
mod reads;
mod relayed;
mod repair;
mod responder;
mod routes;
mod scanner;
mod sequencer;
mod server;
mod shares;
mod snapshots;
mod stamps;
mod storage;
mod tagged;
#[cfg(test)]
mod tests;
mod verifier;

pub use memory::MemoryBudget;
pub use metrics::Metrics;
pub use prover::Prover;
pub use tacet_store::Bucket;

use announcer::Announcer;
use ledger::Ledger;
use listener::Listener;
use parking_lot::{Mutex, RwLock};
use scanner::Scanner;
use snapshots::Snapshots;
use std::{io, net::SocketAddr, path::PathBuf, sync::Arc};
use storage::Storage;
use tacet_core::{
    BlockNumber, Endpoint, Hash, MinerId, PoolInfo,
    limits::POOL_LAG,
    signed::{Message, MinerPayload, Signature},
};
use tacet_keys::Identity;
use tacet_node_api::{Chain, ChainError, Submission};
use tacet_store::Store;
use tacet_wire::Refusal;

/// How to host one miner.
pub struct Config {
    /// Its folder.
    pub dir: PathBuf,
    /// Its key.
    pub identity: Identity,
    /// Where it listens. Without this it picks a port on loopback, and announces it on chain.
    pub listen: Option<SocketAddr>,
    /// Where others reach it, if that does not follow from where it listens.
    pub endpoint: Option<Endpoint>,
    /// Where its records are, if its folder is only to cache them.
    pub bucket: Option<Bucket>,
    /// The memory for rows in NTT form, shared with the node's other miners.
    pub memory: Arc<MemoryBudget>,
    /// The part of its scanning time that reads without stamps get, while stamped ones wait too.
    pub free_percent: u8,
    /// Where it reports, if the node has a Prometheus endpoint.
    pub metrics: Option<Metrics>,
}

/// Why a miner cannot start, or cannot finish a piece of work.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error(transparent)]
    Store(#[from] tacet_store::Error),
    #[error(transparent)]
    Chain(#[from] ChainError),
    #[error("cannot listen on {0}: {1}; choose another address with --miner-listen")]
    Listen(SocketAddr, #[source] io::Error),
    /// The chain's index and its roots disagree.
    #[error(transparent)]
    Index(#[from] tacet_aca::ForestError),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        tracing::error!("a request failed: {error}");
        match error {
            Error::Store(error) if error.is_disk_full() => Self::Full,
            _ => Self::Failed,
        }
    }
}

/// A miner whose folder and port are open, and that does nothing yet.
pub struct Opened {
    config: Config,
    store: Store,
    listener: Listener,
    ledger: Ledger,
}

impl Opened {
    /// Opens the folder and the port, for the chain with this genesis hash.
    pub fn new(config: Config, genesis: &Hash) -> Result<Self, Error> {
        let store = Store::open(&config.dir, genesis, config.bucket.as_ref())?;
        let (listener, ledger) = (Listener::bind(&config)?, Ledger::new(store.promises()?));
        Ok(Self { config, store, listener, ledger })
    }

    /// Returns its prover, and the work of serving, which never ends.
    pub fn start(
        self,
        chain: Arc<dyn Chain>,
    ) -> (Prover, impl Future<Output = ()> + Send + 'static) {
        let Self { config, store, listener, ledger } = self;
        let announcer = Announcer::new(listener.address, &config);
        let storage = Arc::new(Storage::new(store, config.memory));
        let miner = Arc::new(Miner {
            identity: config.identity,
            genesis: chain.genesis(),
            chain,
            seat: RwLock::default(),
            ledger: Mutex::new(ledger),
            snapshots: Snapshots::default(),
            scanner: Scanner::start(storage.clone(), config.free_percent),
            stamps: stamps::Stamps::default(),
            meter: leaning::Meter::default(),
            storage,
        });
        (Prover::new(miner.clone()), async move {
            futures::join!(
                follower::run(miner.clone(), announcer, config.metrics),
                verifier::run(miner.clone()),
                Box::pin(reader::run(miner.clone())),
                leaning::run(miner.clone()),
                stamps::announce(miner.clone()),
                disputes::run(miner.clone()),
                faults::run(miner.clone()),
                repair::fetch_wanted(miner.clone()),
                repair::scrub(miner.clone()),
                listener.serve(routes::router(miner.clone())),
            );
        })
    }
}

/// What a miner's workers share.
struct Miner {
    identity: Identity,
    genesis: Hash,
    chain: Arc<dyn Chain>,
    seat: RwLock<Option<Arc<Membership>>>,
    /// Erasure takes this lock too, so it cannot remove a record while its receipt is being signed.
    ledger: Mutex<Ledger>,
    snapshots: Snapshots,
    storage: Arc<Storage>,
    scanner: Scanner,
    stamps: stamps::Stamps,
    meter: leaning::Meter,
}

/// A miner's id and pool at some block.
struct Membership {
    miner: MinerId,
    info: PoolInfo,
}

impl Membership {
    fn is_on_probation(&self) -> bool {
        self.info.member(self.miner).is_none()
    }
}

impl Miner {
    /// Its seat at the best block.
    fn seat(&self) -> Result<Arc<Membership>, Refusal> {
        self.seat.read().clone().ok_or(Refusal::NoPool)
    }

    /// Signs `work`, dated a few blocks before `best`. A transaction pool that lags behind the
    /// chain would refuse a later date as being in the future.
    fn sign_payload<Work>(
        &self,
        miner: MinerId,
        best: BlockNumber,
        work: Work,
    ) -> (MinerPayload<Work>, Signature)
    where
        MinerPayload<Work>: Message,
    {
        let payload = MinerPayload { miner, block: best.saturating_sub(POOL_LAG), work };
        let signature = self.identity.sign(&payload, &self.genesis);
        (payload, signature)
    }

    /// A refusal is only logged, because the miner submits again in the next block.
    async fn submit(&self, submission: Submission) {
        if let Err(error) = self.chain.submit(submission).await {
            tracing::debug!("the transaction pool did not take a submission: {error}");
        }
    }
}

/// Runs work that waits on the disk or the runtime, off the async threads.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(|error| error.try_into_panic()) {
        Ok(value) => value,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down, and drops this task next.
        Err(Err(_)) => std::future::pending().await,
    }
}
