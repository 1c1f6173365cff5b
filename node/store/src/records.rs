//! The records themselves: one file each, named by FID.

use crate::{Error, Mapped, Store, disk::Context};
use std::{
    io::{Read, Seek, SeekFrom},
    ops::Range,
};
use tacet_core::{Fid, limits::MAX_RECORD_LEN};

impl Store {
    /// Makes a record durable, in place of any damaged copy. The caller has checked `fid`.
    pub fn put(&self, fid: Fid, bytes: &[u8]) -> Result<(), Error> {
        self.put_object(&name_of(fid), bytes)
    }

    /// A record's bytes, if they are all there and hash to `fid`.
    pub fn get(&self, fid: Fid) -> Result<Option<Vec<u8>>, Error> {
        Ok(self.get_unchecked(fid)?.filter(|bytes| Fid::of(bytes) == fid))
    }

    /// Whatever a record's file holds.
    pub fn get_unchecked(&self, fid: Fid) -> Result<Option<Vec<u8>>, Error> {
        self.read_object(&name_of(fid), u64::from(MAX_RECORD_LEN) + 1)
    }

    /// Whatever a record's file holds of `range`.
    pub fn get_part(&self, fid: Fid, range: Range<u32>) -> Result<Option<Vec<u8>>, Error> {
        let Some((mut file, path)) = self.open_object(&name_of(fid))? else { return Ok(None) };
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(range.start.into())).at(&path)?;
        file.take(range.len() as u64).read_to_end(&mut bytes).at(&path)?;
        Ok(Some(bytes))
    }

    /// Whether there is a file of the right length for this record. It is not read.
    pub fn has(&self, fid: Fid, len: u32) -> bool {
        self.object_len(&name_of(fid)) == Some(len.into())
    }

    /// Maps a record into memory, unchecked, if there is a file of the right length for it.
    pub fn map(&self, fid: Fid, len: u32) -> Result<Option<Mapped>, Error> {
        self.open_object(&name_of(fid))?
            .map_or(Ok(None), |(file, path)| Mapped::new(&file, path, len))
    }

    /// Erases a record. Maps of it stay readable until they are dropped.
    pub fn erase(&self, fid: Fid) -> Result<(), Error> {
        self.erase_object(&name_of(fid))
    }

    /// Every record in the store.
    pub fn fids(&self) -> Result<Vec<Fid>, Error> {
        self.list_objects("records", |name| name.parse().ok())
    }

    pub(crate) fn is_whole(&self, fid: Fid) -> bool {
        self.check_object(&name_of(fid), || matches!(self.get(fid), Ok(Some(_))))
    }
}

fn name_of(fid: Fid) -> String {
    format!("records/{fid}")
}
