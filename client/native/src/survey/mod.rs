//! Choosing what is taken of a folder, before any of it is copied.
//!
//! This is the one walk. Whatever packs or hashes a folder takes the entries that it lists.

mod patterns;
mod protection;
mod secrets;
mod selection;
mod sifting;
#[cfg(test)]
mod tests;
mod walk;

pub use protection::protection;
pub use secrets::{
    ACCOUNT_FILE, MAX_SECRET_LEN, PARTIAL_PREFIX, check_not_key, holds_key, is_key_file,
    short_content,
};
pub use selection::Selection;
pub(crate) use sifting::{check_not_excluded, sift};

use crate::{Error, Native, Warning};
use std::path::{Path, PathBuf};
use tacet_tree::{Faults, Listed, Root};

/// What a walk must keep to.
#[derive(Clone, Copy)]
pub struct Rules {
    /// The most bytes that the files which are taken may have. More is [`Error::TooLarge`].
    pub limit: u64,
    /// Whether anybody will be able to read them.
    pub is_public: bool,
    /// Whether to go on without an entry that cannot be read.
    pub allow_incomplete: bool,
}

/// What a walk has found.
#[derive(Default)]
pub struct Survey {
    /// What is taken, in the order of its names.
    pub roots: Vec<Root>,
    /// The bytes of its files.
    pub size: u64,
    /// How many entries the patterns left out. A folder counts as one.
    pub excluded: usize,
    /// What must not be stored with it.
    pub secrets: Vec<PathBuf>,
    /// Its sockets, pipes and devices.
    pub special: Vec<PathBuf>,
    /// What could not be listed.
    pub faults: Faults,
    dangling: Vec<PathBuf>,
    /// The `.git` folders that are published with it.
    histories: Vec<PathBuf>,
    /// The folders that were named, and have nothing in them.
    empty: Vec<PathBuf>,
}

impl Native {
    /// Walks `selection`, and warns of what it found.
    pub fn survey(&self, selection: &Selection, rules: Rules) -> Result<Survey, Error> {
        let survey = walk::survey(selection, &self.home, rules)?;
        let warn = |paths: &[PathBuf], warning: fn(PathBuf) -> Warning| {
            paths.iter().for_each(|path| self.warn(warning(path.clone())));
        };
        if selection.is_one_folder() {
            warn(&survey.empty, |_| Warning::EmptyFolder);
        } else {
            warn(&survey.empty, Warning::NothingIn);
        }
        warn(&survey.secrets, Warning::SecretLeftOut);
        warn(&survey.dangling, Warning::DanglingLink);
        warn(&survey.histories, Warning::HistoryPublished);
        Ok(survey)
    }
}

impl Survey {
    /// Whether the entry that is at `path` on disk is taken.
    pub fn takes(&self, path: &Path) -> bool {
        self.roots.iter().any(|root| {
            path.strip_prefix(&root.on_disk).is_ok_and(|inside| has(&root.listed, inside))
        })
    }
}

fn has(folder: &Listed, path: &Path) -> bool {
    let found = path.iter().try_fold(folder, |listed, name| match listed {
        Listed::Folder(entries) => entries.get(name),
        _ => None,
    });
    found.is_some()
}
