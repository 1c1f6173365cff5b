//! Where `get` writes. A file appears whole or not at all.

use crate::Error;
use std::{
    ffi::OsStr,
    fs::{self, File, Permissions},
    io,
    os::unix::{ffi::OsStrExt, fs::PermissionsExt},
    path::{Path, PathBuf},
    sync::OnceLock,
};
use tacet_sdk::{Download, Name};

/// The temporary file that the output is being written to.
static PARTIAL_FILE: OnceLock<PathBuf> = OnceLock::new();

/// For a process that is about to end without unwinding.
pub fn remove_partial_file() {
    if let Some(path) = PARTIAL_FILE.get() {
        let _ = fs::remove_file(path);
    }
}

pub enum Destination {
    Stdout,
    /// A device or a named pipe, which must be written to and not replaced.
    Stream(PathBuf),
    /// A file that the user named, and that may be replaced.
    File(PathBuf),
    /// A new file in this folder, under the name it was stored with.
    Folder(PathBuf),
}

impl Destination {
    /// Fails now, and not after the download, if nothing can be written there.
    pub fn new(output: Option<PathBuf>) -> Result<Self, Error> {
        let path = output.unwrap_or_else(|| ".".into());
        let check_writable = |folder: &Path| {
            tempfile::tempfile_in(folder)
                .map(drop)
                .map_err(|error| Error::io("write in", folder, error))
        };
        match fs::metadata(&path) {
            _ if path.as_os_str() == "-" => Ok(Self::Stdout),
            Ok(existing) if existing.is_dir() => check_writable(&path).map(|()| Self::Folder(path)),
            Ok(existing) if !existing.is_file() => Ok(Self::Stream(path)),
            _ => {
                // Through a symbolic link, replace the file and leave the link.
                let path =
                    if path.is_symlink() { fs::canonicalize(&path).unwrap_or(path) } else { path };
                check_writable(folder_of(&path)).map(|()| Self::File(path))
            }
        }
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self, Self::Stdout)
    }

    /// Writes the content, and returns the path that it went to.
    pub fn write(&self, download: &Download) -> Result<Option<PathBuf>, Error> {
        let path = match self {
            Self::Stdout => return write_stdout(download).map(|()| None),
            Self::Stream(path) => {
                let stream = File::options().write(true).open(path);
                download.write_to(stream.map_err(|error| Error::io("write", path, error))?)?;
                return Ok(Some(path.clone()));
            }
            Self::File(path) => path.clone(),
            Self::Folder(folder) => folder.join(last_part(&download.report().name)?),
        };

        let unwritable = |error| Error::io("write", &path, error);
        let mode =
            fs::metadata(&path).map_or(Permissions::from_mode(0o666), |old| old.permissions());
        let file = tempfile::Builder::new()
            .prefix(".tacet-")
            .permissions(mode)
            .tempfile_in(folder_of(&path));
        let file = file.map_err(unwritable)?;
        PARTIAL_FILE.get_or_init(|| file.path().into());
        download.write_to(file.as_file())?;
        let placed = match self {
            Self::Folder(_) => file.persist_noclobber(&path),
            _ => file.persist(&path),
        };
        match placed.map_err(io::Error::from) {
            Ok(_) => Ok(Some(path)),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(Error::OutputExists(path))
            }
            Err(error) => Err(unwritable(error)),
        }
    }
}

fn write_stdout(download: &Download) -> Result<(), Error> {
    match download.write_to(io::stdout().lock()) {
        // A reader such as `head` has seen all it wants.
        Err(tacet_sdk::Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => {
            Ok(())
        }
        written => Ok(written?),
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A stored name may hold slashes and `..`; none of that may lead out of the folder.
fn last_part(name: &Name) -> Result<&OsStr, Error> {
    let part = Path::new(OsStr::from_bytes(name.as_bytes())).file_name();
    part.ok_or(Error::Usage("this name cannot be a file's; name the output with -o FILE"))
}
