//! Copies of indexes, table pages and what audits need. Each is checked whenever it is used, and can
//! be made again, so the cache can be lost or damaged without harm.

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};
use tacet_core::{Hash, PoolId};

/// Above a page of the longest entries.
const MAX_LEN: u64 = 40 << 20;

/// What the home folder keeps of one pool of one chain.
pub struct Cache(PathBuf);

impl Cache {
    pub(crate) fn new(home: &Path, genesis: &Hash, pool: PoolId) -> Self {
        Self(home.join("cache-v1").join(hex::encode(&genesis[..8])).join(pool.to_string()))
    }

    /// What was last written under this name.
    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        fs::File::open(self.0.join(name)).ok()?.take(MAX_LEN).read_to_end(&mut bytes).ok()?;
        Some(bytes)
    }

    /// Failures are ignored: a home that cannot be written only makes the next read slower.
    pub fn write(&self, name: &str, bytes: &[u8]) {
        // A longer one would be read back cut short.
        if bytes.len() as u64 > MAX_LEN {
            return;
        }
        let write = || -> io::Result<()> {
            crate::home::make_private_folder(&self.0)?;
            let mut file = tempfile::NamedTempFile::new_in(&self.0)?;
            file.write_all(bytes)?;
            file.persist(self.0.join(name))?;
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
