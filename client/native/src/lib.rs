//! The engine's host on an operating system: a node's WebSocket, TLS to miners, Tokio's threads, and
//! the home folder.
//!
//! This crate is internal, and has no stable API. Programs use `tacet-sdk`, which re-exports some of
//! its types.

mod account;
mod archive;
pub mod blob;
mod cache;
pub mod content;
pub mod error;
mod home;
mod item;
mod keys;
mod name;
mod node;
mod owner;
mod partial;
pub mod pieces;
mod range;
pub mod scan;
mod stamps;
pub mod survey;
pub mod wallet;
mod warning;

pub use account::{Passphrase, SavedAccount};
pub use cache::Cache;
pub use error::Error;
pub use home::{Home, make_private_folder};
pub use item::Item;
pub use keys::{Address, Keys};
pub use name::Name;
pub use node::ConnectOptions;
pub use owner::NativeOwner;
pub use partial::{Leftover, Partial};
pub use tokio::net::TcpStream;
pub use warning::Warning;

use node::Connection;
use std::{
    path::PathBuf,
    sync::{Arc, LazyLock},
    time::Duration,
};
use tacet_core::{Hash, MinerId, PoolId, stamp::Stamp};
use tacet_engine::{
    Host, Progress, Timer,
    catalogue::Catalogue,
    chain::{Block, Node},
    cost::{Budget, Purse},
    read::{Exposure, Lasting},
    target::{self, Found},
};
use tacet_wire::Dialer;
use tokio::time::Instant;

/// Records that a read has fetched, in a file of the home folder.
pub type Spool = tacet_engine::read::Spool<Home>;

/// A node, the miners behind it, and a home folder. Its clones share them.
#[derive(Clone)]
pub struct Native {
    node: Connection,
    /// Its way to miners.
    pub dialer: Dialer,
    /// Its folder for caches and working copies.
    pub home: Home,
    /// What is told of progress.
    pub observer: Arc<dyn Fn(Progress) + Send + Sync>,
    /// What is told of warnings.
    pub listener: Arc<dyn Fn(Warning) + Send + Sync>,
    /// What its owners spend from.
    pub purse: Purse,
    /// Where a long read keeps what it has fetched, if it is to be resumed.
    pub partial: Option<Arc<Partial>>,
}

impl Native {
    fn new(node: Connection, home: PathBuf) -> Self {
        Self {
            dialer: Dialer::by(node.route().clone()),
            node,
            home: Home(home.into()),
            observer: Arc::new(drop),
            listener: Arc::new(drop),
            purse: Purse::new(Budget::default()),
            partial: None,
        }
    }

    /// Tells the user of something that may not be what they meant.
    pub fn warn(&self, warning: Warning) {
        (self.listener)(warning);
    }

    /// The account of `keys`, on this host. It keeps its own count of what it spends.
    pub fn owner(&self, keys: &Keys) -> NativeOwner {
        NativeOwner { host: Self { purse: self.purse.part(), ..self.clone() }, keys: keys.share() }
    }

    /// The version that the user means by `target`.
    pub fn resolve(
        &self,
        catalogue: &Catalogue,
        keys: Option<&Keys>,
        target: &Name,
    ) -> Result<Found, Error> {
        self.warn_of_twin(catalogue, keys, target);
        Ok(target::resolve(catalogue, self.genesis(), keys.map(Keys::reading), target)?)
    }

    /// Points out another file or version that `target` spells too.
    pub fn warn_of_twin(&self, catalogue: &Catalogue, keys: Option<&Keys>, target: &Name) {
        let twin = target::twin(catalogue, keys.map(Keys::reading), target);
        twin.into_iter().for_each(|other| self.point_out_twin(other));
    }

    /// What the home folder keeps of one pool.
    pub fn cache_of(&self, pool: PoolId) -> Cache {
        Cache::new(&self.home, self.genesis(), pool)
    }
}

impl Host for Native {
    type Miners = Dialer;
    type Store = Home;

    fn miners(&self) -> &Dialer {
        &self.dialer
    }

    fn store(&self) -> Home {
        self.home.clone()
    }

    async fn locate_miners(&self, at: Block) -> Result<(), Error> {
        self.dialer.set_moved(self.moved_miners(at).await?);
        self.count_buyers(at).await
    }

    async fn stamps(&self, at: Block, miner: MinerId, count: usize) -> Vec<Stamp> {
        self.spend_stamps(at, miner, count).await
    }

    fn point_out_refused_stamps(&self, miner: MinerId) {
        self.warn(Warning::Unstamped(format!(
            "miner {miner} refused some stamps, as it would those of a home folder that was copied"
        )));
    }

    async fn hang_up(&self) {
        self.node.hang_up();
    }

    async fn cached(&self, pool: PoolId, name: &str) -> Option<Vec<u8>> {
        self.cache_of(pool).read(name)
    }

    fn cache(&self, pool: PoolId, name: &str, bytes: &[u8]) {
        self.cache_of(pool).write(name, bytes);
    }

    fn lasting(&self, name: &Hash, is_long: bool) -> Option<Lasting<Home>> {
        self.partial.as_ref()?.open(name, is_long)
    }

    async fn compute<T: Send + 'static>(
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        blocking(work).await
    }

    fn report(&self, progress: Progress) {
        (self.observer)(progress);
    }

    fn point_out_twin(&self, other: String) {
        self.warn(Warning::Twin(other));
    }

    fn point_out_cut_term(&self, pool: PoolId, longest: Duration) {
        self.warn(Warning::TermCut { pool, longest });
    }

    fn point_out_dominated(&self, pool: PoolId) {
        self.warn(Warning::DominatedPool(pool));
    }

    fn point_out_objects(&self, count: usize, first: String) {
        self.warn(Warning::ObjectsKept { count, first });
    }

    fn point_out_exposure(&self, exposure: Exposure) {
        self.warn(Warning::Exposed(exposure));
    }
}

impl Timer for Native {
    fn now() -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }

    async fn sleep(time: Duration) {
        tokio::time::sleep(time).await;
    }
}

/// Runs work that keeps a core or the disk busy, off the async threads.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let joined = tokio::task::spawn_blocking(work).await;
    joined.map_err(|error| Error::io("finish a background task", error.into()))?
}

/// Bytes from the operating system's randomness.
pub fn random_bytes<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(tacet_engine::put::PlanError::NoRandomness)?;
    Ok(bytes)
}
