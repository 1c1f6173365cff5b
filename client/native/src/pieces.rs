//! A tree whose files lie in blobs, and laying one tree over another.

use crate::{
    Error,
    blob::{Blob, no_room},
    content::{Content, open_tree},
    scan::{Scanned, unlistable},
    survey::check_not_excluded,
};
use std::{
    io::{self, Read, Write},
    path::Path,
};
use tacet_frames::{Entry, Listing};
use tacet_tree::{AttributesByPath, Headers, Kind, path};

/// A file, a symbolic link or a folder.
pub struct Piece {
    /// Its path from the top.
    pub path: Vec<u8>,
    /// What it is.
    pub kind: Kind,
    /// Its bytes, or its target, begin where this stands.
    pub bytes: Blob,
    /// How many those are.
    pub len: u64,
}

/// A tree that is yet to be packed.
pub struct Pieces {
    pieces: Vec<Piece>,
    /// Those of its entries.
    pub attributes: AttributesByPath,
}

impl Pieces {
    /// A tree of `pieces` in any order. Of two with one path, the later is taken.
    pub fn new(mut pieces: Vec<Piece>, attributes: AttributesByPath) -> Result<Self, Error> {
        pieces.reverse();
        Ok(Self { pieces: arranged(pieces, |it| (&it.path, it.kind))?, attributes })
    }

    /// The tree that `base` has, with these in the place of any of the same paths.
    pub fn over(mut self, base: &Content) -> Result<Self, Error> {
        let tree = open_tree(base)?;
        let kind_at = |path: &[u8]| tree.kind_of(path).ok();
        let attributes = self.attributes_over(tree.attributes().clone(), kind_at);
        let added = Vec::from_iter(self.pieces.iter().map(|piece| piece.path.clone()));
        self.pieces.extend(tree.entries().map(|(path, kind, place)| Piece {
            path: path.into(),
            kind,
            bytes: base.bytes.at(place.start),
            len: place.end - place.start,
        }));
        let pieces = arranged(self.pieces, |it| (&it.path, it.kind))?;
        check_not_excluded(&added, &pieces)?;
        Ok(Self { pieces, attributes })
    }

    /// The same for a private version in frames, of which only the listing is needed. `own` is these,
    /// scanned under its key.
    pub fn over_listing(&self, own: Scanned, base: &Listing) -> Result<Scanned, Error> {
        let kind_at = |path: &[u8]| base.get(path).map(|entry| entry.kind);
        let attributes = self.attributes_over(base.attributes.clone(), kind_at);
        let entries = [&own.listing.entries[..], &base.entries].concat();
        let entries = arranged(entries, |it: &Entry| (&it.path, it.kind))?;
        let listing = Listing { entries, attributes };
        Ok(Scanned { fid: listing.digest().map_err(unlistable)?, listing: listing.into(), ..own })
    }

    /// A file that is replaced keeps its permissions, since a browser cannot tell what they are.
    fn attributes_over(
        &self,
        mut base: AttributesByPath,
        kind_at: impl Fn(&[u8]) -> Option<Kind>,
    ) -> AttributesByPath {
        for Piece { path, kind, .. } in &self.pieces {
            let Some(mut own) = self.attributes.get(path).copied() else { continue };
            let old = base.get(path).filter(|_| kind_at(path) == Some(*kind));
            own.mode = old.map_or(own.mode, |old| old.mode);
            base.insert(path.clone(), own);
        }
        base
    }

    /// Copies them into one packed tree. It blocks.
    pub fn pack(&self, home: &Path) -> Result<Content, Error> {
        let (packed, ()) = Blob::make(home, |out| {
            let mut headers = Headers::default();
            out.write_all(&[tacet_tree::VERSION]).map_err(no_room)?;
            for Piece { path, kind, bytes, len } in &self.pieces {
                out.write_all(&headers.encode(*kind, path, *len)?).map_err(no_room)?;
                io::copy(&mut bytes.clone().take(*len), out).map_err(no_room)?;
            }
            Ok(())
        })?;
        Content::new(tacet_core::Kind::Tree, packed)
    }
}

/// In a tree's order, with the first of each path, and with only the folders that are empty.
fn arranged<T>(mut all: Vec<T>, head: fn(&T) -> (&[u8], Kind)) -> Result<Vec<T>, Error> {
    all.sort_by(|one, other| path::order(head(one).0, head(other).0));
    all.dedup_by(|later, first| head(later).0 == head(first).0);
    let mut kept = Vec::new();
    for entry in all {
        let above = kept.pop_if(|last| path::is_beneath(head(&entry).0, head(last).0));
        if let Some((path, _)) = above.as_ref().map(head).filter(|it| it.1 != Kind::Folder) {
            let cause = format!("{} would be both a file and a folder", path::quoted(path));
            return Err(Error::BadArchive(cause));
        }
        kept.push(entry);
    }
    Ok(kept)
}

#[cfg(test)]
mod tests {
    use super::*;
    use Kind::{Executable, File, Folder};

    #[test]
    fn the_first_of_a_path_stays_and_no_file_displaces_a_folder() {
        let arrange =
            |all: &[(&'static str, Kind)]| arranged(all.into(), |it| (it.0.as_bytes(), it.1));
        let all = [("a.b", File), ("a/x", Executable), ("a", Folder), ("a/x", File), ("b", Folder)];
        assert_eq!(arrange(&all).unwrap(), [all[1], all[0], all[4]]);
        assert!(matches!(arrange(&[("a/x/y", File), ("a/x", File)]), Err(Error::BadArchive(_))));
    }

    #[test]
    fn what_is_arranged_is_a_tree_that_has_lost_no_file() {
        let mut trees = 0;
        for seed in 0..2000u32 {
            let entry = |&[length, first, second, kind]: &[u8; 4]| {
                let names =
                    [first, second, length / 3].map(|it| ["a", "a.b", "b"][usize::from(it % 3)]);
                let kind = [File, Folder, Folder][usize::from(kind % 3)];
                (names[..=usize::from(length % 3)].join("/").into_bytes(), kind)
            };
            let random = *blake3::hash(&seed.to_le_bytes()).as_bytes();
            let all = Vec::from_iter(random.as_chunks().0.iter().map(entry));
            let first_of = |path: &[u8]| all.iter().find(|it| it.0 == path);
            let files = Vec::from_iter(
                all.iter().filter_map(|it| first_of(&it.0)).filter(|it| it.1 == File),
            );
            let is_blocked =
                files.iter().any(|file| all.iter().any(|it| path::is_beneath(&it.0, &file.0)));
            let arranged = arranged(all.clone(), |it| (&it.0, it.1));
            assert_eq!(arranged.is_err(), is_blocked, "{seed}");
            let Ok(tree) = arranged else { continue };
            let mut headers = Headers::default();
            assert!(
                tree.iter().all(|(path, kind)| headers.encode(*kind, path, 0).is_ok()),
                "{seed}"
            );
            assert!(files.into_iter().all(|file| tree.contains(file)), "{seed}");
            trees += 1;
        }
        assert!(trees > 200);
    }
}
