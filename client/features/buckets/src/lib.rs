//! Private folders as buckets of objects, for a gateway that has many requests at once.
//!
//! An object is a file of its folder, and its [`Metadata`] lies in the folder's index. So only a read of
//! its bytes asks miners anything. Writes that wait together make one version, and reads that wait
//! together make one scan.
//!
//! This crate is internal, and has no stable API. Programs use `tacet s3`.

mod body;
mod bucket;
mod contents;
mod edit;
mod error;
mod keys;
mod listing;
mod metadata;
mod pruning;
mod reading;
mod scans;
mod writing;

pub use body::{Body, Staged};
pub use bucket::Bucket;
pub use contents::{Object, View};
pub use edit::{Action, Condition, Edit};
pub use error::Failure;
pub use listing::{Listed, Query, page_of};
pub use metadata::{Algorithm, Checksum, Metadata, Part};
pub use reading::Reading;
pub use writing::Written;

use parking_lot::Mutex;
use scans::Scans;
use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::AtomicU64},
};
use tacet_core::Balance;
use tacet_engine::{
    Name, Owner, catalogue,
    history::{History, Recipe},
    put::PutOptions,
    read::Way,
};
use tacet_native::{Error, Keys, Native, NativeOwner};

/// How many buckets' indexes stay in memory while no request uses them.
const MAX_IDLE: usize = 8;

/// An account's buckets.
pub struct Buckets {
    shared: Arc<Shared>,
    /// The one that was used last comes last.
    open: Mutex<Vec<Arc<Bucket>>>,
}

/// What all buckets work with.
struct Shared {
    owner: NativeOwner,
    /// The host for reads, which behind a proxy the node cannot link to the account.
    reader: Native,
    /// The pool and term of a new bucket.
    terms: PutOptions,
    scans: Scans,
    counts: Counts,
}

/// What has been done so far.
#[derive(Default)]
pub struct Counts {
    /// Objects that have been written or deleted.
    pub writes: AtomicU64,
    /// The versions that those took.
    pub versions: AtomicU64,
    /// Reads that needed miners.
    pub reads: AtomicU64,
    /// The fetches that those took.
    pub fetches: AtomicU64,
}

impl Buckets {
    /// Those of `keys`' account. New ones get the pool and term of `terms`.
    pub fn new(
        host: &Native,
        keys: &Keys,
        terms: PutOptions,
        way: Option<Way>,
    ) -> Result<Self, Error> {
        let (owner, reader, scans) = (host.owner(keys), host.apart()?, Scans::new(way));
        let shared = Shared { owner, reader, terms, scans, counts: Counts::default() };
        Ok(Self { shared: shared.into(), open: Mutex::default() })
    }

    /// The one of this name, which need not exist.
    pub fn get(&self, name: Name) -> Arc<Bucket> {
        let mut open = self.open.lock();
        let bucket = match open.iter().position(|bucket| bucket.name == name) {
            Some(at) => open.remove(at),
            None => Bucket::new(name, self.shared.clone()).into(),
        };
        let is_idle = |bucket: &Arc<Bucket>| Arc::strong_count(bucket) == 1;
        let mut spare = open.iter().filter(|it| is_idle(it)).count().saturating_sub(MAX_IDLE - 1);
        open.retain(|bucket| {
            let goes = spare > 0 && is_idle(bucket);
            spare -= usize::from(goes);
            !goes
        });
        open.push(bucket.clone());
        bucket
    }

    /// All their names, each with the Unix time of its oldest version. No miner is asked.
    pub async fn list(&self) -> Result<BTreeMap<Name, u64>, Error> {
        let created = |file: &History| file.all_details().last().map_or(0, |(_, it)| it.time);
        Ok(self
            .files()
            .await?
            .into_iter()
            .map(|file| (file.name.clone(), created(&file)))
            .collect())
    }

    /// What has been done so far.
    pub fn counts(&self) -> &Counts {
        &self.shared.counts
    }

    /// What that has cost.
    pub async fn spent(&self) -> Balance {
        self.shared.owner.purse().spent().await.total()
    }

    async fn files(&self) -> Result<Vec<History>, Error> {
        let owner = &self.shared.owner;
        let catalogue = catalogue::of_owner(owner).await?;
        let files = catalogue.histories(Some(owner.keys()), owner.account());
        Ok(files.filter(|file| file.recipe(file.latest()).is_ok_and(|it| is_bucket(&it))).collect())
    }
}

/// Only a private folder in frames can be changed from its index alone.
fn is_bucket(newest: &Recipe) -> bool {
    newest.is_tree() && newest.is_framed() && newest.chunk_key().is_some()
}
