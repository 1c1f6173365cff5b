//! The blocks that `tacet audit` challenges, and where a miner's records hold them.
//!
//! A pin's blocks are its DAG's nodes, under their CIDs. A file's are slices of its records.

use alloc::vec::Vec;
use codec::{Decode, DecodeAll, Encode};
use core::ops::Range;
use tacet_core::{Fid, limits::MAX_RECORD_LEN};

/// The length of a file's blocks.
const SLICE_LEN: u32 = 256 << 10;

/// The first byte of a slice's id. No CID begins with it.
const SLICE_MARK: u8 = 0;

const INDEX_FORMAT: u8 = 1;

/// The ids of the blocks that a record of `len` bytes is cut into. An empty one has one.
pub fn slice_ids(fid: Fid, len: u32) -> impl Iterator<Item = Vec<u8>> {
    let count = len.div_ceil(SLICE_LEN).max(1) as usize;
    (0..=u8::MAX).take(count).map(move |number| (SLICE_MARK, fid, number).encode())
}

/// Where each block of a pin lies in its CAR.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CidIndex {
    records: Vec<Fid>,
    /// Sorted by CID.
    blocks: Vec<(Vec<u8>, Range<u64>)>,
}

/// Why bytes are no [`CidIndex`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum IndexError {
    #[error("its CID index is in format {0}, which this release cannot read")]
    Newer(u8),
    #[error("its CID index is garbled")]
    Garbled,
}

impl CidIndex {
    /// `records` hold the CAR, and `blocks` are each CID's bytes with its place there.
    pub fn new(records: Vec<Fid>, mut blocks: Vec<(Vec<u8>, Range<u64>)>) -> Self {
        blocks.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Self { records, blocks }
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, IndexError> {
        match u8::decode(&mut bytes) {
            Ok(INDEX_FORMAT) => {}
            Ok(format) if format > INDEX_FORMAT => return Err(IndexError::Newer(format)),
            _ => return Err(IndexError::Garbled),
        }
        let (records, blocks) = DecodeAll::decode_all(&mut bytes).or(Err(IndexError::Garbled))?;
        Ok(Self::new(records, blocks))
    }

    /// The format's version, the records and the blocks, in SCALE.
    pub fn to_bytes(&self) -> Vec<u8> {
        (INDEX_FORMAT, &self.records, &self.blocks).encode()
    }

    /// The records of the CAR that it indexes.
    pub fn records(&self) -> &[Fid] {
        &self.records
    }

    /// Every block's CID, in order.
    pub fn ids(&self) -> impl Iterator<Item = &[u8]> {
        self.blocks.iter().map(|(id, _)| &id[..])
    }

    /// Where the block with this CID lies in the CAR.
    pub fn extent(&self, id: &[u8]) -> Option<Range<u64>> {
        let at = self.blocks.binary_search_by(|(other, _)| other[..].cmp(id)).ok()?;
        Some(self.blocks[at].1.clone())
    }
}

/// A run of one record's bytes. It may reach past the end of a short record.
pub type Part = (Fid, Range<u32>);

/// The parts that make up a block, in order.
pub fn locate<'a>(id: &[u8], pins: impl IntoIterator<Item = &'a CidIndex>) -> Option<Vec<Part>> {
    if let Ok((SLICE_MARK, fid, number)) = <(u8, Fid, u8)>::decode_all(&mut &id[..]) {
        let start = u32::from(number) * SLICE_LEN;
        return Some([(fid, start..start + SLICE_LEN)].into());
    }
    pins.into_iter().find_map(|pin| parts_of(&pin.records, pin.extent(id)?))
}

/// The parts that hold `range` of what was cut into `records`, if it is no longer than a record.
pub fn parts_of(records: &[Fid], Range { mut start, end }: Range<u64>) -> Option<Vec<Part>> {
    let (full, mut parts) = (u64::from(MAX_RECORD_LEN), Vec::new());
    if end.checked_sub(start)? > full {
        return None;
    }
    while start < end {
        let (fid, from) = (records.get(usize::try_from(start / full).ok()?)?, start % full);
        let len = (end - start).min(full - from);
        parts.push((*fid, from.try_into().ok()?..(from + len).try_into().ok()?));
        start += len;
    }
    Some(parts)
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec;

    const FULL: u64 = MAX_RECORD_LEN as u64;

    #[test]
    fn a_block_is_found_across_two_records_and_never_beyond_them() {
        let (first, second) = (Fid::of(b"first"), Fid::of(b"second"));
        let extents = [FULL - 2..FULL + 3, 7..7, 2 * FULL - 1..2 * FULL + 1, 0..FULL + 1];
        let blocks = (1..).map(|id| vec![id]).zip(extents).collect();
        let index = CidIndex::new(vec![first, second], blocks);
        let index = CidIndex::from_bytes(&index.to_bytes()).unwrap();
        let across = vec![(first, MAX_RECORD_LEN - 2..MAX_RECORD_LEN), (second, 0..3)];
        let found = [1, 2, 3, 4, 5].map(|id| locate(&[id], [&index]));
        assert_eq!(found, [Some(across), Some(vec![]), None, None, None]);
    }

    #[test]
    fn slices_cover_a_record_once() {
        let fid = Fid::of(b"record");
        for (len, count) in [(0, 1), (SLICE_LEN, 1), (SLICE_LEN + 1, 2), (MAX_RECORD_LEN, 32)] {
            let parts: Vec<_> =
                slice_ids(fid, len).flat_map(|id| locate(&id, []).unwrap()).collect();
            let expected = (0..count).map(|at| (fid, at * SLICE_LEN..(at + 1) * SLICE_LEN));
            assert_eq!(parts, expected.collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_cut_or_newer_index_is_refused() {
        let bytes = CidIndex::new(vec![Fid::of(b"")], vec![(vec![1], 0..1)]).to_bytes();
        for len in 0..bytes.len() {
            assert_eq!(CidIndex::from_bytes(&bytes[..len]), Err(IndexError::Garbled));
        }
        assert_eq!(CidIndex::from_bytes(&[2]), Err(IndexError::Newer(2)));
    }

    #[test]
    fn an_index_has_the_same_bytes_for_ever() {
        let index = CidIndex::new(vec![Fid([2; 32])], vec![(vec![9], 5..6), (vec![7, 8], 3..4)]);
        let frozen = "01040202020202020202020202020202020202020202020202020202020202020202080807080300\
                      0000000000000400000000000000040905000000000000000600000000000000";
        assert_eq!(hex::encode(index.to_bytes()), frozen);
    }
}
