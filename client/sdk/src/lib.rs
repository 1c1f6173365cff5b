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

mod archive;
pub mod audits;
#[doc(hidden)]
pub mod buckets;
#[doc(hidden)]
pub mod checkup;
pub mod collections;
mod diff;
mod dispute;
pub mod files;
mod get;
mod import;
pub mod ipfs;
mod listing;
mod log;
mod merge;
mod miners;
mod part;
mod path_log;
mod path_states;
mod pools;
mod put;
mod replay;
mod resume;
mod sides;
#[doc(hidden)]
pub mod site;
mod stamps;
mod standing;
mod tokens;
mod update;
mod upkeep;

pub use diff::Difference;
pub use dispute::Verdict;
pub use get::{Download, GetOptions, ReadReport};
#[doc(hidden)]
pub use get::{Located, Part};
pub use import::{ImportOptions, Imported};
pub use listing::{FileInfo, FileState, Listing};
pub use log::{Logged, VersionName};
pub use merge::{Conflict, Conflicted, Merge, MergeOptions};
pub use miners::{MinerChange, NewMiner};
#[doc(hidden)]
pub use part::{AtPath, FirstRead, FramedFile};
#[doc(hidden)]
pub use path_log::{PathChange, PathLog};
pub use put::Stored;
pub use stamps::{StampCount, StampRequest};
pub use standing::MinerStatus;
pub use tacet_core::{
    Account, Balance, BlockNumber, DECIMALS, Endpoint, EndpointError, Fid, Index, Miner, MinerId,
    MinerKey, ParseFidError, Pool, PoolId, PoolInfo, Price, SYMBOL, Seat, ShelfId,
    audit::{Outcome, Standing},
    fault::Suspension,
    profile::{Offer, Profile},
    stamp::MIN_BUYERS,
};
pub use tacet_encryption::OpenError;
pub use tacet_engine::{
    Clock, DEFAULT_TERM, Link, MinerFailures, Progress,
    cost::{Budget, Cost},
    history::MAX_CONTENT_LEN,
    put::{Format, PutOptions, Quote, StoredRecord},
    read::{Crowd, Exposure, Via, Way},
};
pub use tacet_keys::KeyFileError;
pub use tacet_native::{
    Address, ConnectOptions, Error, Item, Keys, Name, Passphrase, SavedAccount, Warning,
    content::Source,
};
pub use tacet_pir::Error as PirError;
pub use tacet_tree::Error as TreeError;
pub use tacet_wire::{MinerError, Refusal};
pub use tokens::Funds;
#[doc(hidden)]
pub use update::UpdateOptions;
#[doc(no_inline)]
pub use {audits::*, collections::*, files::*, ipfs::*};
#[doc(hidden)]
pub use {
    tacet_engine::{
        ByteRange, Printable,
        frames::Window,
        target::{split_suffix, split_version},
    },
    tacet_frames::MAX_SIZE,
    tacet_native::{
        Leftover, Partial,
        content::{Input, Omissions, Staged},
        make_private_folder,
        survey::{ACCOUNT_FILE, PARTIAL_PREFIX, Selection, holds_key},
    },
    tacet_tree::{Attributes, FolderEntry, Kind as EntryKind, Updated},
};

use std::{path::PathBuf, sync::Arc};
use tacet_engine::{
    Host,
    chain::{self, Block, Call, Node},
    cost::Purse,
};
use tacet_native::Native;

/// A connection to a Tacet chain, and through it to its miners.
pub struct Client {
    host: Native,
}

impl Client {
    /// Connects to a node, and takes nothing from it without proof. `home` is a folder for caches and for the
    /// chain's genesis, which may be empty or not exist yet.
    pub async fn connect(url: &str, home: impl Into<PathBuf>) -> Result<Self, Error> {
        Self::connect_with(url, home, ConnectOptions::default(), drop).await
    }

    /// The same with `options`, and with the listener of [`Self::on_warning`] from the start.
    pub async fn connect_with(
        url: &str,
        home: impl Into<PathBuf>,
        options: ConnectOptions,
        listener: impl Fn(Warning) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Ok(Self { host: Native::connect(url, home.into(), &options, Arc::new(listener)).await? })
    }

    /// A client for one read. Behind a proxy it has a connection of its own to the node, which so cannot link
    /// that read to the account's traffic, or to another.
    pub fn apart(&self) -> Result<Self, Error> {
        Ok(Self { host: self.host.apart()? })
    }

    /// Connects to another host that the user has named, through the proxy if there is one.
    #[doc(hidden)]
    pub async fn dial(&self, host: &str, port: u16) -> std::io::Result<tacet_native::TcpStream> {
        self.host.dial(host, port).await
    }

    /// Dials miners at loopback, private and link-local addresses too. Any miner can name such an
    /// address, so that is the default only on a development chain on this machine.
    pub fn allow_private_addresses(mut self) -> Self {
        self.host.dialer = self.host.dialer.allowing_private();
        self
    }

    /// Has `observer` told what long operations are doing.
    pub fn on_progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.host.observer = Arc::new(observer);
        self
    }

    /// Has `listener` told of what may not be what the user meant, such as a secret that was left out.
    pub fn on_warning(mut self, listener: impl Fn(Warning) + Send + Sync + 'static) -> Self {
        self.host.listener = Arc::new(listener);
        self
    }

    /// What is told of warnings.
    #[doc(hidden)]
    pub fn listener(&self) -> Arc<dyn Fn(Warning) + Send + Sync> {
        self.host.listener.clone()
    }

    /// A client on the same connection, all of whose calls together keep to `budget`. A call that would
    /// go beyond it fails with [`Error::OverBudget`], and in a dry run with [`Error::DryRun`].
    pub fn with_budget(&self, budget: Budget) -> Self {
        let mut host = self.host.clone();
        host.purse = Purse::new(budget);
        Self { host }
    }

    /// What its calls have paid.
    pub async fn spent(&self) -> Cost {
        self.host.purse.spent().await
    }

    /// What the last call that failed with [`Error::NoFunds`] would have cost.
    pub async fn unaffordable(&self) -> Option<Cost> {
        self.host.purse.unaffordable().await
    }

    /// Whether this is a development chain on this machine, where well-known keys do no harm.
    pub fn is_development(&self) -> bool {
        self.host.is_development()
    }

    /// The hash of the chain's first block, which tells it from other chains.
    pub fn genesis(&self) -> [u8; 32] {
        *self.host.genesis()
    }

    /// The chain's clock.
    pub async fn clock(&self) -> Result<Clock, Error> {
        Clock::read(&self.host).await
    }

    /// Makes one call, and returns the finalized block that has it.
    async fn transact(&self, keys: &Keys, call: Call) -> Result<Block, Error> {
        self.host.report(Progress::Finalizing);
        chain::transact(&self.host.owner(keys), &call).await
    }
}
