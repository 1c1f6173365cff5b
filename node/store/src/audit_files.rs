//! What a miner keeps beside its records in order to prove them. Unlike a record, none of it is
//! named by its own hash, so each file ends in one.

use crate::{Error, Store, format::Format};
use hex::FromHex;
use tacet_core::{Fid, Hash, Leaf};

/// Far above the powers of a key, which are the longest.
const MAX_LEN: u64 = 1 << 20;

/// A file that audits need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AuditFile {
    /// A record's tags under the audit key with this id.
    Tags(Fid, Hash),
    /// The audit key with this id, and its powers.
    Powers(Hash),
}

impl AuditFile {
    /// The audit files that a record needs.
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
    /// Makes an audit file durable.
    pub fn put_audit_file(&self, which: AuditFile, bytes: &[u8]) -> Result<(), Error> {
        let file = which.format().file(bytes);
        self.put_object(&which.name(), &[&file[..], &Fid::of(&file).0].concat())
    }

    /// An audit file, if it is there and undamaged.
    pub fn audit_file(&self, which: AuditFile) -> Result<Option<Vec<u8>>, Error> {
        let file = self.read_object(&which.name(), MAX_LEN)?.unwrap_or_default();
        let sound = file.split_last_chunk().filter(|&(bytes, hash)| Fid::of(bytes).0 == *hash);
        // The hash is checked before the format. Otherwise a flipped bit could look like a newer
        // format, and the file would never be repaired.
        let path = self.dir.join(which.name());
        sound.map(|(bytes, _)| which.format().body(bytes, &path).map(Vec::from)).transpose()
    }

    /// Whether a record and its audit files are all there. None is read.
    pub fn has_all(&self, leaf: &Leaf) -> bool {
        let exists = |which: AuditFile| self.object_len(&which.name()).is_some();
        self.has(leaf.fid, leaf.len) && AuditFile::of(leaf).into_iter().all(exists)
    }

    /// Whether a record and its audit files are all there and undamaged.
    pub fn is_sound(&self, leaf: &Leaf) -> bool {
        let is_sound = |which: AuditFile| {
            self.check_object(&which.name(), || matches!(self.audit_file(which), Ok(Some(_))))
        };
        AuditFile::of(leaf).into_iter().all(is_sound) && self.is_whole(leaf.fid)
    }

    /// Whether a record or one of its audit files is known to be missing or damaged. A disk that is
    /// unmounted or gives errors, or a bucket that is down, may yet give it back.
    pub fn is_gone(&self, leaf: &Leaf) -> bool {
        let is_gone = |which| matches!(self.audit_file(which), Ok(None));
        (matches!(self.get(leaf.fid), Ok(None)) || AuditFile::of(leaf).into_iter().any(is_gone))
            && self.dir.join("store").exists()
    }

    /// Erases an audit file.
    pub fn erase_audit_file(&self, which: AuditFile) -> Result<(), Error> {
        self.erase_object(&which.name())
    }

    /// Every audit file in the store.
    pub fn audit_files(&self) -> Result<Vec<AuditFile>, Error> {
        self.list_objects("audit", |name| match name.split_once('.')? {
            ("powers", key) => Some(AuditFile::Powers(Hash::from_hex(key).ok()?)),
            (fid, key) => Some(AuditFile::Tags(fid.parse().ok()?, Hash::from_hex(key).ok()?)),
        })
    }
}
