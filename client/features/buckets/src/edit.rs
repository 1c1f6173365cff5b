//! What writes make of a bucket's listing. Nothing here does any I/O.

use crate::{
    Body, Failure, Metadata, Staged,
    contents::{metadata_of, modified},
    keys,
};
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tacet_encryption::RecordKey;
use tacet_frames::{Chunk, Entry, Index, Listing, MAX_SIZE};
use tacet_tree::{Attributes, Kind};

/// The permissions that `tacet get` gives an object.
const MODE: u16 = 0o644;

/// One write.
pub struct Edit {
    /// The object's key.
    pub key: String,
    /// What must hold of the object that has that key, at the moment of the write.
    pub condition: Condition,
    /// What becomes of it.
    pub action: Action,
}

/// What becomes of an object.
pub enum Action {
    /// It is made or replaced.
    Put(Staged, Metadata),
    /// It goes, if it is there.
    Delete,
}

/// What must hold of an object.
#[derive(Clone, Debug, Default)]
pub struct Condition {
    /// ETags, of which it must have one.
    pub if_match: Option<String>,
    /// Those that it must not have.
    pub if_none_match: Option<String>,
    /// The length that it must have.
    pub size: Option<u64>,
    /// When it must have been written, in Unix seconds.
    pub modified: Option<i64>,
}

impl Condition {
    /// Refuses a put in the place of what `listing` has under `key`.
    pub(crate) fn check(&self, listing: &Listing, key: &str) -> Result<(), Failure> {
        let Some(entry) = keys::find(listing, key).map(|at| &listing.entries[at]) else {
            return if self.if_match.is_some() { Err(Failure::NoSuchKey) } else { Ok(()) };
        };
        let matches = |etags: &String| metadata_of(entry).is_named_in(etags);
        let holds = self.if_match.as_ref().is_none_or(matches)
            && !self.if_none_match.as_ref().is_some_and(matches)
            && self.size.is_none_or(|size| size == entry.size())
            && self.modified.is_none_or(|time| time == modified(listing, entry));
        if holds { Ok(()) } else { Err(Failure::Unmet) }
    }
}

/// A bucket's next version, while writes are made to it.
pub struct Next<'a> {
    base: &'a Index,
    key: Option<RecordKey>,
    /// Now, to the nanosecond. Otherwise two gateways could make the same version of two writes with the same
    /// bytes, and each would take it for its own.
    time: Duration,
    size: u64,
    pub listing: Listing,
    pub bodies: BTreeMap<Vec<u8>, Arc<dyn Body>>,
    pub written: usize,
    pub deleted: usize,
}

impl<'a> Next<'a> {
    /// `base` has been cut with `key`.
    pub fn new(base: &'a Index, key: Option<RecordKey>, time: Duration) -> Self {
        let (listing, size) =
            (base.listing.clone(), base.listing.entries.iter().map(Entry::size).sum());
        Self { base, key, time, size, listing, bodies: BTreeMap::new(), written: 0, deleted: 0 }
    }

    /// Makes a write, or else changes nothing.
    pub fn apply(&mut self, Edit { key, condition, action }: &Edit) -> Result<(), Failure> {
        match (condition.check(&self.listing, key), action) {
            (Ok(()), Action::Put(staged, metadata)) => self.put(key, staged, metadata),
            (Ok(()) | Err(Failure::NoSuchKey), Action::Delete) => {
                self.deleted += usize::from(!self.remove(key).is_empty());
                Ok(())
            }
            (Err(failure), _) => Err(failure),
        }
    }

    fn put(&mut self, key: &str, staged: &Staged, metadata: &Metadata) -> Result<(), Failure> {
        let is_stored =
            || staged.chunks.iter().filter_map(Chunk::data).all(|it| self.base.storage.has(&it));
        if staged.key != self.key || staged.body.is_none() && !is_stored() {
            return Err(Failure::Overtaken);
        }
        let old = self.remove(key);
        let path = match keys::place(&self.listing, key) {
            Some(path) if self.size + staged.size() <= MAX_SIZE => path,
            path => {
                old.into_iter().for_each(|(entry, attributes)| self.insert(entry, attributes));
                return Err(path.map_or(Failure::NoRoom, |_| Failure::Full));
            }
        };
        self.bodies.extend(staged.body.clone().map(|body| (path.clone(), body)));
        // An object that is replaced keeps its permissions, since S3 has none.
        let old = old.iter().find(|(it, _)| it.path == path && it.kind != Kind::Folder);
        let (kind, mode) =
            old.map_or((Kind::File, None), |(it, own)| (it.kind, own.map(|it| it.mode)));
        let mut entry = Entry { chunks: staged.chunks.clone(), ..Entry::empty(kind, &path) };
        entry.metadata = metadata.store(key, &entry);
        let (seconds, nanos) = (self.time.as_secs().cast_signed(), self.time.subsec_nanos());
        self.insert(entry, Some(Attributes { mode: mode.unwrap_or(MODE), seconds, nanos }));
        self.written += 1;
        Ok(())
    }

    fn insert(&mut self, entry: Entry, attributes: Option<Attributes>) {
        self.size += entry.size();
        self.listing.attributes.extend(attributes.map(|it| (entry.path.clone(), it)));
        self.listing.insert(entry);
    }

    /// A folder goes with its last file, or it would be listed as an object.
    fn remove(&mut self, key: &str) -> Vec<(Entry, Option<Attributes>)> {
        let mut removed = Vec::new();
        while let Some(at) = keys::find(&self.listing, key) {
            let entry = self.listing.entries.remove(at);
            self.size -= entry.size();
            let attributes = self.listing.attributes.remove(&entry.path);
            removed.push((entry, attributes));
        }
        removed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::key_of;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    fn put(key: &str, len: u64) -> Edit {
        let staged = Staged { chunks: vec![Chunk::Zeros(len)], body: None, key: None };
        let action = Action::Put(staged, Metadata::default());
        Edit { key: key.into(), condition: Condition::default(), action }
    }

    fn objects(listing: &Listing) -> BTreeMap<String, u64> {
        listing.entries.iter().map(|it| (key_of(it).unwrap().into(), it.size())).collect()
    }

    #[test]
    fn any_keys_are_kept_apart_in_a_tree_that_a_file_system_can_hold() {
        let (mut rng, long) = (ChaCha8Rng::seed_from_u64(1), "x".repeat(256));
        let names = ["a", "a", "a.b", "b", "", ".", "..", "\0", ".tacet-s3", &long];
        for _ in 0..100 {
            let (mut index, mut expected) = (Index::default(), BTreeMap::new());
            for _ in 0..5 {
                let mut next = Next::new(&index, None, Duration::ZERO);
                for len in 1..20 {
                    let key = (0..rng.random_range(1..4)).map(|_| names[rng.random_range(0..10)]);
                    let mut edit = put(&Vec::from_iter(key).join("/"), len);
                    if edit.key.is_empty() {
                        continue;
                    } else if rng.random_bool(0.3) {
                        edit.action = Action::Delete;
                        expected.remove(&edit.key);
                    } else {
                        expected.insert(edit.key.clone(), len);
                    }
                    next.apply(&edit).unwrap();
                }
                let stored = Index { listing: next.listing, ..Index::default() }.encode().unwrap();
                index = Index::decode(&stored).unwrap();
                assert_eq!(
                    (objects(&index.listing), index.listing.entries.len()),
                    (expected.clone(), expected.len())
                );
                assert!(expected.keys().all(|key| keys::find(&index.listing, key).is_some()));
                let mut names =
                    index.listing.entries.iter().flat_map(|it| it.path.split(|&it| it == b'/'));
                assert!(names.all(|name| name.len() < 256));
            }
        }
    }

    #[test]
    fn a_write_that_is_refused_leaves_the_object_that_was_there() {
        let index = Index::default();
        let mut next = Next::new(&index, None, Duration::from_secs(7));
        [put("a", 1), put("b", MAX_SIZE - 2)].iter().for_each(|edit| next.apply(edit).unwrap());
        let (before, etag) = (next.listing.clone(), Some(Metadata::default().etag()));
        let none = Condition::default;
        for condition in [
            Condition { if_match: Some("other".into()), ..none() },
            Condition { if_none_match: Some("*".into()), ..none() },
            Condition {
                if_none_match: etag.as_ref().map(|it| format!("\"a\", W/\"{it}\"")),
                ..none()
            },
            Condition { size: Some(2), ..none() },
            Condition { modified: Some(8), ..none() },
        ] {
            assert!(matches!(next.apply(&Edit { condition, ..put("a", 2) }), Err(Failure::Unmet)));
        }
        assert!(matches!(next.apply(&put("a", 3)), Err(Failure::Full)));
        let chunks = vec![Chunk::Data(tacet_frames::Data { digest: [0; 20], len: 1 })];
        let copy = Action::Put(Staged { chunks, body: None, key: None }, Metadata::default());
        assert!(matches!(
            next.apply(&Edit { action: copy, ..put("a", 1) }),
            Err(Failure::Overtaken)
        ));
        assert_eq!(next.listing, before);

        let condition = Condition { if_match: etag, size: Some(1), modified: Some(7), ..none() };
        next.apply(&Edit { condition, ..put("a", 2) }).unwrap();
        assert_eq!(objects(&next.listing)["a"], 2);
    }
}
