//! A tree's files and symlinks by content, and the renames between two trees.

use crate::{Error, Kind, blob::Span, path, tree::View};
use std::collections::{BTreeMap, HashMap, VecDeque};

#[derive(Clone, Copy)]
pub struct File {
    pub kind: Kind,
    pub digest: blake3::Hash,
    pub span: Span,
}

impl File {
    pub fn is_link(&self) -> bool {
        self.kind == Kind::Symlink
    }
}

/// Compares kind and content, and ignores where the file lies in its packed tree.
impl PartialEq for File {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.digest == other.digest
    }
}

pub type Files<'a> = BTreeMap<&'a [u8], File>;

/// New paths by old path.
pub type Renames<'a> = BTreeMap<&'a [u8], &'a [u8]>;

pub fn list<'a>(tree: &mut View<'a>) -> Result<Files<'a>, Error> {
    let leaves = tree.entries.iter().filter(|entry| entry.kind != Kind::Folder);
    leaves
        .map(|entry| {
            let digest = tree.blob(entry.span).digest()?;
            Ok((&entry.path[..], File { kind: entry.kind, digest, span: entry.span }))
        })
        .collect()
}

/// Pairs removed paths with added paths that have the same bytes.
pub fn renames<'a>(old: &Files<'a>, new: &Files<'a>) -> Renames<'a> {
    // Empty files are left out: any two are equal, so a match would not show a rename.
    let only_in = |files: &Files<'a>, other: &Files<'a>| -> Vec<(&'a [u8], File)> {
        let all = files.iter().map(|(&path, &file)| (path, file));
        all.filter(|(path, file)| file.span.len > 0 && !other.contains_key(path)).collect()
    };
    let (mut removed, mut added) = (only_in(old, new), only_in(new, old));

    let mut renames = Renames::new();
    // Among copies, one that kept its name is the likeliest to be the one that moved.
    for by_name in [true, false] {
        let key = |path: &'a [u8], file: &File| {
            (file.digest, file.is_link(), by_name.then(|| path::last_name(path)))
        };
        let mut sources = HashMap::<_, VecDeque<_>>::new();
        for (path, file) in &removed {
            sources.entry(key(path, file)).or_default().push_back(*path);
        }
        added.retain(|(path, file)| {
            let source = sources.get_mut(&key(path, file)).and_then(VecDeque::pop_front);
            renames.extend(source.map(|source| (source, *path)));
            source.is_none()
        });
        removed.retain(|(path, _)| !renames.contains_key(path));
    }
    renames
}
