//! Reading and writing files so that a crash leaves each whole or absent.

use crate::{Error, Store, format::Format};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
};

/// The store's own text files are far shorter than this.
const MAX_TEXT_LEN: u64 = 4096;

/// How the names of files that are being written begin.
const UNFINISHED: &str = ".tacet-";

pub(crate) trait Context<T> {
    /// Names the file that an error is about.
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T> Context<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T, Error> {
        self.map_err(|source| Error::Io { path: path.into(), source })
    }
}

pub(crate) fn absent_is_fine<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Up to `limit` bytes from the start of a file, if there is one.
pub(crate) fn read(path: &Path, limit: u64) -> Result<Option<Vec<u8>>, Error> {
    let file = absent_is_fine(File::open(path)).at(path)?;
    file.map(|file| read_from(file, limit).at(path)).transpose()
}

pub(crate) fn read_from(file: File, limit: u64) -> io::Result<Vec<u8>> {
    let len = file.metadata()?.len().min(limit);
    let mut bytes = Vec::with_capacity(usize::try_from(len).unwrap_or(0));
    file.take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// What `parse` makes of one of the store's text files, if it is there.
pub(crate) fn read_text<T>(
    path: &Path,
    format: Format,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, Error> {
    read(path, MAX_TEXT_LEN)?.map(|file| format.parse(&file, path, parse)).transpose()
}

pub(crate) fn remove(path: &Path) -> Result<(), Error> {
    absent_is_fine(fs::remove_file(path)).at(path).map(drop)
}

/// What `parse` makes of each name in a folder. Other people's files are passed over.
pub(crate) fn list<T>(dir: &Path, parse: impl Fn(&str) -> Option<T>) -> Result<Vec<T>, Error> {
    let mut found = Vec::new();
    for entry in absent_is_fine(fs::read_dir(dir)).at(dir)?.into_iter().flatten() {
        found.extend(entry.at(dir)?.file_name().to_str().and_then(&parse));
    }
    Ok(found)
}

/// Makes the names in a folder durable.
pub(crate) fn sync_folder(dir: &Path) -> Result<(), Error> {
    File::open(dir).and_then(|folder| folder.sync_all()).at(dir)
}

/// Syncs every folder above a new one, since they may be new too.
pub(crate) fn sync_ancestors(dir: &Path) -> Result<(), Error> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem};
    for ancestor in dir.canonicalize().at(dir)?.ancestors().skip(1) {
        match sync_folder(ancestor) {
            // A folder that cannot be synced belongs to the system, so it is not new.
            Err(Error::Io { source, .. })
                if matches!(
                    source.kind(),
                    InvalidInput | PermissionDenied | ReadOnlyFilesystem
                ) => {}
            other => other?,
        }
    }
    Ok(())
}

impl Store {
    /// Only the store's own files go: a miner's folder may be one whose `tmp` has other uses.
    pub(crate) fn clear_temporary(&self) -> Result<(), Error> {
        let tmp = self.dir.join("tmp");
        let own = list(&tmp, |name| name.starts_with(UNFINISHED).then(|| tmp.join(name)))?;
        own.iter().try_for_each(|path| remove(path))
    }

    /// Replaces `path` with `bytes`, and returns the file once that would survive a power cut.
    pub(crate) fn write(&self, path: &Path, bytes: &[u8]) -> Result<File, Error> {
        let (tmp, folder) = (self.dir.join("tmp"), path.parent().unwrap_or(&self.dir));
        // A folder that was deleted while the miner ran is made again, so that repair can work.
        if !(tmp.is_dir() && folder.is_dir()) {
            fs::create_dir_all(&tmp).and_then(|()| fs::create_dir_all(folder)).at(folder)?;
            sync_ancestors(folder)?;
        }

        let mut file = tempfile::NamedTempFile::with_prefix_in(UNFINISHED, &tmp).at(&tmp)?;
        file.as_file_mut().write_all(bytes).and_then(|()| file.as_file().sync_all()).at(path)?;
        let file = file.persist(path).map_err(io::Error::from).at(path)?;
        sync_folder(folder).map(|()| file)
    }
}
