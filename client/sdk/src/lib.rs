//! Store files on Tacet and read them privately, from Rust.
//!
//! ```no_run
//! use tacet_sdk::{Client, GetOptions, Keys, Name, PutOptions, Source};
//!
//! # async fn example() -> Result<(), tacet_sdk::Error> {
//! let client = Client::connect("ws://127.0.0.1:9944", "/tmp/tacet-home").await?;
//! let keys = Keys::from_secret("//Alice")?;
//! let name = Name::new("hello.txt")?;
//! client.put(&keys, &name, Source::stream(&b"Hello"[..]), PutOptions::default()).await?;
//!
//! let download = client.get(Some(&keys), &name, GetOptions::default()).await?;
//! println!("hidden among {}", download.report().hidden_among);
//! download.into_item().write_to(std::io::stdout())?;
//! # Ok(())
//! # }
//! ```

mod ancestry;
mod attachments;
mod audit;
mod blob;
mod cache;
mod chain;
mod clock;
mod collection;
mod content;
mod diff;
mod dispute;
mod error;
mod fork;
mod get;
mod host;
mod import;
mod ipfs;
mod keys;
mod listing;
mod log;
mod merge;
mod miners;
mod moving;
mod name;
mod pools;
mod prune;
mod put;
mod reach;
mod removing;
mod share;
mod standing;
mod terms;
mod tokens;

pub use audit::{
    AuditError, AuditOptions, AuditReport, Audited, ExtractOptions, Extracted, MatrixOptions,
    MinerAudit, Preparation, Scheme,
};
pub use clock::{Clock, DEFAULT_TERM};
pub use collection::{
    CollectionEntry, CollectionError, CollectionOptions, CollectionPlan, CollectionRead,
    CollectionReadOptions, CollectionStatus, DEFAULT_COLLUDING, Health, MemberStatus,
    NewCollection, Repaired, Replacement,
};
pub use content::Source;
pub use diff::Difference;
pub use dispute::Verdict;
pub use error::Error;
pub use fork::ForkOptions;
pub use get::{Download, GetOptions, Item, ReadReport};
pub use import::{ImportOptions, Imported};
pub use ipfs::{
    AddSettings, Cid, Dag, IpfsError, Pin, PinOptions, Pinned, Pinning, Scope, parse_cid,
};
pub use keys::{Address, Keys};
pub use listing::{FileInfo, FileState, Listing};
pub use log::{Logged, VersionName};
pub use merge::{Conflict, Conflicted, Merge, MergeOptions};
pub use miners::{MinerChange, NewMiner};
pub use moving::{MoveOptions, Moved};
pub use name::Name;
pub use prune::Pruned;
pub use put::{PutOptions, Quote, Stored, StoredRecord};
pub use standing::MinerStatus;
pub use tacet_core::{
    Account, Balance, BlockNumber, DECIMALS, Endpoint, EndpointError, Fid, Index, Miner, MinerId,
    MinerKey, ParseFidError, Pool, PoolId, PoolInfo, Price, SYMBOL, Seat, ShelfId,
    audit::{Outcome, Standing},
};
pub use tacet_encryption::OpenError;
#[doc(hidden)]
pub use tacet_engine::Printable;
pub use tacet_engine::{Link, MinerFailures, Via, Way, history::MAX_CONTENT_LEN};
pub use tacet_fountain::Error as CodeError;
pub use tacet_keys::KeyFileError;
pub use tacet_pdp::Error as SchemeError;
pub use tacet_pdp::matrix::Error as MatrixError;
pub use tacet_pir::Error as PirError;
pub use tacet_tree::Error as TreeError;
pub use tacet_wire::{MinerError, Refusal};
pub use terms::Renewal;
pub use tokens::Funds;

use chain::Node;
use std::{
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    sync::Arc,
};
use tacet_engine::{catalogue, history, target};
use tacet_wire::Dialer;

/// What a long operation is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Fetching the indexes and tables that have changed.
    Syncing,
    /// Reading content, and working out its increment.
    Comparing,
    /// Cutting content into IPFS blocks, or checking those.
    Hashing,
    /// Tagging blocks for an audit.
    Tagging,
    /// Cutting a collection into blocks, or encoding or decoding its rows.
    Coding,
    /// Waiting for a miner's proofs.
    Challenging,
    /// Sending records.
    Sending {
        /// How many bytes of the increment the pool has.
        done: u64,
        /// How many there are.
        total: u64,
    },
    /// Importing a history. The other kinds of progress are told in between.
    Importing {
        /// How many commits the pool has.
        done: u64,
        /// How many there are.
        total: u64,
    },
    /// Fetching answers or shelves.
    Receiving {
        /// How many bytes have come.
        done: u64,
        /// How many are expected.
        total: u64,
    },
    /// Looking for a miner's key that solves the chain's puzzle.
    Solving {
        /// How many keys have been tried.
        tried: u64,
        /// How many more it takes on average, however many those are.
        expected: u64,
    },
    /// Waiting for the chain to finalize a change.
    Finalizing,
}

/// A connection to a Tacet chain, and through it to its miners.
pub struct Client {
    node: Node,
    dialer: Dialer,
    home: PathBuf,
    observer: Arc<dyn Fn(Progress) + Send + Sync>,
}

impl Client {
    /// Connects to a node. `home` is a folder for caches, which may be empty or not exist yet.
    pub async fn connect(url: &str, home: impl Into<PathBuf>) -> Result<Self, Error> {
        let (node, dialer) = (Node::connect(url).await?, Dialer::default());
        let client = Self { node, dialer, home: home.into(), observer: Arc::new(drop) };
        Ok(if client.is_development() { client.allow_private_addresses() } else { client })
    }

    /// Dials miners at loopback, private and link-local addresses too. Any miner can name such an
    /// address, so that is the default only on a development chain on this machine.
    pub fn allow_private_addresses(self) -> Self {
        Self { dialer: self.dialer.allowing_private(), ..self }
    }

    /// Has `observer` told what long operations are doing.
    pub fn on_progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Arc::new(observer), ..self }
    }

    /// Whether this is a development chain on this machine, where well-known keys do no harm.
    pub fn is_development(&self) -> bool {
        self.node.is_development
    }

    /// The hash of the chain's first block, which tells it from other chains.
    pub fn genesis(&self) -> [u8; 32] {
        self.node.genesis
    }

    fn report(&self, progress: Progress) {
        (self.observer)(progress);
    }
}

/// Runs work that keeps a core or the disk busy, off the async threads.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let joined = tokio::task::spawn_blocking(work).await;
    joined.map_err(|error| Error::io("finish a background task", error.into()))?
}

fn make_private_folder(path: &Path) -> std::io::Result<()> {
    std::fs::DirBuilder::new().recursive(true).mode(0o700).create(path)
}

fn random_bytes<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::io("get randomness", std::io::Error::other(error.to_string())))?;
    Ok(bytes)
}
