//! Packs files and folders that the caller has chosen. It lists no folder itself.

use crate::{
    Error, Kind, path,
    writer::{Scratch, Writer},
};
use rustix::fs::{CWD, Mode, OFlags, openat, readlinkat};
use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs::File,
    io::{self, Read},
    os::{
        fd::{AsFd, BorrowedFd},
        unix::{ffi::OsStrExt, fs::MetadataExt},
    },
    path::{Path, PathBuf},
};

/// What was at a name when its folder was listed.
#[derive(Debug)]
pub enum Listed {
    /// A regular file.
    File,
    /// A symlink, which is stored and never followed.
    Symlink,
    /// A folder, and those of its entries that are to be packed.
    Folder(BTreeMap<OsString, Listed>),
}

/// A file or folder that the user named. It may be named through a symlink.
#[derive(Debug)]
pub struct Root {
    /// Its name at the top of the tree. A folder with an empty name is the whole tree.
    pub name: OsString,
    /// Where it is.
    pub on_disk: PathBuf,
    /// What it is.
    pub listed: Listed,
}

/// The entries that could not be taken as they were listed. By default the first is an error.
#[derive(Debug, Default)]
pub struct Faults {
    are_allowed: bool,
    /// What was left out, with the system's reason.
    pub unread: Vec<(PathBuf, String)>,
    /// The files that grew or shrank, and were packed as they were read.
    pub changed: Vec<PathBuf>,
}

impl Faults {
    /// None yet. If they `are_allowed`, each is noted and the work goes on.
    pub fn new(are_allowed: bool) -> Self {
        Self { are_allowed, ..Self::default() }
    }

    /// Notes that the system refused to let us do `action` to `path`, or fails with that.
    pub fn leave_out(
        &mut self,
        action: &'static str,
        path: &Path,
        error: io::Error,
    ) -> Result<(), Error> {
        if !self.are_allowed {
            return Err(Error::io(action, path, error));
        }
        self.unread.push((path.into(), error.to_string()));
        Ok(())
    }

    fn note_change(&mut self, path: &Path) -> Result<(), Error> {
        if !self.are_allowed {
            return Err(Error::Changed(path.into()));
        }
        self.changed.push(path.into());
        Ok(())
    }
}

/// Packs `roots`, which are in the order of their names.
///
/// A root that cannot be read is an error, as is a failure of `out`. What goes wrong with any other
/// entry is put to `faults`.
pub fn pack(roots: &[Root], faults: &mut Faults, out: &mut impl Scratch) -> Result<(), Error> {
    let mut packer = Packer { writer: Writer::over(out)?, faults };
    for Root { name, on_disk, listed } in roots {
        let flags = OFlags::empty();
        let place = Place { folder: CWD, name: on_disk, flags, on_disk, path: name.as_bytes() };
        match packer.entry(&place, listed) {
            Ok(()) => {}
            Err(Failure::Unread(error)) => return Err(Error::io("read", on_disk, error)),
            Err(Failure::Fatal(error)) => return Err(error),
        }
    }
    packer.writer.finish()
}

enum Failure {
    /// The entry could not be read, and the output has none of it.
    Unread(io::Error),
    Fatal(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

/// Where an entry is. It is opened through its open folder, so a symlink that has replaced a folder
/// since the listing cannot lead to somebody's secrets.
struct Place<'a> {
    folder: BorrowedFd<'a>,
    name: &'a Path,
    flags: OFlags,
    on_disk: &'a Path,
    /// Its path in the tree.
    path: &'a [u8],
}

impl Place<'_> {
    fn open(&self, flags: OFlags) -> Result<File, Failure> {
        // Without NONBLOCK, a FIFO that has replaced the entry would hold up the open for ever.
        let flags = flags | self.flags | OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK;
        let opened = openat(self.folder, self.name, flags, Mode::empty());
        opened.map(File::from).map_err(|error| Failure::Unread(error.into()))
    }
}

struct Packer<'a, S: Scratch> {
    writer: Writer<'a, S>,
    faults: &'a mut Faults,
}

impl<S: Scratch> Packer<'_, S> {
    fn entry(&mut self, place: &Place<'_>, listed: &Listed) -> Result<(), Failure> {
        match listed {
            Listed::Folder(entries) => self.folder(place, entries),
            Listed::File => self.file(place),
            Listed::Symlink => {
                let target = readlinkat(place.folder, place.name, Vec::<u8>::new());
                let target = target.map_err(|error| Failure::Unread(error.into()))?;
                Ok(self.writer.bytes(Kind::Symlink, place.path, target.as_bytes())?)
            }
        }
    }

    fn folder(
        &mut self,
        place: &Place<'_>,
        entries: &BTreeMap<OsString, Listed>,
    ) -> Result<(), Failure> {
        let folder = place.open(OFlags::DIRECTORY)?;
        if !place.path.is_empty() {
            self.writer.folder(place.path)?;
        }
        for (name, listed) in entries {
            let inner = Place {
                folder: folder.as_fd(),
                name: Path::new(name),
                flags: OFlags::NOFOLLOW,
                on_disk: &place.on_disk.join(name),
                path: &path::join(place.path, name.as_bytes()),
            };
            match self.entry(&inner, listed) {
                Err(Failure::Unread(error)) => {
                    self.faults.leave_out("read", inner.on_disk, error)?
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn file(&mut self, place: &Place<'_>) -> Result<(), Failure> {
        let mut file = place.open(OFlags::empty())?;
        let metadata = file.metadata().map_err(Failure::Unread)?;
        if !metadata.is_file() {
            return Err(Failure::Unread(io::Error::other("it is no longer a file")));
        }
        let kind = if metadata.mode() & 0o100 == 0 { Kind::File } else { Kind::Executable };
        // Reading stops at this length, or a busy log would never end.
        let len = metadata.len();
        let read = self.writer.up_to(kind, place.path, len, &mut file)?.map_err(Failure::Unread)?;
        if read < len || !matches!(file.read(&mut [0]), Ok(0)) {
            self.faults.note_change(place.on_disk)?;
        }
        Ok(())
    }
}
