//! Which entry of a folder is which object.
//!
//! A key is its file's path wherever a file system could hold that. Any other object lies *aside*, under a
//! harmless name that follows from its key, and its metadata has the key.

use crate::metadata::key_in;
use std::borrow::Cow;
use tacet_frames::{Entry, Listing};
use tacet_tree::{Kind, path};

/// The folder of the objects that lie aside.
const ASIDE: &str = ".tacet-s3";

/// The most bytes in a name, on the usual file systems.
const MAX_NAME_LEN: usize = 255;

/// The most bytes in a key.
const MAX_KEY_LEN: usize = 1024;

/// An entry's key, if it is an object. An empty folder is one, as S3's tools have it.
pub fn key_of(entry: &Entry) -> Option<Cow<'_, str>> {
    let path = || str::from_utf8(&entry.path).ok();
    let key: Cow<'_, str> = match entry.kind {
        Kind::Symlink => return None,
        Kind::Folder => format!("{}/", path()?).into(),
        Kind::File | Kind::Executable => key_in(&entry.metadata).or_else(path)?.into(),
    };
    (key.len() <= MAX_KEY_LEN).then_some(key)
}

/// Where the object with this key is among the entries. A file that has been put at its path hides one
/// that lies aside.
pub fn find(listing: &Listing, key: &str) -> Option<usize> {
    let at = |path: &str| {
        let at = listing.position(path.as_bytes()).ok()?;
        (key_of(&listing.entries[at])? == key).then_some(at)
    };
    at(key.strip_suffix('/').unwrap_or(key)).or_else(|| at(&aside(key)))
}

/// The path for an object, once the entries with its key have gone.
pub fn place(listing: &Listing, key: &str) -> Option<Vec<u8>> {
    let is_name = |name: &str| path::is_name(name.as_bytes()) && name.len() <= MAX_NAME_LEN;
    let is_path = key.split('/').all(is_name) && key.split('/').next() != Some(ASIDE);
    let is_free = |path: &String| {
        listing.get(path.as_bytes()).is_none() && listing.has_room_for(path.as_bytes())
    };
    is_path.then(|| key.to_owned()).into_iter().chain([aside(key)]).find(is_free).map(Vec::from)
}

/// The end of the key is there for whoever looks for it in a restored folder.
fn aside(key: &str) -> String {
    let plain = |byte: &u8| match byte.is_ascii_alphanumeric() || b".-".contains(byte) {
        true => char::from(*byte),
        false => '_',
    };
    let end = String::from_iter(key.as_bytes()[key.len().saturating_sub(64)..].iter().map(plain));
    format!("{ASIDE}/{}-{end}", &blake3::hash(key.as_bytes()).to_hex()[..32])
}
