//! Creates a tree's entries on the file system.
//!
//! Validation has ruled out paths that leave the tree, but a file system may still take two names
//! for one (`A` and `a`, or two spellings of `é`). So everything is created exclusively, and no
//! symlink exists until every folder does: no path can then lead through one.

use crate::{
    Error, Kind,
    blob::{Blob, Source},
    format, path,
    tree::Entry,
};
use std::{
    ffi::OsStr,
    fs::{self, File},
    io::{self, Write},
    os::unix::{
        ffi::OsStrExt,
        fs::{OpenOptionsExt, symlink},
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
    let on_disk = |path: &[u8]| target.join(OsStr::from_bytes(&path[root_len..]));

    create_folder(target)?;
    let mut previous: &[u8] = b"";
    for entry in entries {
        let made = path::shared_folders_len(previous, &entry.path).max(root_len);
        let itself = (entry.kind == Kind::Folder).then_some(&entry.path[..]);
        for folder in path::ancestors(&entry.path).filter(|above| above.len() > made).chain(itself)
        {
            create_folder(&on_disk(folder)).map_err(|error| name_clash(error, folder))?;
        }
        previous = &entry.path;
    }

    let files = entries.iter().filter(|entry| matches!(entry.kind, Kind::File | Kind::Executable));
    let links = entries.iter().filter(|entry| entry.kind == Kind::Symlink);
    let create = |entry: &Entry| {
        leaf(source, entry, &on_disk(&entry.path)).map_err(|error| name_clash(error, &entry.path))
    };
    files.chain(links).map(create).sum()
}

/// Creates a file or a symlink.
pub fn leaf(source: &mut dyn Source, entry: &Entry, target: &Path) -> Result<u64, Error> {
    let unwritable = |error| Error::io("write", target, error);
    let mut blob = Blob { source, span: entry.span };
    if entry.kind == Kind::Symlink {
        let text = format::read_link_target(&mut blob.reader()?, entry.span.len)?;
        return symlink(OsStr::from_bytes(&text), target).map(|()| 0).map_err(unwritable);
    }
    // The umask narrows these.
    let mode = if entry.kind == Kind::Executable { 0o777 } else { 0o666 };
    let file = File::options().write(true).create_new(true).mode(mode).open(target);
    let mut file = file.map_err(unwritable)?;
    blob.pump(|piece| file.write_all(piece).map_err(unwritable))?;
    Ok(entry.span.len)
}

fn create_folder(folder: &Path) -> Result<(), Error> {
    fs::create_dir(folder).map_err(|error| Error::io("create", folder, error))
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
