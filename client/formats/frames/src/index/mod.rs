//! A listing, with the place of each of its chunks.
//!
//! # Format
//!
//! The byte 2 is followed by seven columns, each with its length. Like things lie together, so they
//! compress, and nothing counts from the start, so an edit changes a few bytes of each. Numbers are
//! SCALE's compact ones, and a *step* is a signed one, zigzag-coded.
//!
//! | column     | what it has |
//! | ---------- | ----------- |
//! | names      | for a tree, its packed form without the bytes of files. For a byte string, 0 and its length |
//! | cuts       | for each chunk of a file: 0 for all the rest, 2n for n bytes, or 2n+1 for n zeros |
//! | digests    | that of each chunk that is stored |
//! | attributes | nothing, or for the top and each path: 0, or 1 + its mode and steps in seconds and nanoseconds |
//! | places     | for each digest that is new: its frame, and the step to it from the frame's last chunk |
//! | frames     | its pack, the step from the pack's last frame, its stored and plain lengths, and the length of its base or 0 |
//! | packs      | its FID, its key if it has one, the bytes of all its frames, and the FIDs of the padding after it |
//!
//! If any entry has metadata, an eighth column follows: each entry's, with its length.
//!
//! A frame or a pack is named by how many back it is. A 0 names a new one, which the next row of its
//! column then describes. A base's digest and place come directly after the increment's frame.

mod adopt;
mod decode;
mod encode;

use crate::{Data, Digest, Listing};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use codec::{Decode, Encode};
use core::ops::Range;
use tacet_core::Fid;
use tacet_encryption::RecordKey;

/// The longest index. It takes about 30 bytes for each chunk.
pub const MAX_INDEX_LEN: u64 = 1 << 30;

/// The unit in which records are read privately, and the longest frame.
pub(crate) const PAGE_LEN: u32 = 64 << 10;

/// The most bytes of chunks in a frame. Text shrinks by a tenth more than in half of that.
pub(crate) const MAX_FRAME_SIZE: usize = 256 << 10;

/// A version's content, and where to find it.
#[derive(Clone, Default)]
pub struct Index {
    /// The content.
    pub listing: Listing,
    /// It has every chunk of the listing, and every base of those.
    pub storage: Storage,
}

/// Where chunks are stored.
#[derive(Clone, Default)]
pub struct Storage {
    pub(crate) places: BTreeMap<Digest, Place>,
    pub(crate) frames: Vec<Frame>,
    pub(crate) packs: Vec<Pack>,
}

#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub frame: u32,
    /// Where the chunk starts in the frame's plain bytes.
    pub offset: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub pack: u32,
    pub start: u32,
    /// Its length in the pack.
    pub len: u32,
    /// The length of its chunks together.
    pub size: u32,
    pub base: Option<Data>,
}

#[derive(Clone, Encode, Decode)]
pub(crate) struct Pack {
    pub fid: Fid,
    pub key: Option<RecordKey>,
    /// The bytes of all its frames, which tells those that are no longer used from padding.
    #[codec(compact)]
    pub filled: u32,
    /// Records that hold only padding. They are kept for as long as this one is.
    pub padding: Vec<Fid>,
}

/// Some bytes of a record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extent {
    /// The record.
    pub record: Fid,
    /// Which of its bytes.
    pub range: Range<u32>,
}

/// The columns, in their order.
#[derive(Default, Encode)]
struct Columns<T> {
    names: T,
    cuts: T,
    digests: T,
    attributes: T,
    places: T,
    frames: T,
    packs: T,
}

impl Frame {
    pub fn straddles_pages(&self) -> bool {
        self.start % PAGE_LEN + self.len > PAGE_LEN
    }
}

impl Storage {
    /// Whether it has this chunk.
    pub fn has(&self, data: &Data) -> bool {
        self.places.contains_key(&data.digest)
    }

    pub(crate) fn frame_of(&self, data: &Data) -> Option<&Frame> {
        Some(&self.frames[self.places.get(&data.digest)?.frame as usize])
    }

    /// The frames that a chunk is read from: its own, and its base's.
    fn frames_for(&self, data: &Data) -> impl Iterator<Item = &Frame> + use<'_> {
        let own = self.frame_of(data);
        own.into_iter().chain(own.and_then(|frame| self.frame_of(&frame.base?)))
    }

    pub(crate) fn extent(&self, frame: &Frame) -> Extent {
        let record = self.packs[frame.pack as usize].fid;
        Extent { record, range: frame.start..frame.start + frame.len }
    }

    /// What must be fetched to read these chunks.
    pub fn extents(&self, chunks: impl IntoIterator<Item = Data>) -> Vec<Extent> {
        let mut frames = Vec::from_iter(chunks.into_iter().flat_map(|it| self.frames_for(&it)));
        frames.sort_unstable_by_key(|frame| (frame.pack, frame.start));
        let mut extents = Vec::from_iter(frames.into_iter().map(|frame| self.extent(frame)));
        extents.dedup_by(|next, last| {
            let touches = next.record == last.record
                && (last.range.start..=last.range.end).contains(&next.range.start);
            if touches {
                last.range.end = last.range.end.max(next.range.end);
            }
            touches
        });
        extents
    }
}

impl Index {
    /// The records that the version needs, in the order in which it first does.
    pub fn records(&self) -> Vec<Fid> {
        let (mut seen, mut records) = (BTreeSet::new(), Vec::new());
        let chunks = self.listing.entries.iter().flat_map(|entry| entry.data());
        for frame in chunks.flat_map(|data| self.storage.frames_for(&data)) {
            let pack = &self.storage.packs[frame.pack as usize];
            if seen.insert(pack.fid) {
                records.push(pack.fid);
                records.extend(&pack.padding);
            }
        }
        records
    }
}
