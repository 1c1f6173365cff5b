//! Records as memory, for scans that must not copy them.

#![allow(unsafe_code)]

use crate::{Error, disk::Context};
use memmap2::Mmap;
use std::{fs::File, ops::Deref, os::unix::fs::MetadataExt, path::PathBuf};

/// A record's file, mapped read-only.
pub struct Mapped {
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
        // lock keeps other nodes out. The bytes are only ever data for arithmetic and copies.
        let bytes = unsafe { Mmap::map(file) }.at(&path)?;
        Ok(Some(Self { bytes, path, inode: metadata.ino() }))
    }

    /// Whether this is still the record's file, at its full length. Reading a map whose file has
    /// been cut short ends the process, so one that was kept must be checked before each use.
    pub fn is_current(&self) -> bool {
        let same = |file: std::fs::Metadata| (file.ino(), file.len());
        self.path.metadata().map(same).ok() == Some((self.inode, self.bytes.len() as u64))
    }
}

impl Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}
