//! Creates a tree's entries on the file system.
//!
//! Validation has ruled out paths that leave the tree, but a file system may still take two names
//! for one (`A` and `a`, or two spellings of `é`). So everything is created exclusively, and no
//! symlink exists until every folder does: no path can then lead through one.
//!
//! Paths are given to the system from the target on, so the target's own length does not count.

use crate::{
    Error, Kind,
    blob::{Blob, Source},
    format, path,
    tree::Entry,
};
use rustix::fs::{Mode, OFlags};
use std::{
    ffi::OsStr,
    fs::{self, File},
    io::{self, Write},
    os::{
        fd::{AsFd, BorrowedFd},
        unix::ffi::OsStrExt,
    },
    path::Path,
};

/// Creates `target` with `entries`, which all lie beneath `root`.
pub fn folder(
    source: &mut dyn Source,
    root: &[u8],
    entries: &[Entry],
    target: &Path,
) -> Result<u64, Error> {
    let root_len = if root.is_empty() { 0 } else { root.len() + 1 };
    let top = fs::create_dir(target).and_then(|()| File::open(target));
    let top = top.map_err(|error| Error::io("create", target, error))?;
    let inside = |path: &[u8]| Path::new(OsStr::from_bytes(&path[root_len..])).to_owned();

    let mut previous: &[u8] = b"";
    for entry in entries {
        let made = path::shared_folders_len(previous, &entry.path).max(root_len);
        let itself = (entry.kind == Kind::Folder).then_some(&entry.path[..]);
        for folder in path::ancestors(&entry.path).filter(|above| above.len() > made).chain(itself)
        {
            create_folder(top.as_fd(), &inside(folder))
                .map_err(|error| name_clash(error, folder))?;
        }
        previous = &entry.path;
    }

    let files = entries.iter().filter(|entry| matches!(entry.kind, Kind::File | Kind::Executable));
    let links = entries.iter().filter(|entry| entry.kind == Kind::Symlink);
    let create = |entry: &Entry| {
        leaf(source, entry, top.as_fd(), &inside(&entry.path))
            .map_err(|error| name_clash(error, &entry.path))
    };
    files.chain(links).map(create).sum()
}

/// Creates a file or a symlink, at `target` from the folder `from`.
pub fn leaf(
    source: &mut dyn Source,
    entry: &Entry,
    from: BorrowedFd<'_>,
    target: &Path,
) -> Result<u64, Error> {
    let unwritable = |error| Error::io("write", target, error);
    let mut blob = Blob { source, span: entry.span };
    if entry.kind == Kind::Symlink {
        let text = format::read_link_target(&mut blob.reader()?, entry.span.len)?;
        return rustix::fs::symlinkat(text, from, target)
            .map(|()| 0)
            .map_err(|error| unwritable(error.into()));
    }
    // The umask narrows these.
    let mode = if entry.kind == Kind::Executable { 0o777 } else { 0o666 };
    let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
    let file = rustix::fs::openat(from, target, flags, Mode::from_raw_mode(mode));
    let mut file = File::from(file.map_err(|error| unwritable(error.into()))?);
    blob.pump(|piece| file.write_all(piece).map_err(unwritable))?;
    Ok(entry.span.len)
}

fn create_folder(from: BorrowedFd<'_>, folder: &Path) -> Result<(), Error> {
    rustix::fs::mkdirat(from, folder, Mode::from_raw_mode(0o777))
        .map_err(|error| Error::io("create", folder, error.into()))
}

/// Reports a path that already exists as a clash of names. The folder was just created, so only
/// another entry of the tree can be there.
fn name_clash(error: Error, path: &[u8]) -> Error {
    match error {
        Error::Io { source, .. } if source.kind() == io::ErrorKind::AlreadyExists => {
            Error::NameClash(path.to_vec())
        }
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blob::Span;

    /// Equal names, which validation refuses, stand in for names that a file system folds together.
    #[test]
    fn symlink_whose_name_folds_into_another_is_never_followed() {
        for victim in ["link", "link/file", "link/folder/file"] {
            let scratch = tempfile::tempdir().unwrap();
            let entry = |path: &str, kind| Entry {
                path: path.into(),
                kind,
                span: Span { offset: 0, len: 2 },
            };
            let entries = [entry("link", Kind::Symlink), entry(victim, Kind::File)];
            let target = scratch.path().join("target");

            let unpacked = folder(&mut io::Cursor::new(b".."), b"", &entries, &target);

            assert!(matches!(unpacked, Err(Error::NameClash(path)) if path == b"link"));
            assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
        }
    }
}
