//! The records themselves: one file each, named by FID.

use crate::{
    Error, Mapped, Store,
    disk::{self, Context},
};
use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    ops::Range,
    path::PathBuf,
};
use tacet_core::{Fid, limits::MAX_RECORD_LEN};

impl Store {
    /// Makes a record durable, in place of any damaged copy. The caller has checked `fid`.
    pub fn put(&self, fid: Fid, bytes: &[u8]) -> Result<(), Error> {
        self.write(&self.record_path(fid), bytes)
    }

    /// A record's bytes, if they are all there and hash to `fid`.
    pub fn get(&self, fid: Fid) -> Result<Option<Vec<u8>>, Error> {
        Ok(self.get_unchecked(fid)?.filter(|bytes| Fid::of(bytes) == fid))
    }

    /// Whatever a record's file holds.
    pub fn get_unchecked(&self, fid: Fid) -> Result<Option<Vec<u8>>, Error> {
        disk::read(&self.record_path(fid), u64::from(MAX_RECORD_LEN) + 1)
    }

    /// Whatever a record's file holds of `range`.
    pub fn get_part(&self, fid: Fid, range: Range<u32>) -> Result<Option<Vec<u8>>, Error> {
        let (path, mut bytes) = (self.record_path(fid), Vec::new());
        let Some(mut file) = disk::absent_is_fine(File::open(&path)).at(&path)? else {
            return Ok(None);
        };
        file.seek(SeekFrom::Start(range.start.into())).at(&path)?;
        file.take(range.len() as u64).read_to_end(&mut bytes).at(&path)?;
        Ok(Some(bytes))
    }

    /// Whether there is a file of the right length for this record. It is not read.
    pub fn has(&self, fid: Fid, len: u32) -> bool {
        self.record_path(fid).metadata().is_ok_and(|file| file.len() == u64::from(len))
    }

    /// Maps a record into memory, unchecked, if there is a file of the right length for it.
    pub fn map(&self, fid: Fid, len: u32) -> Result<Option<Mapped>, Error> {
        Mapped::open(self.record_path(fid), len)
    }

    /// Erases a record. Maps of it stay readable until they are dropped.
    pub fn erase(&self, fid: Fid) -> Result<(), Error> {
        disk::remove(&self.record_path(fid))
    }

    /// Every record in the store.
    pub fn fids(&self) -> Result<Vec<Fid>, Error> {
        disk::list(&self.dir.join("records"), |name| name.parse().ok())
    }

    fn record_path(&self, fid: Fid) -> PathBuf {
        self.dir.join("records").join(fid.to_string())
    }
}
