//! Keeping a bucket's objects when a folder is put in its place. That folder may have been fetched long
//! ago, and knows nothing of what has been written through S3 since.

use crate::{Entry, Listing};
use alloc::vec::Vec;
use tacet_tree::{Kind, path};

/// Why a folder cannot be put in the place of a bucket, with the path of the object that it would cost.
#[derive(Debug, PartialEq, Eq)]
pub enum Clash {
    /// A path would be both a file and a folder.
    NoRoom(Vec<u8>),
    /// The folder has other bytes there, which are older.
    Newer(Vec<u8>),
}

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

    /// Gives each file the metadata that `bucket` has at its path. That tells whether the bytes have changed.
    pub fn take_metadata_of(&mut self, bucket: &Self) {
        for object in bucket.objects() {
            if let Ok(at) = self.position(&object.path)
                && self.entries[at].kind != Kind::Folder
            {
                self.entries[at].metadata.clone_from(&object.metadata);
            }
        }
    }

    /// Adds the objects of `bucket` that it lacks, and returns those. They must have one chunker.
    pub fn keep_objects_of<'a>(&mut self, bucket: &'a Self) -> Result<Vec<&'a Entry>, Clash> {
        let mut lacking = Vec::new();
        for object @ Entry { path, .. } in bucket.objects() {
            let time = |of: &Self| of.attributes.get(path).map(|it| (it.seconds, it.nanos));
            let is_older = time(self).is_some_and(|own| Some(own) < time(bucket));
            match self.get(path) {
                _ if !self.has_room_for(path) => return Err(Clash::NoRoom(path.clone())),
                Some(own) if is_older && own.digest() != object.digest() => {
                    return Err(Clash::Newer(path.clone()));
                }
                Some(_) => {}
                None => lacking.push(object),
            }
        }
        let mut all = core::mem::take(&mut self.entries);
        for &object in &lacking {
            self.attributes
                .extend(bucket.attributes.get(&object.path).map(|&it| (object.path.clone(), it)));
            all.push(object.clone());
        }
        all.sort_by(|one, other| path::order(&one.path, &other.path));
        all.into_iter().for_each(|entry| self.push(entry));
        Ok(lacking)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Chunk, Index};
    use alloc::vec;
    use tacet_tree::Attributes;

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
        let mut folder =
            listing(&[("changed", Some(2), ""), ("empty", None, ""), ("same", Some(1), "")]);
        folder.take_metadata_of(&bucket);
        assert_eq!(folder.keep_objects_of(&bucket), Ok(vec![&bucket.entries[1]]));
        let both =
            [("changed", Some(2), "a"), ("empty/since", Some(1), "b"), ("same", Some(1), "c")];
        assert_eq!(folder, listing(&both));
    }

    #[test]
    fn a_folder_that_leaves_no_room_for_an_object_or_has_an_older_one_is_refused() {
        let dated = |entry, seconds| {
            let attributes =
                [(b"a/b".into(), Attributes { seconds, ..Attributes::default() })].into();
            Listing { attributes, ..listing(&[entry]) }
        };
        let bucket = dated(("a/b", Some(1), "a"), 5);
        for entry in [("a", Some(1), ""), ("a/b", None, ""), ("a/b/c", Some(1), "")] {
            assert_eq!(
                listing(&[entry]).keep_objects_of(&bucket),
                Err(Clash::NoRoom("a/b".into()))
            );
        }
        let put =
            |len, seconds| dated(("a/b", Some(len), ""), seconds).keep_objects_of(&bucket).err();
        assert_eq!(
            [put(2, 4), put(2, 5), put(1, 4)],
            [Some(Clash::Newer("a/b".into())), None, None]
        );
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
