//! Reads commits from a git repository, through the `git` program (2.30 or later).
//!
//! Only what is committed counts. The environment, replace refs, grafts and attributes (line
//! ending conversion, filters, LFS) have no effect, and nothing is fetched. A commit's tree objects
//! may come to 256 MiB, each counted as often as it occurs.

mod cache;
mod objects;
mod program;
mod walk;

use crate::Error;
use cache::Cache;
use objects::{Objects, parse_id};
use program::Git;
use std::{
    ffi::OsStr,
    fs,
    io::Write,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};

/// One commit of a history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Commit {
    /// Its raw id: 20 bytes of SHA-1, or 32 of SHA-256.
    pub id: Vec<u8>,
    /// When it was authored, in Unix seconds; 0 if that is unreadable or earlier.
    pub time: u64,
    /// The first paragraph of its message, on one line. It is not escaped.
    pub subject: String,
}

/// A git repository on this machine.
pub struct Repository {
    git: Git,
    /// Started when first needed.
    objects: Option<Objects>,
    cache: Cache,
}

impl Repository {
    /// Opens the top folder of a work tree, or a bare repository.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let folder = fs::canonicalize(path).map_err(|error| Error::io("open", path, error))?;
        if !folder.is_dir() {
            return Err(Error::NotARepository(path.into()));
        }
        let git = Git { folder: folder.clone() };
        let locate = |option| {
            let line = git.run(&["rev-parse", option])?;
            Ok(PathBuf::from(OsStr::from_bytes(line.strip_suffix(b"\n").unwrap_or(&line))))
        };
        let git_folder = locate("--absolute-git-dir").map_err(|error| match error {
            Error::Git { message, .. } if message.starts_with("not a git repository") => {
                Error::NotARepository(path.into())
            }
            other => other,
        })?;
        // Git searches upwards, and would offer the history of whatever lies around the folder.
        if git_folder != folder && git_folder != folder.join(".git") {
            let top = locate("--show-toplevel").unwrap_or(git_folder);
            if top != folder {
                return Err(Error::InsideRepository { path: path.into(), top });
            }
        }
        Ok(Self { git, objects: None, cache: Cache::default() })
    }

    /// Whether it was cloned without its older commits.
    pub fn is_shallow(&self) -> Result<bool, Error> {
        Ok(self.git.run(&["rev-parse", "--is-shallow-repository"])?.starts_with(b"true"))
    }

    /// The first-parent commits of `A..B`, `A..`, `..B` or `B`, oldest first.
    ///
    /// Without `A` they start at the root, and without `B` they end at `HEAD`.
    pub fn commits(&self, range: Option<&str>) -> Result<Vec<Commit>, Error> {
        let range = range.unwrap_or_default();
        if range.contains("...") {
            return Err(Error::UnknownRevision(range.into()));
        }
        let (after, last) = range.split_once("..").unwrap_or(("", range));
        let last = self.resolve(if last.is_empty() { "HEAD" } else { last })?;
        let range =
            if after.is_empty() { last } else { format!("{}..{last}", self.resolve(after)?) };

        let format = ["--encoding=UTF-8", "--format=%H %at %s"];
        let order = ["--first-parent", "--reverse"];
        let listing =
            self.git.run(&[&["rev-list"][..], &format, &order, &[&range, "--"]].concat())?;
        String::from_utf8_lossy(&listing)
            .split_terminator('\n')
            .filter(|line| !line.starts_with("commit "))
            .map(|line| parse_commit(line).ok_or_else(|| self.git.error(line.as_bytes())))
            .collect()
    }

    /// Packs a commit's tree exactly as [`pack`](crate::pack) would pack its checkout. Submodules
    /// become empty folders.
    pub fn pack(&mut self, commit: &[u8], out: &mut impl Write) -> Result<(), Error> {
        if !matches!(commit.len(), 20 | 32) {
            return Err(Error::UnknownRevision(hex::encode(commit)));
        }
        // After an error, answers may be left in the pipe, so only success puts the process back.
        let mut objects = self.objects.take().map_or_else(|| Objects::start(&self.git), Ok)?;
        walk::pack(&mut objects, &mut self.cache, commit, out)?;
        self.objects = Some(objects);
        Ok(())
    }

    /// A commit's id in hex, which is safe to hand to git wherever the name came from.
    fn resolve(&self, name: &str) -> Result<String, Error> {
        let unknown = || match name {
            "HEAD" => Error::NoCommits(self.git.folder.clone()),
            _ => Error::UnknownRevision(name.into()),
        };
        if name.starts_with('-') || name.contains('\0') {
            return Err(unknown());
        }
        let commit = format!("{name}^{{commit}}");
        match self.git.run(&["rev-parse", "--verify", "--quiet", "--end-of-options", &commit]) {
            Ok(line) => parse_id(line.trim_ascii_end()).map(hex::encode).ok_or_else(unknown),
            Err(Error::Git { message, .. }) if message.is_empty() => Err(unknown()),
            Err(error) => Err(error),
        }
    }
}

fn parse_commit(line: &str) -> Option<Commit> {
    let (id, rest) = line.split_once(' ')?;
    let (time, subject) = rest.split_once(' ')?;
    let time = time.parse().unwrap_or(0);
    Some(Commit { id: parse_id(id.as_bytes())?, time, subject: subject.into() })
}
