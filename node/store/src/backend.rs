//! Where records and their audit files are kept: in the folder itself, or in a bucket that the
//! folder caches. Either way, they are read from files.

use crate::{
    Error, Store,
    disk::{self, Context},
};
use std::{
    fs::{self, File},
    path::PathBuf,
};

/// The folders that a bucket stands behind.
pub const FOLDERS: [&str; 2] = ["records", "audit"];

impl Store {
    pub(crate) fn put_object(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.objects.put(name, bytes)?;
        let Some(cache) = &self.cache else { return Ok(()) };
        cache.note_in_bucket(name, bytes.len());
        self.keep_copy(cache, name, bytes).map(drop)
    }

    pub(crate) fn erase_object(&self, name: &str) -> Result<(), Error> {
        self.objects.delete(name)?;
        self.cache.as_ref().map_or(Ok(()), |cache| self.forget_object(cache, name))
    }

    pub(crate) fn open_object(&self, name: &str) -> Result<Option<(File, PathBuf)>, Error> {
        let path = self.dir.join(name);
        let file = match &self.cache {
            Some(cache) => self.open_copy(cache, name)?,
            None => disk::absent_is_fine(File::open(&path)).at(&path)?,
        };
        Ok(file.map(|file| (file, path)))
    }

    /// Up to `limit` bytes from the start of an object.
    pub(crate) fn read_object(&self, name: &str, limit: u64) -> Result<Option<Vec<u8>>, Error> {
        let opened = self.open_object(name)?;
        opened.map(|(file, path)| disk::read_from(file, limit).at(&path)).transpose()
    }

    pub(crate) fn object_len(&self, name: &str) -> Option<u64> {
        match &self.cache {
            Some(cache) => cache.len_in_bucket(name),
            None => fs::metadata(self.dir.join(name)).ok().map(|file| file.len()),
        }
    }

    /// What `parse` makes of the name of each object in a folder.
    pub(crate) fn list_objects<T>(
        &self,
        folder: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>, Error> {
        let Some(cache) = &self.cache else { return disk::list(&self.dir.join(folder), parse) };
        let within = |name: &String| parse(name.strip_prefix(folder)?.strip_prefix('/')?);
        Ok(cache.names().iter().filter_map(within).collect())
    }

    /// Checks an object with `is_whole`, which reads it. An object that is only in the bucket is
    /// not downloaded for this. A cached copy that fails is downloaded again.
    pub(crate) fn check_object(&self, name: &str, is_whole: impl Fn() -> bool) -> bool {
        let path = self.dir.join(name);
        match &self.cache {
            None => is_whole(),
            Some(cache) if !path.exists() => cache.len_in_bucket(name).is_some(),
            Some(_) => is_whole() || (disk::remove(&path).is_ok() && is_whole()),
        }
    }

    /// `object_store` writes `NAME#N` and then renames it, so a crash may leave that behind.
    pub(crate) fn clear_half_written(&self) -> Result<(), Error> {
        for folder in FOLDERS.map(|folder| self.dir.join(folder)) {
            let is_staged = |name: &str| name.rsplit_once('#')?.1.parse::<u32>().ok();
            let staged = disk::list(&folder, |name| is_staged(name).map(|_| folder.join(name)))?;
            staged.iter().try_for_each(|path| disk::remove(path))?;
        }
        Ok(())
    }
}
