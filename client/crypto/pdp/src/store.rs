//! Reading blocks and parity, for owners and for miners.

use std::{io, ops::Range};

use rayon::prelude::*;
use tacet_por::CHUNK_LEN;

use crate::{
    entry::{Chunk, Entry, Item, block_name},
    error::{Error, within},
    kit::Kit,
    limits::{MAX_BLOCK_LEN, MAX_BLOCKS, MAX_ID_LEN},
    wire::narrow,
};

/// Blocks by id.
pub trait Blocks: Sync {
    /// The whole block.
    fn read(&self, id: &[u8]) -> io::Result<Vec<u8>>;
}

/// BJO's parity, which the other schemes never read.
pub trait Parity: Sync {
    /// Exactly these bytes of [`Prepared::parity`](crate::Prepared::parity).
    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>>;
}

/// What a miner holds.
pub(crate) struct Store<'a> {
    pub blocks: &'a dyn Blocks,
    pub parity: &'a dyn Parity,
}

impl Store<'_> {
    /// A block of the kit, or a segment of its parity.
    pub fn read(&self, kit: &Kit, item: Item) -> Result<Vec<u8>, Error> {
        let Some(segment) = item.index.checked_sub(kit.entries.len()) else {
            return read_block(self.blocks, item.entry);
        };
        let offset = (segment * CHUNK_LEN) as u64;
        let bytes = self.parity.read(offset..offset + u64::from(item.entry.len)).ok();
        (bytes.filter(|bytes| bytes.len() == item.entry.size()))
            .ok_or(Error::UnreadableParity { offset })
    }

    /// Visits each chunk of the sampled blocks, with one block in memory at a time.
    pub fn each_chunk(
        &self,
        sample: &[Item],
        mut visit: impl FnMut(Chunk, &[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        sample.iter().try_for_each(|item| {
            let block = read_block(self.blocks, item.entry)?;
            item.chunks().try_for_each(|chunk| visit(chunk, &block[chunk.range()]))
        })
    }
}

pub(crate) fn read_block(blocks: &dyn Blocks, entry: &Entry) -> Result<Vec<u8>, Error> {
    // A sum does not change when trailing zeros are dropped, so the length is checked here.
    let block = blocks.read(&entry.id).ok().filter(|block| block.len() == entry.size());
    block.ok_or_else(|| Error::Unreadable { id: entry.id.clone() })
}

/// The distinct ids in order.
pub(crate) fn sorted(ids: &[Vec<u8>]) -> Result<Vec<&[u8]>, Error> {
    let mut ids: Vec<_> = ids.iter().map(Vec::as_slice).collect();
    ids.par_sort_unstable();
    ids.dedup();
    within("the number of blocks", ids.len(), 1, MAX_BLOCKS)?;
    ids.iter().try_for_each(|id| within("the length of an id", id.len(), 0, MAX_ID_LEN))?;
    Ok(ids)
}

/// Tags blocks on all cores. `tag` is given each one's index, name and bytes.
pub(crate) fn tag_blocks(
    ids: &[&[u8]],
    blocks: &dyn Blocks,
    tag: impl Fn(usize, &[u8; 32], &[u8]) -> Vec<u8> + Sync,
) -> Result<Vec<Entry>, Error> {
    let entry = |(index, id): (usize, &&[u8])| {
        let block = blocks.read(id).map_err(|_| Error::Unreadable { id: id.to_vec() })?;
        within("the length of a block", block.len(), 0, MAX_BLOCK_LEN)?;
        let tags = tag(index, &block_name(id, block.len()), &block);
        Ok(Entry { id: id.to_vec(), len: narrow(block.len()), tags })
    };
    ids.par_iter().enumerate().map(entry).collect()
}

/// The tags of a block's chunks, end to end. `tag` is given each one's number and bytes.
pub(crate) fn tag_chunks<const N: usize>(
    block: &[u8],
    tag: impl Fn(u32, &[u8]) -> [u8; N],
) -> Vec<u8> {
    (0..).zip(block.chunks(CHUNK_LEN)).flat_map(|(number, bytes)| tag(number, bytes)).collect()
}
