//! Keeping a bucket's objects when a folder is put in its place. That folder may have been fetched long
//! ago, and knows nothing of what has been written through S3 since.

use crate::{Entry, Listing};
use alloc::vec::Vec;
use tacet_tree::{Kind, path};

/// The path of an object that a folder leaves no room for: one of them would be both a file and a folder.
#[derive(Debug, PartialEq, Eq)]
pub struct Displaced(pub Vec<u8>);

impl Listing {
    /// The entries that were written through S3.
    pub fn objects(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| !entry.metadata.is_empty())
    }

    /// Whether a file at `path` would be neither beneath another nor in the place of a folder.
    pub fn has_room_for(&self, path: &[u8]) -> bool {
        let is_file = |above| self.get(above).is_some_and(|it| it.kind != Kind::Folder);
        !path::ancestors(path).any(is_file)
            && self.at_or_beneath(path).iter().all(|it| it.path == path && it.kind != Kind::Folder)
    }

    /// Adds a file for which it [has room](Self::has_room_for), in the place of any with the same path.
    pub fn insert(&mut self, file: Entry) {
        match self.position(&file.path) {
            Ok(at) => self.entries[at] = file,
            Err(at @ 1..) if path::is_beneath(&file.path, &self.entries[at - 1].path) => {
                self.entries[at - 1] = file;
            }
            Err(at) => self.entries.insert(at, file),
        }
    }

    /// This tree with the objects of `bucket` that it lacks, and how many those are. A file that is the
    /// same in both keeps its metadata. They must have one chunker.
    pub fn keeping_objects_of(&self, bucket: &Self) -> Result<(Self, usize), Displaced> {
        let (mut all, mut lacking) = (self.clone(), Vec::new());
        for object in bucket.objects() {
            match self.position(&object.path) {
                _ if !self.has_room_for(&object.path) => {
                    return Err(Displaced(object.path.clone()));
                }
                Ok(at) if self.entries[at].digest() == object.digest() => {
                    all.entries[at].metadata.clone_from(&object.metadata);
                }
                Ok(_) => {}
                Err(_) => lacking.push(object),
            }
        }
        let (count, mut own) = (lacking.len(), core::mem::take(&mut all.entries));
        for object in lacking {
            all.attributes
                .extend(bucket.attributes.get(&object.path).map(|&it| (object.path.clone(), it)));
            own.push(object.clone());
        }
        own.sort_by(|one, other| path::order(&one.path, &other.path));
        own.into_iter().for_each(|entry| all.push(entry));
        Ok((all, count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Chunk, Index};
    use alloc::vec;

    /// Each has a path, a length or else is a folder, and metadata.
    fn listing(entries: &[(&str, Option<u64>, &str)]) -> Listing {
        let entry = |&(path, len, metadata): &(&str, Option<u64>, &str)| Entry {
            chunks: Vec::from_iter(len.map(Chunk::Zeros)),
            metadata: metadata.into(),
            ..Entry::empty(len.map_or(Kind::Folder, |_| Kind::File), path.as_bytes())
        };
        Listing { entries: entries.iter().map(entry).collect(), ..Listing::default() }
    }

    #[test]
    fn a_folder_replaces_what_it_has_and_removes_only_what_was_put_as_a_file() {
        let bucket = listing(&[
            ("changed", Some(1), "a"),
            ("empty/since", Some(1), "b"),
            ("put", Some(1), ""),
            ("same", Some(1), "c"),
        ]);
        let folder =
            listing(&[("changed", Some(2), ""), ("empty", None, ""), ("same", Some(1), "")]);
        let both = listing(&[
            ("changed", Some(2), ""),
            ("empty/since", Some(1), "b"),
            ("same", Some(1), "c"),
        ]);
        assert_eq!(folder.keeping_objects_of(&bucket), Ok((both, 1)));
    }

    #[test]
    fn a_folder_that_leaves_no_room_for_an_object_is_refused() {
        let bucket = listing(&[("a/b", Some(1), "a")]);
        for entry in [("a", Some(1), ""), ("a/b", None, ""), ("a/b/c", Some(1), "")] {
            assert_eq!(listing(&[entry]).keeping_objects_of(&bucket), Err(Displaced("a/b".into())));
        }
    }

    #[test]
    fn metadata_is_stored_and_hashed_and_has_one_encoding() {
        let [plain, bucket] =
            ["", "m"].map(|it| listing(&[("a", Some(1), ""), ("b", Some(1), it)]));
        let encode = |listing: &Listing| {
            Index { listing: listing.clone(), ..Index::default() }.encode().unwrap()
        };
        assert_eq!(Index::decode(&encode(&bucket)).unwrap().listing, bucket);
        assert_ne!(plain.digest().unwrap(), bucket.digest().unwrap());
        // Columns that say nothing, lack an entry, have one too many, and end early.
        for column in
            [vec![0], vec![8, 0, 0], vec![8, 4, 9], vec![16, 0, 4, 9, 0], vec![12, 0, 8, 9]]
        {
            assert!(Index::decode(&[encode(&plain), column].concat()).is_err());
        }
    }
}
