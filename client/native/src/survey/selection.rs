//! The paths that the user names for one tree, and the patterns given with them.

use super::patterns::Patterns;
use crate::Error;
use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    io,
    path::{Path, PathBuf},
};

/// Where a walk begins.
pub struct Selection {
    /// Each path, by its name in the tree. A folder that is the whole tree has an empty name.
    pub(super) tops: BTreeMap<OsString, PathBuf>,
    /// They are matched from the top of the tree.
    pub(super) patterns: Patterns,
    /// How many of the named paths they left out.
    pub(super) excluded: usize,
}

impl Selection {
    /// What one folder holds, without what the patterns in `exclude` match.
    pub fn folder(path: &Path, exclude: &[String]) -> Result<Self, Error> {
        let tops = BTreeMap::from([(OsString::new(), path.to_owned())]);
        Ok(Self { tops, patterns: Patterns::typed(exclude)?, excluded: 0 })
    }

    /// A tree that has each of `paths` under its last name.
    pub fn several(paths: &[PathBuf], exclude: &[String]) -> Result<Self, Error> {
        let (mut tops, patterns) = (BTreeMap::new(), Patterns::typed(exclude)?);
        for path in paths {
            let refused = |cause: String| {
                let cause = io::Error::new(io::ErrorKind::InvalidInput, cause);
                Error::io(format!("store {path:?} with other paths"), cause)
            };
            let found =
                path.metadata().map_err(|error| Error::io(format!("read {path:?}"), error))?;
            if !found.is_dir() && !found.is_file() {
                return Err(refused("it is a socket, a pipe or a device\nStore it alone.".into()));
            }
            let name = last_name(path)
                .ok_or_else(|| refused("it has no name\nName the folders in it.".into()))?;
            if let Some(other) = tops.insert(name.clone(), path.clone()) {
                return Err(refused(format!(
                    "it and {other:?} would both be called {name:?}\n\
                     Name a folder above one of them, or store them under two names."
                )));
            }
        }
        tops.retain(|name, path| patterns.excludes(Path::new(name), path.is_dir()) != Some(true));
        Ok(Self { excluded: paths.len() - tops.len(), tops, patterns })
    }

    /// The paths that were named, and are not excluded.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.tops.values().map(PathBuf::as_path)
    }

    pub(super) fn is_one_folder(&self) -> bool {
        self.tops.contains_key(OsStr::new(""))
    }
}

fn last_name(path: &Path) -> Option<OsString> {
    // `.` and `..` have a name only in their full paths.
    let full = || Some(path.canonicalize().ok()?.file_name()?.to_owned());
    path.file_name().map(OsStr::to_owned).or_else(full)
}
