//! A bucket as it is at one time, and its objects. Nothing here asks a node or a miner.

use crate::{
    Metadata,
    keys::{self, key_of},
    metadata,
};
use parking_lot::Mutex;
use schnellru::{ByLength, LruMap};
use std::{
    borrow::Cow,
    sync::{Arc, OnceLock},
};
use tacet_core::Fid;
use tacet_engine::{catalogue::Catalogue, frames::Opened, history::Recipe};
use tacet_frames::{Class, Entry, Extent, Listing};
use tacet_native::Error;

/// How many classes' peers are kept. Those of short ranges are about as large as the index.
const KEPT_CLASSES: u32 = 3;

/// What each read of a class needs.
type Peers = Arc<Vec<Vec<Extent>>>;

/// A version of a bucket, with the chain as it was when that was the newest.
#[derive(Clone)]
pub struct View {
    pub(crate) catalogue: Arc<Catalogue>,
    pub(crate) contents: Arc<Contents>,
}

/// A version of a bucket, as it is stored.
pub(crate) struct Contents {
    pub recipe: Recipe,
    pub version: u32,
    pub fingerprint: Fid,
    pub opened: Opened,
    /// Where its objects are among its entries, in the order of their keys.
    by_key: OnceLock<Vec<usize>>,
    peers: Mutex<LruMap<Class, Peers>>,
}

/// One object.
#[derive(Clone)]
pub struct Object {
    pub(crate) view: View,
    at: usize,
}

impl Contents {
    pub fn new(recipe: Recipe, version: u32, opened: Opened) -> Result<Self, Error> {
        let formats = opened.index.listing.objects().filter_map(|it| it.metadata.first().copied());
        if let Some(format) = formats.max().filter(|&format| format > metadata::VERSION) {
            return Err(Error::NewerFormat { name: recipe.name.into(), part: "an object", format });
        }
        let (fingerprint, peers) =
            (recipe.fingerprint(Some(version)), LruMap::new(ByLength::new(KEPT_CLASSES)));
        Ok(Self {
            recipe,
            version,
            fingerprint,
            opened,
            by_key: OnceLock::new(),
            peers: peers.into(),
        })
    }

    pub fn listing(&self) -> &Listing {
        &self.opened.index.listing
    }

    /// It blocks.
    pub fn peers(&self, class: Class) -> Peers {
        let mut kept = self.peers.lock();
        let all = || {
            let mut peers = self.opened.index.peers(class).0;
            // Small files share frames.
            peers.dedup();
            peers.into()
        };
        kept.get_or_insert(class, all).cloned().unwrap_or_else(all)
    }

    /// The first call blocks.
    pub fn by_key(&self) -> &[usize] {
        self.by_key.get_or_init(|| {
            let listing = self.listing();
            let keyed =
                listing.entries.iter().enumerate().filter_map(|(at, it)| Some((key_of(it)?, at)));
            let mut keyed = Vec::from_iter(keyed);
            keyed.sort();
            let found = keyed.chunk_by(|one, next| one.0 == next.0).filter_map(|same| match same {
                [(_, only)] => Some(*only),
                _ => keys::find(listing, &same[0].0),
            });
            found.collect()
        })
    }
}

impl View {
    /// The object with this key.
    pub fn object(&self, key: &str) -> Option<Object> {
        keys::find(self.contents.listing(), key).map(|at| self.object_at(at))
    }

    pub(crate) fn object_at(&self, at: usize) -> Object {
        Object { view: self.clone(), at }
    }
}

impl Object {
    /// Its key.
    pub fn key(&self) -> Cow<'_, str> {
        key_of(self.entry()).unwrap_or_default()
    }

    /// Its length.
    pub fn size(&self) -> u64 {
        self.entry().size()
    }

    /// When it was written, in Unix seconds.
    pub fn modified(&self) -> i64 {
        modified(self.view.contents.listing(), self.entry())
    }

    /// What was written with it.
    pub fn metadata(&self) -> Metadata {
        metadata_of(self.entry())
    }

    pub(crate) fn entry(&self) -> &Entry {
        &self.view.contents.listing().entries[self.at]
    }
}

pub fn modified(listing: &Listing, entry: &Entry) -> i64 {
    listing.attributes.get(&entry.path).map_or(0, |it| it.seconds)
}

/// Nobody has taken the MD5 of a file that was put. It gets the ETag of an upload in one part, which no
/// tool takes for one.
pub fn metadata_of(entry: &Entry) -> Metadata {
    Metadata::load(entry).unwrap_or_else(|| {
        let digest = entry.digest();
        let parts = vec![crate::Part { size: entry.size(), checksum: Vec::new() }];
        Metadata { md5: std::array::from_fn(|at| digest[at]), parts, ..Metadata::default() }
    })
}
