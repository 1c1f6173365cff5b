//! A miner's records, durable on disk.
//!
//! ```text
//! store                    the format's version, and the chain's genesis hash
//! lock                     locked while a process has the folder open
//! records/<fid>            a record's bytes, exactly
//! audit/<fid>.<key>        its tags under one audit key
//! audit/powers.<key>       that key, and its powers
//! promises/<fid>.<owner>   the length, key and expiry of a receipt that can still be used
//! stamps/<epoch>           the stamps that have been spent
//! horizon                  the latest finalized block by which anything was forgotten
//! pool                     the pool whose index says what may be erased
//! kept                     the records of earlier pools, which only the operator may give up
//! bucket                   the S3 prefix, if `records/` and `audit/` are only a cache of one
//! tmp/                     files being written; emptied on opening
//! ```
//!
//! With a bucket, `pool` and `kept` are there instead.
//!
//! Each file that holds anything begins with the name and version of its format, except a record,
//! which has the version in `store`.
//!
//! Spent stamps are appended. Every other file is written under another name, synced, and renamed into
//! place, and then its folder is synced. So after a crash each file is whole or absent, and there is no log to replay. Erasures
//! are not synced: the miner erases again what a power cut brings back.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

mod audit_files;
mod backend;
mod bucket;
mod disk;
mod faults;
mod format;
mod kept;
mod mapped;
mod objects;
mod promises;
mod records;
mod stamps;

pub use audit_files::AuditFile;
pub use bucket::Bucket;
pub use mapped::Mapped;
pub use promises::Promise;
pub use stamps::Nonce;

use bucket::Cache;
use disk::Context;
use format::{Format, VERSION};
use hex::FromHex;
use objects::Objects;
use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};
use tacet_core::Hash;

/// Why the store cannot do as asked.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
    #[error("{} is in use by another node; stop that one first", .0.display())]
    InUse(PathBuf),
    #[error(
        "{} is in format {name} {format}, and this release reads {name} {VERSION}; upgrade tacet-node",
        path.display()
    )]
    NewerFormat { path: PathBuf, name: &'static str, format: u32 },
    /// The folder holds another chain's records, which this chain would have the miner erase.
    #[error("{} belongs to another chain; give that --chain, or use a new folder", .0.display())]
    OtherChain(PathBuf),
    #[error("{} is damaged; restore it from a backup, or remove it", .0.display())]
    Damaged(PathBuf),
    /// The bucket failed, or took too long.
    #[error("{0}: {1}; check the bucket, and the AWS_* variables")]
    Bucket(String, #[source] io::Error),
    #[error("a bucket is named as s3://BUCKET or s3://BUCKET/PREFIX")]
    BadBucket,
    #[error("a bucket needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")]
    NoCredentials,
    /// The folder is a cache of a bucket that it was not opened with.
    #[error("{} keeps its records in {url}; give the same --miner-bucket as before", path.display())]
    OtherBucket { path: PathBuf, url: String },
}

impl Error {
    /// Whether the disk, or the user's quota on it, is full.
    pub fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Self::Io { source, .. } if matches!(source.kind(), StorageFull | QuotaExceeded))
    }
}

/// One miner's folder.
pub struct Store {
    dir: PathBuf,
    objects: Objects,
    /// There is one if the objects are in a bucket.
    cache: Option<Cache>,
    _lock: File,
}

impl Store {
    /// Opens the folder for the chain with this genesis hash, and makes it if need be. The first
    /// time that it is given a `bucket`, its records are sent there.
    pub fn open(dir: &Path, genesis: &Hash, bucket: Option<&Bucket>) -> Result<Self, Error> {
        fs::create_dir_all(dir).at(dir)?;
        let lock_path = dir.join("lock");
        let lock = File::create(&lock_path).at(&lock_path)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::InUse(dir.into())),
            Err(TryLockError::Error(error)) => return Err(error).at(&lock_path),
        }

        let is_new = !Self::check_stamp(dir, genesis)?;
        let bucket = bucket.map(|bucket| bucket.for_chain(genesis));
        let bucket = bucket.as_ref();
        Self::check_marker(dir, bucket)?;
        let objects =
            bucket.map_or_else(|| Objects::in_folder(dir), |it| Objects::in_bucket(&it.url))?;
        let cache = bucket.map(|it| objects.list().map(|listed| Cache::new(it.cache_len, listed)));
        let store = Self { dir: dir.into(), objects, cache: cache.transpose()?, _lock: lock };
        store.clear_temporary()?;
        // A killed process may have renamed files without syncing their folder. They must be
        // durable before a receipt relies on them.
        for folder in ["tmp", "records", "audit", "promises"].map(|name| dir.join(name)) {
            fs::create_dir_all(&folder).at(dir)?;
            disk::sync_folder(&folder)?;
        }
        disk::sync_folder(dir)?;
        if is_new {
            disk::sync_ancestors(dir)?;
            let stamp = Format::STORE.file(hex::encode(genesis) + "\n");
            store.write(&dir.join("store"), &stamp)?;
        }
        store.clear_half_written()?;
        if let Some((cache, bucket)) = store.cache.as_ref().zip(bucket) {
            store.join_bucket(cache, &bucket.url)?;
        }
        Ok(store)
    }

    /// How many more bytes the disk would take.
    pub fn free_bytes(&self) -> Result<u64, Error> {
        let disk = rustix::fs::statvfs(&self.dir).map_err(io::Error::from).at(&self.dir)?;
        Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    /// Whether the folder has a `store` file. One for another chain or format is an error.
    fn check_stamp(dir: &Path, genesis: &Hash) -> Result<bool, Error> {
        match disk::read_text(&dir.join("store"), Format::STORE, |text| Hash::from_hex(text).ok())?
        {
            Some(chain) if chain != *genesis => Err(Error::OtherChain(dir.into())),
            chain => Ok(chain.is_some()),
        }
    }
}
