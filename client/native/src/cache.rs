//! Copies of indexes, table pages and what audits need. Each is checked whenever it is used, and can
//! be made again, so the cache can be lost or damaged without harm.

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};
use tacet_core::{Hash, PoolId};

pub(crate) const FOLDER: &str = "cache-v1";

/// Above a page of the longest entries.
const MAX_LEN: u64 = 40 << 20;

/// Enough for the stamps of 1 TiB of files.
const MAX_STAMPS_LEN: u64 = 1 << 30;

/// What the home folder keeps of one chain, of one of its pools, or of the folders that have been put.
pub struct Cache {
    folder: PathBuf,
    max_len: u64,
}

impl Cache {
    pub(crate) fn new(home: &Path, genesis: &Hash, pool: PoolId) -> Self {
        Self {
            folder: Self::of_chain(home, genesis).folder.join(pool.to_string()),
            max_len: MAX_LEN,
        }
    }

    pub(crate) fn of_chain(home: &Path, genesis: &Hash) -> Self {
        Self { folder: home.join(FOLDER).join(hex::encode(&genesis[..8])), max_len: MAX_LEN }
    }

    pub(crate) fn of_stamps(home: &Path) -> Self {
        Self { folder: home.join(FOLDER).join("stamps"), max_len: MAX_STAMPS_LEN }
    }

    /// What was last written under this name.
    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        fs::File::open(self.folder.join(name))
            .ok()?
            .take(self.max_len)
            .read_to_end(&mut bytes)
            .ok()?;
        Some(bytes)
    }

    /// Frees the room of what will not be read again.
    pub fn forget(&self, name: &str) {
        let _ = fs::remove_file(self.folder.join(name));
    }

    /// Failures are ignored: a home that cannot be written only makes the next read slower.
    pub fn write(&self, name: &str, bytes: &[u8]) {
        // A longer one would be read back cut short.
        if bytes.len() as u64 > self.max_len {
            return;
        }
        let write = || -> io::Result<()> {
            crate::home::make_private_folder(&self.folder)?;
            let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
            file.write_all(bytes)?;
            file.persist(self.folder.join(name))?;
            Ok(())
        };
        let _ = write();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_can_be_read_back_is_written() {
        let home = tempfile::tempdir().unwrap();
        let cache = Cache::new(home.path(), &[0; 32], PoolId(0));
        let bytes = vec![0; usize::try_from(MAX_LEN).unwrap() + 1];
        cache.write("long", &bytes);
        cache.write("longest", &bytes[1..]);
        assert!(cache.read("long").is_none() && cache.read("longest").unwrap() == bytes[1..]);
    }
}
