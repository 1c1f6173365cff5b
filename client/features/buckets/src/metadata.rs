//! What is kept with an object, in its entry of the index.
//!
//! # Format
//!
//! The byte 1, the object's key unless that is its path, and its [`Metadata`], all in SCALE.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use codec::{Compact, Decode, DecodeAll, Encode};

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

    /// What the entry at `path` keeps of the object with this `key`.
    pub(crate) fn store(&self, key: &str, path: &[u8]) -> Vec<u8> {
        (VERSION, if key.as_bytes() == path { "" } else { key }, self).encode()
    }

    /// What an entry has kept, if it was written through S3.
    pub(crate) fn load(stored: &[u8]) -> Option<Self> {
        Self::decode_all(&mut split(stored)?.1).ok()
    }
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
    fn the_first_version_stays_as_it_is_and_nothing_cut_short_is_taken_for_it() {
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
        let stored = metadata.store("k/", b"path");
        let md5 = "07".repeat(16);
        assert_eq!(hex::encode(&stored), format!("01086b2f{md5}041408010201030104030404610462"));
        assert_eq!(
            (key_in(&stored), Metadata::load(&stored)),
            (Some("k/"), Some(metadata.clone()))
        );
        assert_eq!(key_in(&metadata.store("path", b"path")), None);
        assert!((0..stored.len()).all(|len| Metadata::load(&stored[..len]).is_none()));
    }
}
