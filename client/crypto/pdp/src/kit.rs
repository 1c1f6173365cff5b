//! The kit: the list of blocks with their tags, and the scheme's public parameters.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use codec::{Decode, DecodeAll, Encode};
use tacet_por::{CHUNK_LEN, Powers};

use crate::{
    Error, MAX_BLOCK_LEN, MAX_BLOCKS, MAX_ID_LEN, Scheme, bjo,
    dpdp::Link,
    error::{ensure, within},
    stream::{Seed, Stream},
    wire::{Bounded, VERSION, Version, narrow},
};

/// All that a miner needs beside the blocks, and all that a verifier needs beside the secret.
#[derive(Clone)]
pub struct Kit {
    pub(crate) scheme: Scheme,
    pub(crate) root: Vec<u8>,
    /// What all of an owner's kits of this scheme have in common.
    pub(crate) key: Vec<u8>,
    /// DPDP's basis, SW-Pub's powers, or BJO's salt and sentinels.
    pub(crate) extra: Vec<u8>,
    /// The blocks, in the order of their ids.
    pub(crate) entries: Vec<Entry>,
    /// BJO's parity, as nameless blocks of one chunk each.
    pub(crate) segments: Vec<Entry>,
    /// Built on first use, since most verifiers need neither.
    pub(crate) list: OnceLock<Result<Link, Error>>,
    pub(crate) powers: OnceLock<Result<Arc<Powers>, Error>>,
}

/// The parity is an eighth of the data, and some rounding.
const MAX_SEGMENTS: usize = MAX_BLOCKS * (MAX_BLOCK_LEN / CHUNK_LEN) / 7;

impl Kit {
    /// Reads a kit, which may be a stranger's.
    pub fn decode(mut bytes: &[u8]) -> Result<Self, Error> {
        if let Some(&found) = bytes.first().filter(|&&found| found > VERSION) {
            return Err(Error::Newer { found });
        }
        type Lists = (Bounded<Entry, MAX_BLOCKS>, Bounded<Entry, MAX_SEGMENTS>);
        let (Version, scheme, root, key, extra, (entries, segments)) =
            <(Version, Scheme, Vec<u8>, Vec<u8>, Vec<u8>, Lists)>::decode_all(&mut bytes)
                .map_err(|_| Error::kit("it is cut short, garbled or too long"))?;

        let kit = Self { root, segments: segments.0, ..Self::new(scheme, key, extra, entries.0) };
        within("the length of a root", kit.root.len(), 0, MAX_ID_LEN)?;
        check_entries(scheme, &kit.entries)?;
        ensure(
            scheme == Scheme::Bjo || kit.segments.is_empty(),
            Error::kit("it has stray parity"),
        )?;
        scheme.protocol().check(&kit)?;
        Ok(kit)
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The root that the kit was prepared for. Updates leave it as it was.
    pub fn root(&self) -> &[u8] {
        &self.root
    }

    /// Each block's id and length, in the order of the ids.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = (&[u8], u32)> {
        self.entries.iter().map(|entry| (entry.id.as_slice(), entry.len))
    }

    /// BJO's supply of audit rounds, spent or not.
    pub fn sentinels(&self) -> Option<u32> {
        (self.scheme == Scheme::Bjo).then_some(bjo::ROUNDS)
    }

    /// The label at the start of DPDP's skip list.
    pub fn basis(&self) -> Option<[u8; 32]> {
        self.extra.as_slice().try_into().ok().filter(|_| self.scheme == Scheme::Dpdp)
    }

    pub(crate) fn new(scheme: Scheme, key: Vec<u8>, extra: Vec<u8>, entries: Vec<Entry>) -> Self {
        let (list, powers) = Default::default();
        Self { scheme, root: Vec::new(), key, extra, entries, segments: Vec::new(), list, powers }
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        (Version, self.scheme, &self.root, &self.key, &self.extra, &self.entries, &self.segments)
            .encode()
    }

    /// A block, or past the last of them a segment of parity.
    pub(crate) fn item(&self, index: usize) -> Option<Item<'_>> {
        let entry = match index.checked_sub(self.entries.len()) {
            None => self.entries.get(index),
            Some(segment) => self.segments.get(segment),
        };
        Some(Item { index, entry: entry? })
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = Item<'_>> {
        let entries = self.entries.iter().chain(&self.segments);
        entries.enumerate().map(|(index, entry)| Item { index, entry })
    }
}

impl fmt::Debug for Kit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut kit = f.debug_struct("Kit");
        kit.field("scheme", &self.scheme)
            .field("blocks", &self.entries.len())
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_entries(scheme: Scheme, entries: &[Entry]) -> Result<(), Error> {
    within("the number of blocks", entries.len(), 1, MAX_BLOCKS)?;
    ensure(
        entries.iter().all(|entry| entry.fits(scheme)),
        Error::kit("a block breaks the limits"),
    )?;
    ensure(entries.is_sorted_by(|a, b| a.id < b.id), Error::kit("its ids are out of order"))
}

/// A block's id and length, and the tags of its chunks end to end.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) struct Entry {
    pub id: Vec<u8>,
    pub len: u32,
    pub tags: Vec<u8>,
}

impl Entry {
    pub fn size(&self) -> usize {
        self.len as usize
    }

    pub fn fits(&self, scheme: Scheme) -> bool {
        self.id.len() <= MAX_ID_LEN
            && self.size() <= MAX_BLOCK_LEN
            && self.tags.len() == self.size().div_ceil(CHUNK_LEN) * scheme.protocol().tag_len()
    }
}

/// What the tags of a block are bound to. With the length in it, trailing zeros count.
pub(crate) fn block_name(id: &[u8], len: usize) -> [u8; 32] {
    Stream::new("tacet pdp block v1", (id, narrow(len))).bytes()
}

/// An entry that [`fits`](Entry::fits), and its place in its kit.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub index: usize,
    pub entry: &'a Entry,
}

impl<'a> Item<'a> {
    pub fn chunks(self) -> impl Iterator<Item = Chunk<'a>> + Clone {
        let (index, size) = (self.index, self.entry.size());
        let (name, count) = (block_name(&self.entry.id, size), size.div_ceil(CHUNK_LEN));
        let tags = self.entry.tags.chunks((self.entry.tags.len() / count.max(1)).max(1));
        tags.enumerate().map(move |(number, tag)| {
            let len = (size - number * CHUNK_LEN).min(CHUNK_LEN);
            Chunk { index, name, number: narrow(number), len, tag }
        })
    }
}

/// Up to 64 KiB of a block: the unit that has a tag.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<'a> {
    /// The block's place in its kit.
    pub index: usize,
    /// The block's [`block_name`].
    pub name: [u8; 32],
    pub number: u32,
    pub len: usize,
    pub tag: &'a [u8],
}

impl Chunk<'_> {
    /// Its coefficient in the audit with this seed.
    pub fn weight(&self, seed: &Seed) -> u128 {
        Stream::new("tacet pdp weight v1", (seed, self.name, self.number)).weight()
    }

    /// Where it lies in its block.
    pub fn range(&self) -> std::ops::Range<usize> {
        let start = self.number as usize * CHUNK_LEN;
        start..start + self.len
    }
}
