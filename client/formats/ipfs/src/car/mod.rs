//! CAR files.
//!
//! Version 1 is a dag-cbor header and then sections, each a CID and its block. The header and each
//! section follow their length as a varint. Version 2 wraps that with its offset and an index.

mod scan;
mod write;

pub use scan::read_header;
pub use write::CarWriter;

use crate::{Blocks, Error, block};
use cid::Cid;
use serde::{Deserialize, Serialize};
use std::{
    fmt,
    io::{Read, Seek, SeekFrom},
    ops::Range,
    sync::{Mutex, PoisonError},
};

#[derive(Serialize, Deserialize)]
struct Header<Root> {
    roots: Option<Vec<Root>>,
    version: u64,
}

/// Where a block's bytes lie.
struct Extent {
    cid: Cid,
    start: u64,
    len: usize,
}

impl Extent {
    fn range(&self) -> Range<u64> {
        self.start..self.start + self.len as u64
    }
}

/// Blocks are told apart by multihash alone, so that a CIDv0 finds a block stored as a CIDv1.
fn key(cid: &Cid) -> (u64, &[u8]) {
    (cid.hash().code(), cid.hash().digest())
}

/// A CAR whose blocks have all been checked and indexed. The index takes 112 bytes a block.
pub struct Car<R> {
    reader: Mutex<R>,
    roots: Vec<Cid>,
    /// Sorted by [`key`].
    index: Vec<Extent>,
}

impl<R: Read + Seek> Car<R> {
    /// Reads a CAR of version 1 or 2 from the reader's first byte, and checks every block against
    /// its CID. The bytes must not change afterwards.
    ///
    /// Zeros after the last block are padding, as Filecoin adds it.
    ///
    /// A CAR cut between two blocks is still a CAR: [`walk`](crate::walk) tells whether a DAG is
    /// whole. The index of a version 2 is neither trusted nor read.
    pub fn open(mut reader: R) -> Result<Self, Error> {
        let (roots, mut index) = scan::scan(&mut reader)?;
        index.sort_unstable_by(|a, b| (key(&a.cid), a.start).cmp(&(key(&b.cid), b.start)));
        index.dedup_by(|later, first| key(&later.cid) == key(&first.cid));
        index.shrink_to_fit();
        Ok(Self { reader: Mutex::new(reader), roots, index })
    }

    /// The roots that the header names. There may be none, and their blocks may be absent.
    pub fn roots(&self) -> &[Cid] {
        &self.roots
    }

    /// Where each block's bytes lie in the reader, in order. A block that is repeated, under any
    /// CID with the same multihash, is listed the first time only.
    pub fn extents(&self) -> impl Iterator<Item = (Cid, Range<u64>)> + '_ {
        let mut extents: Vec<_> = self.index.iter().collect();
        extents.sort_unstable_by_key(|extent| extent.start);
        extents.into_iter().map(|extent| (extent.cid, extent.range()))
    }

    /// Where the bytes with this CID's multihash lie in the reader.
    pub fn extent(&self, cid: &Cid) -> Option<Range<u64>> {
        self.find(cid).map(Extent::range)
    }

    fn find(&self, cid: &Cid) -> Option<&Extent> {
        let at = self.index.binary_search_by(|extent| key(&extent.cid).cmp(&key(cid))).ok()?;
        self.index.get(at)
    }
}

impl<R: Read + Seek> Blocks for Car<R> {
    fn get(&self, cid: &Cid) -> Result<Vec<u8>, Error> {
        if let Some(bytes) = block::inline(cid) {
            return Ok(bytes.to_vec());
        }
        let extent = self.find(cid).ok_or(Error::MissingBlock { cid: *cid })?;
        let mut bytes = vec![0; extent.len];
        // A poisoned lock is harmless here, since every read seeks first.
        let mut reader = self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        reader.seek(SeekFrom::Start(extent.start))?;
        reader.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

impl<R> fmt::Debug for Car<R> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let blocks = self.index.len();
        out.debug_struct("Car").field("roots", &self.roots).field("blocks", &blocks).finish()
    }
}
