//! What a miner keeps beside its records in order to prove them. Unlike a record, none of it is
//! named by its own hash, so each file ends in one.

use crate::{Error, Store, disk};
use hex::FromHex;
use std::path::PathBuf;
use tacet_core::{Fid, Hash, Leaf};

/// Far above the powers of a key, which are the longest.
const MAX_LEN: u64 = 1 << 20;

/// A file that audits need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Companion {
    /// A record's tags under the audit key with this id.
    Tags(Fid, Hash),
    /// The audit key with this id, and its powers.
    Powers(Hash),
}

impl Companion {
    /// Those that a record needs.
    pub fn of(leaf: &Leaf) -> [Self; 2] {
        [Self::Tags(leaf.fid, leaf.key), Self::Powers(leaf.key)]
    }
}

impl Store {
    /// Makes a companion durable.
    pub fn put_companion(&self, companion: Companion, bytes: &[u8]) -> Result<(), Error> {
        self.write(&self.companion_path(companion), &[bytes, &Fid::of(bytes).0].concat())
    }

    /// A companion, if it is there and undamaged.
    pub fn companion(&self, companion: Companion) -> Result<Option<Vec<u8>>, Error> {
        let file = disk::read(&self.companion_path(companion), MAX_LEN)?.unwrap_or_default();
        let sound = file.split_last_chunk().filter(|&(bytes, hash)| Fid::of(bytes).0 == *hash);
        Ok(sound.map(|(bytes, _)| bytes.to_vec()))
    }

    /// Whether a record and its companions all have files. None is read.
    pub fn has_all(&self, leaf: &Leaf) -> bool {
        let exists = |companion| self.companion_path(companion).exists();
        self.has(leaf.fid, leaf.len) && Companion::of(leaf).into_iter().all(exists)
    }

    /// Whether a record and its companions are all there and undamaged.
    pub fn is_sound(&self, leaf: &Leaf) -> bool {
        let is_sound = |companion| matches!(self.companion(companion), Ok(Some(_)));
        Companion::of(leaf).into_iter().all(is_sound) && matches!(self.get(leaf.fid), Ok(Some(_)))
    }

    /// Erases a companion.
    pub fn erase_companion(&self, companion: Companion) -> Result<(), Error> {
        disk::remove(&self.companion_path(companion))
    }

    /// Every companion in the store.
    pub fn companions(&self) -> Result<Vec<Companion>, Error> {
        disk::list(&self.dir.join("audit"), |name| match name.split_once('.')? {
            ("powers", key) => Some(Companion::Powers(Hash::from_hex(key).ok()?)),
            (fid, key) => Some(Companion::Tags(fid.parse().ok()?, Hash::from_hex(key).ok()?)),
        })
    }

    fn companion_path(&self, companion: Companion) -> PathBuf {
        self.dir.join("audit").join(match companion {
            Companion::Tags(fid, key) => format!("{fid}.{}", hex::encode(key)),
            Companion::Powers(key) => format!("powers.{}", hex::encode(key)),
        })
    }
}
