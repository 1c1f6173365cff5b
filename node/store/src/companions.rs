//! What a miner keeps beside its records in order to prove them. Unlike a record, none of it is
//! named by its own hash, so each file ends in one.

use crate::{Error, Store, format::Format};
use hex::FromHex;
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

    fn format(self) -> Format {
        match self {
            Self::Tags(..) => Format::TAGS,
            Self::Powers(_) => Format::POWERS,
        }
    }

    fn name(self) -> String {
        match self {
            Self::Tags(fid, key) => format!("audit/{fid}.{}", hex::encode(key)),
            Self::Powers(key) => format!("audit/powers.{}", hex::encode(key)),
        }
    }
}

impl Store {
    /// Makes a companion durable.
    pub fn put_companion(&self, companion: Companion, bytes: &[u8]) -> Result<(), Error> {
        let file = companion.format().file(bytes);
        self.put_object(&companion.name(), &[&file[..], &Fid::of(&file).0].concat())
    }

    /// A companion, if it is there and undamaged.
    pub fn companion(&self, companion: Companion) -> Result<Option<Vec<u8>>, Error> {
        let file = self.read_object(&companion.name(), MAX_LEN)?.unwrap_or_default();
        let sound = file.split_last_chunk().filter(|&(bytes, hash)| Fid::of(bytes).0 == *hash);
        // The hash comes first, or a flipped bit could pass for a newer format and never be mended.
        let path = self.dir.join(companion.name());
        sound.map(|(bytes, _)| companion.format().body(bytes, &path).map(Vec::from)).transpose()
    }

    /// Whether a record and its companions are all there. None is read.
    pub fn has_all(&self, leaf: &Leaf) -> bool {
        let exists = |companion: Companion| self.object_len(&companion.name()).is_some();
        self.has(leaf.fid, leaf.len) && Companion::of(leaf).into_iter().all(exists)
    }

    /// Whether a record and its companions are all there and undamaged.
    pub fn is_sound(&self, leaf: &Leaf) -> bool {
        let is_sound = |companion: Companion| {
            self.check_object(&companion.name(), || {
                matches!(self.companion(companion), Ok(Some(_)))
            })
        };
        Companion::of(leaf).into_iter().all(is_sound) && self.is_whole(leaf.fid)
    }

    /// Erases a companion.
    pub fn erase_companion(&self, companion: Companion) -> Result<(), Error> {
        self.erase_object(&companion.name())
    }

    /// Every companion in the store.
    pub fn companions(&self) -> Result<Vec<Companion>, Error> {
        self.list_objects("audit", |name| match name.split_once('.')? {
            ("powers", key) => Some(Companion::Powers(Hash::from_hex(key).ok()?)),
            (fid, key) => Some(Companion::Tags(fid.parse().ok()?, Hash::from_hex(key).ok()?)),
        })
    }
}
