//! Records as memory, for scans that must not copy them.

#![allow(unsafe_code)]

use crate::{Error, disk::Context, faults::Watch};
use memmap2::Mmap;
use std::{fs::File, ops::Deref, os::unix::fs::MetadataExt, path::PathBuf};

/// A record's file, mapped read-only.
pub struct Mapped {
    /// Before `bytes`, so that it is dropped first.
    watch: Watch,
    bytes: Mmap,
    path: PathBuf,
    inode: u64,
}

impl Mapped {
    pub(crate) fn new(file: &File, path: PathBuf, len: u32) -> Result<Option<Self>, Error> {
        let metadata = file.metadata().at(&path)?;
        if metadata.len() != u64::from(len) {
            return Ok(None);
        }
        // SAFETY: the store replaces and erases files whole, and never changes one in place; its
        // lock keeps other nodes out. If another program does, the bytes are only ever data for
        // arithmetic and copies, and the watch catches a read past the new end.
        let bytes = unsafe { Mmap::map(file) }.at(&path)?;
        Ok(Some(Self { watch: Watch::new(&bytes).at(&path)?, bytes, path, inode: metadata.ino() }))
    }

    /// Whether some of it could not be read, so that it has been zeros since.
    pub fn has_failed(&self) -> bool {
        self.watch.has_failed()
    }

    /// Whether this is still the record's file, at its full length.
    pub fn is_current(&self) -> bool {
        let same = |file: std::fs::Metadata| (file.ino(), file.len());
        !self.has_failed()
            && self.path.metadata().map(same).ok() == Some((self.inode, self.bytes.len() as u64))
    }
}

impl Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_map_whose_file_is_cut_short_reads_as_zeros_and_says_so() {
        let [cut, whole] = [(); 2].map(|()| {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, vec![7; 1 << 20]).unwrap();
            (Mapped::new(file.as_file(), file.path().into(), 1 << 20).unwrap().unwrap(), file)
        });
        cut.1.as_file().set_len(10).unwrap();
        let most = |map: &Mapped| std::hint::black_box(&map[4096..]).iter().copied().max();
        assert_eq!([most(&cut.0), most(&whole.0)], [Some(0), Some(7)]);
        cut.1.as_file().set_len(1 << 20).unwrap();
        assert_eq!(
            [&cut.0, &whole.0].map(|map| (map.has_failed(), map.is_current())),
            [(true, false), (false, true)]
        );
    }
}
