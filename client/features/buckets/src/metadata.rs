//! What is kept with an object, in its entry of the index.
//!
//! # Format
//!
//! The byte 1, the object's key unless that is its path, 8 bytes of its entry's digest, and its [`Metadata`],
//! all in SCALE. Once a put has changed the entry's bytes, only the key still counts.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use codec::{Compact, Decode, DecodeAll, Encode};
use tacet_frames::Entry;

pub const VERSION: u8 = 1;

/// What S3 knows of an object beside its key, bytes and time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct Metadata {
    /// Of its bytes, or else of its parts' MD5s.
    pub md5: [u8; 16],
    /// Those of a multipart upload.
    pub parts: Vec<Part>,
    /// The one that its writer chose.
    pub checksum: Option<Checksum>,
    /// Its content type, user metadata and the like: names in small letters, with values as they came.
    pub headers: Vec<(String, Vec<u8>)>,
}

/// One part of an object.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Part {
    /// Its length.
    #[codec(compact)]
    pub size: u64,
    /// Its own checksum, if the object has one.
    pub checksum: Vec<u8>,
}

/// A checksum of an object.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Checksum {
    /// How it is made.
    pub algorithm: Algorithm,
    /// Whether it is of the parts' checksums, and not of the bytes.
    pub is_composite: bool,
    /// Its bytes, the most significant first.
    pub value: Vec<u8>,
}

/// The checksums that S3 has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[allow(missing_docs, reason = "these are their names")]
pub enum Algorithm {
    #[codec(index = 0)]
    Crc32,
    #[codec(index = 1)]
    Crc32c,
    #[codec(index = 2)]
    Crc64Nvme,
    #[codec(index = 3)]
    Sha1,
    #[codec(index = 4)]
    Sha256,
}

impl Metadata {
    /// The object's ETag, without quotes.
    pub fn etag(&self) -> String {
        match self.parts.len() {
            0 => hex::encode(self.md5),
            count => format!("{}-{count}", hex::encode(self.md5)),
        }
    }

    /// Whether a list of ETags, as a condition has it, names the object's. `*` names any.
    pub fn is_named_in(&self, etags: &str) -> bool {
        let own = self.etag();
        etags
            .split(',')
            .any(|it| [&own, "*"].contains(&it.trim().trim_start_matches("W/").trim_matches('"')))
    }

    /// What `entry` is to keep of the object with this `key`.
    pub(crate) fn store(&self, key: &str, entry: &Entry) -> Vec<u8> {
        (VERSION, if key.as_bytes() == entry.path { "" } else { key }, seal(entry), self).encode()
    }

    /// What an entry has kept, if its bytes were written through S3.
    pub(crate) fn load(entry: &Entry) -> Option<Self> {
        Self::decode_all(&mut split(&entry.metadata)?.1.strip_prefix(&seal(entry))?).ok()
    }
}

fn seal(entry: &Entry) -> [u8; 8] {
    let digest = entry.digest();
    std::array::from_fn(|at| digest[at])
}

/// The key that an entry has kept, as it is not its path.
pub fn key_in(stored: &[u8]) -> Option<&str> {
    str::from_utf8(split(stored)?.0).ok().filter(|key| !key.is_empty())
}

fn split(stored: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut rest = stored.strip_prefix(&[VERSION])?;
    let len = Compact::<u32>::decode(&mut rest).ok()?.0;
    rest.split_at_checked(len as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_version_stays_as_it_is_and_counts_only_whole_and_for_its_own_bytes() {
        let metadata = Metadata {
            md5: [7; 16],
            parts: vec![Part { size: 5, checksum: vec![1, 2] }],
            checksum: Some(Checksum {
                algorithm: Algorithm::Sha1,
                is_composite: true,
                value: vec![3],
            }),
            headers: vec![("a".into(), b"b".into())],
        };
        let plain = Entry::empty(tacet_tree::Kind::File, b"path");
        let stored = metadata.store("k/", &plain);
        let (seal, md5) = (hex::encode(&blake3::hash(&[0, 0]).as_bytes()[..8]), "07".repeat(16));
        assert_eq!(
            hex::encode(&stored),
            format!("01086b2f{seal}{md5}041408010201030104030404610462")
        );
        assert_eq!((key_in(&stored), key_in(&metadata.store("path", &plain))), (Some("k/"), None));

        let cut = |len| Entry { metadata: stored[..len].into(), ..plain.clone() };
        assert!((0..stored.len()).all(|len| Metadata::load(&cut(len)).is_none()));
        let changed = Entry { chunks: vec![tacet_frames::Chunk::Zeros(1)], ..cut(stored.len()) };
        assert_eq!([&cut(stored.len()), &changed].map(Metadata::load), [Some(metadata), None]);
    }
}
