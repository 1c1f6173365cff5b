//! A miner's records, durable on disk.
//!
//! ```text
//! store                    the format's version, and the chain's genesis hash
//! lock                     locked while a process has the folder open
//! records/<fid>            a record's bytes, exactly
//! audit/<fid>.<key>        its tags under one audit key
//! audit/powers.<key>       that key, and its powers
//! promises/<fid>.<owner>   the length, key and expiry of a receipt that can still be used
//! horizon                  the latest finalized block by which anything was forgotten
//! tmp/                     files being written; emptied on opening
//! ```
//!
//! Every file is written under `tmp/`, synced, and renamed into place, and then its folder is
//! synced. So after a crash each file is whole or absent, and there is no log to replay.

mod companions;
mod disk;
mod mapped;
mod promises;
mod records;

pub use companions::Companion;
pub use mapped::Mapped;
pub use promises::Promise;

use disk::Context;
use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};
use tacet_core::Hash;

const FORMAT: u32 = 1;

/// Why the store cannot do as asked.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file system refused.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder concerned.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// Another process has the folder open.
    #[error("{} is in use by another node; stop that one first", .0.display())]
    InUse(PathBuf),
    /// A later release wrote the folder.
    #[error("{} is in format {format}, and this release reads {FORMAT}; upgrade", path.display())]
    NewerFormat {
        /// The folder.
        path: PathBuf,
        /// Its format.
        format: u32,
    },
    /// The folder holds another chain's records, which this chain would have the miner erase.
    #[error("{} belongs to another chain; give that --chain, or use a new folder", .0.display())]
    OtherChain(PathBuf),
    /// One of the store's own files does not parse.
    #[error("{} is damaged; restore it from a backup, or remove it", .0.display())]
    Damaged(PathBuf),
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
    _lock: File,
}

impl Store {
    /// Opens the folder for the chain with this genesis hash, and makes it if need be.
    pub fn open(dir: &Path, genesis: &Hash) -> Result<Self, Error> {
        fs::create_dir_all(dir).at(dir)?;
        let lock_path = dir.join("lock");
        let lock = File::create(&lock_path).at(&lock_path)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::InUse(dir.into())),
            Err(TryLockError::Error(error)) => return Err(error).at(&lock_path),
        }

        let store = Self { dir: dir.into(), _lock: lock };
        let is_new = !store.check_stamp(genesis)?;
        disk::absent_is_fine(fs::remove_dir_all(dir.join("tmp"))).at(dir)?;
        for folder in ["tmp", "records", "audit", "promises"] {
            fs::create_dir_all(dir.join(folder)).at(dir)?;
        }
        if is_new {
            let stamp = format!("tacet-store {FORMAT} {}\n", hex::encode(genesis));
            store.write(&dir.join("store"), stamp.as_bytes())?;
        }
        Ok(store)
    }

    /// How many more bytes the disk would take.
    pub fn free_bytes(&self) -> Result<u64, Error> {
        let disk = rustix::fs::statvfs(&self.dir).map_err(io::Error::from).at(&self.dir)?;
        Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    /// Whether the folder has a stamp. One that is not ours is an error.
    fn check_stamp(&self, genesis: &Hash) -> Result<bool, Error> {
        let path = self.dir.join("store");
        let Some(stamp) = disk::read_text(&path)? else { return Ok(false) };
        let mut words = stamp.split_whitespace();
        let format = words.next().filter(|&word| word == "tacet-store").and(words.next());
        match format.and_then(|word| word.parse().ok()) {
            Some(FORMAT) if words.next() == Some(&hex::encode(genesis)) => Ok(true),
            Some(FORMAT) => Err(Error::OtherChain(self.dir.clone())),
            Some(format @ FORMAT..) => Err(Error::NewerFormat { path: self.dir.clone(), format }),
            _ => Err(Error::Damaged(path)),
        }
    }
}
