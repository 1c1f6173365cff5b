//! Where `get` writes. A file or a folder appears whole or not at all.

use crate::{Error, session::Session};
use std::{
    ffi::OsStr,
    fs::{self, File},
    io,
    os::unix::{ffi::OsStrExt, fs::PermissionsExt},
    path::{Path, PathBuf},
    sync::OnceLock,
};
use tacet_sdk::{Item, Name};

/// The temporary folder that the output is being made in.
static PARTIAL_OUTPUT: OnceLock<PathBuf> = OnceLock::new();

/// Cleans up for a process that is about to exit, where no destructor will run.
pub fn remove_partial_output() {
    if let Some(path) = PARTIAL_OUTPUT.get() {
        let _ = fs::remove_dir_all(path);
    }
}

pub enum Destination {
    Stdout,
    /// A device or a named pipe, which must be written to and not replaced.
    Stream(PathBuf),
    /// A path that the user named. A file there may be replaced by another file.
    Named(PathBuf),
    /// A folder that the user named. A tree fills it if it is empty, and anything else goes into
    /// it under its stored name.
    Folder(PathBuf),
    /// The current folder, under the stored name with this suffix.
    Here(&'static str),
}

impl Destination {
    /// Fails now, and not after the download, if nothing can be written there.
    pub fn new(output: Option<PathBuf>) -> Result<Self, Error> {
        let Some(path) = output else {
            return check_writable(".".as_ref()).map(|()| Self::Here(""));
        };
        match fs::metadata(&path) {
            _ if path.as_os_str() == "-" => Ok(Self::Stdout),
            Ok(existing) if existing.is_dir() => check_writable(&path).map(|()| Self::Folder(path)),
            Ok(existing) if !existing.is_file() => Ok(Self::Stream(path)),
            _ => {
                // Through a symbolic link, replace the file and leave the link.
                let path =
                    if path.is_symlink() { fs::canonicalize(&path).unwrap_or(path) } else { path };
                check_writable(folder_of(&path)).map(|()| Self::Named(path))
            }
        }
    }

    /// As `new`, for a command that also prints a result.
    pub fn beside_result(output: Option<PathBuf>, session: &Session) -> Result<Self, Error> {
        match Self::new(output)? {
            Self::Stdout if session.json() => {
                Err(Error::Usage("--json and `-o -` both want standard output; give -o FILE"))
            }
            destination => Ok(destination),
        }
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self, Self::Stdout)
    }

    /// As `write`, but returns " into PATH" for a summary, or nothing for standard output.
    pub fn write_and_describe(&self, item: &mut Item) -> Result<String, Error> {
        Ok(self.write(item)?.map_or(String::new(), |path| format!(" into {path:?}")))
    }

    /// Writes the content, and returns the path that it went to.
    pub fn write(&self, item: &mut Item) -> Result<Option<PathBuf>, Error> {
        let path = match self {
            Self::Stdout => return write_stdout(item).map(|()| None),
            Self::Stream(path) => {
                let stream = File::options().write(true).open(path);
                item.write_to(stream.map_err(|error| Error::io("write", path, error))?)?;
                return Ok(Some(path.clone()));
            }
            Self::Folder(folder) if item.is_folder() && is_empty(folder) => {
                return fill(folder, item).map(|()| Some(folder.clone()));
            }
            Self::Named(path) => path.clone(),
            Self::Folder(folder) => folder.join(last_part(item.name())?),
            Self::Here(suffix) => {
                let name = [last_part(item.name())?, suffix.as_ref()].join(OsStr::new(""));
                Path::new(".").join(name)
            }
        };
        let may_replace = matches!(self, Self::Named(_)) && !item.is_folder();
        let check_free = || match fs::symlink_metadata(&path) {
            Ok(_) if !may_replace => Err(Error::OutputExists(path.clone())),
            old => Ok(old.ok().filter(fs::Metadata::is_file)),
        };
        check_free()?;
        let (_staging, staged) = stage(folder_of(&path), item)?;
        let unwritable = |error| Error::io("write", &path, error);
        // A stored symbolic link may point anywhere, and setting its permissions would set its target's.
        if let Some(old) = check_free()?.filter(|_| !staged.is_symlink()) {
            fs::set_permissions(&staged, old.permissions()).map_err(unwritable)?;
        }
        fs::rename(staged, &path).map_err(unwritable)?;
        Ok(Some(path))
    }
}

/// Creates the item in a temporary folder inside `folder`, which only its user can enter.
fn stage(folder: &Path, item: &mut Item) -> Result<(tempfile::TempDir, PathBuf), Error> {
    let mut builder = tempfile::Builder::new();
    let staging =
        builder.prefix(".tacet-").permissions(fs::Permissions::from_mode(0o700)).tempdir_in(folder);
    let staging = staging.map_err(|error| Error::io("write in", folder, error))?;
    PARTIAL_OUTPUT.get_or_init(|| staging.path().into());
    let staged = staging.path().join("output");
    item.create(&staged)?;
    Ok((staging, staged))
}

/// Moves a tree into an empty folder. The folder is not replaced, since it may be a mount point or
/// somebody's working folder.
fn fill(folder: &Path, item: &mut Item) -> Result<(), Error> {
    let (_staging, staged) = stage(folder, item)?;
    let move_all = || {
        fs::read_dir(&staged)?
            .collect::<io::Result<Vec<_>>>()?
            .into_iter()
            .try_for_each(|entry| fs::rename(entry.path(), folder.join(entry.file_name())))
    };
    move_all().map_err(|error| Error::io("write in", folder, error))
}

fn is_empty(folder: &Path) -> bool {
    fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none())
}

fn check_writable(folder: &Path) -> Result<(), Error> {
    tempfile::tempfile_in(folder).map(drop).map_err(|error| Error::io("write in", folder, error))
}

fn write_stdout(item: &mut Item) -> Result<(), Error> {
    match item.write_to(io::stdout().lock()) {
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
    part.ok_or(Error::Usage("this name cannot be a file's; name the output with -o PATH"))
}
