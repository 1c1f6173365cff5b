//! What a kit says of one block, and the chunks that a block is tagged in.

use codec::{Decode, Encode};
use tacet_por::CHUNK_LEN;

use crate::{
    error::{Error, ensure, within},
    limits::{MAX_BLOCK_LEN, MAX_BLOCKS, MAX_ID_LEN},
    scheme::Scheme,
    stream::{Seed, Stream},
    wire::narrow,
};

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
            && self.tags.len() == self.size().div_ceil(CHUNK_LEN) * scheme.tag_len()
    }
}

/// What the tags of a block are bound to. It covers the length, because sums of chunks do not
/// change when trailing zeros are dropped.
pub(crate) fn block_name(id: &[u8], len: usize) -> [u8; 32] {
    Stream::new("tacet pdp block v1", (id, narrow(len))).bytes()
}

/// An entry that [`fits`](Entry::fits), and its index in its kit.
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
    /// The block's index in its kit.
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
