//! Packs a folder of the file system.

use crate::{Error, Kind, path, writer::Writer};
use rustix::fs::{Mode, OFlags};
use std::{
    ffi::OsString,
    fs::{self, File, FileType},
    io::{self, Read, Write},
    os::unix::{ffi::OsStrExt, fs::MetadataExt},
    path::{Path, PathBuf},
};

/// Packs `folder` without the `excluded` paths beneath it, and returns the sockets, FIFOs and devices
/// that were left out too.
///
/// Symlinks are stored and never followed, though `folder` itself may be one. A file that cannot
/// be read, or that changes length meanwhile, is an error that names it.
pub fn pack(
    folder: &Path,
    excluded: &[PathBuf],
    out: &mut impl Write,
) -> Result<Vec<PathBuf>, Error> {
    let mut packer = Packer { writer: Writer::new(out)?, excluded, skipped: Vec::new() };
    packer.folder(folder, b"")?;
    packer.writer.finish()?;
    Ok(packer.skipped)
}

struct Packer<'a> {
    writer: Writer<'a>,
    excluded: &'a [PathBuf],
    skipped: Vec<PathBuf>,
}

impl Packer<'_> {
    fn folder(&mut self, folder: &Path, in_tree: &[u8]) -> Result<(), Error> {
        for (name, file_type) in list(folder).map_err(|error| Error::io("list", folder, error))? {
            let (on_disk, path) = (folder.join(&name), path::join(in_tree, name.as_bytes()));
            if self.excluded.contains(&on_disk) {
                continue;
            } else if file_type.is_dir() {
                self.writer.folder(&path)?;
                self.folder(&on_disk, &path)?;
            } else if file_type.is_file() {
                self.file(&on_disk, &path)?;
            } else if file_type.is_symlink() {
                let target = fs::read_link(&on_disk);
                let target = target.map_err(|error| Error::io("read", &on_disk, error))?;
                self.writer.bytes(Kind::Symlink, &path, target.as_os_str().as_bytes())?;
            } else {
                self.skipped.push(on_disk);
            }
        }
        Ok(())
    }

    fn file(&mut self, on_disk: &Path, path: &[u8]) -> Result<(), Error> {
        let unreadable = |error: io::Error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::Changed(on_disk.into()),
            _ => Error::io("read", on_disk, error),
        };
        // Since it was listed, it may have been replaced by a symlink to a secret, or by a FIFO
        // that blocks when opened. The flags guard against both.
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
        let file = rustix::fs::open(on_disk, flags, Mode::empty());
        let mut file = File::from(file.map_err(|error| unreadable(error.into()))?);
        let metadata = file.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(Error::Changed(on_disk.into()));
        }

        let kind = if metadata.mode() & 0o100 == 0 { Kind::File } else { Kind::Executable };
        self.writer.stream(kind, path, metadata.len(), &mut file, unreadable)?;
        match file.read(&mut [0]).map_err(unreadable)? {
            0 => Ok(()),
            _ => Err(Error::Changed(on_disk.into())),
        }
    }
}

fn list(folder: &Path) -> io::Result<Vec<(OsString, FileType)>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        entries.push((entry.file_name(), entry.file_type()?));
    }
    entries.sort_unstable_by(|left, right| left.0.as_bytes().cmp(right.0.as_bytes()));
    Ok(entries)
}
