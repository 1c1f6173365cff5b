//! What some versions use of their packs, and which of those are worth writing anew.

use crate::{
    Compaction, Data, Index, Sealer,
    index::{Frame, PAGE_LEN, Pack, Place, Storage},
};
use alloc::{collections::BTreeMap, vec, vec::Vec};
use core::ops::Range;
use tacet_core::{Fid, limits::MAX_RECORD_LEN};

/// A pack is written again once one of so many of its bytes is unused, and at least a page.
const WASTE_TOLERATED: u32 = 16;

/// Packs under so many bytes are gathered, once so many of them came with one version or before the oldest.
/// Each record costs a deposit and a whole piece's rent, and a bucket gains one with every write.
const SMALL_PACK_LEN: u32 = 1 << 20;
const MANY_SMALL_PACKS: usize = 32;

/// A frame, in any version: its pack, and its start there.
pub type FrameId = (Fid, u32);

/// What some versions use of their packs.
#[derive(Clone, Default)]
pub struct Usage {
    pub(crate) packs: BTreeMap<Fid, UsedPack>,
    versions: usize,
}

#[derive(Clone)]
pub struct UsedPack {
    pub pack: Pack,
    /// The first version that uses it, and how many packs were met before it.
    pub rank: (usize, usize),
    pub frames: BTreeMap<u32, UsedFrame>,
}

#[derive(Clone)]
pub struct UsedFrame {
    pub frame: Frame,
    /// One of its chunks, and of an increment the only one.
    pub data: Data,
    /// Where its base is.
    pub base: Option<(FrameId, u32)>,
    /// By offset: each chunk's length, and whether a file has it, and not just an increment.
    pub chunks: BTreeMap<u32, (u32, bool)>,
}

impl UsedFrame {
    /// The runs of its plain bytes that are kept, in order.
    pub fn kept(&self, keeps_bases: bool) -> Vec<Range<u32>> {
        let kept = self.chunks.iter().filter(|(_, (_, is_listed))| *is_listed || keeps_bases);
        let mut runs = Vec::from_iter(kept.map(|(&offset, &(len, _))| offset..offset + len));
        runs.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            last.end = if touches { last.end.max(next.end) } else { last.end };
            touches
        });
        runs
    }
}

impl UsedPack {
    /// About how many of its bytes are for chunks that are not kept.
    fn waste(&self, keeps_bases: bool) -> u32 {
        let used = self.frames.values().map(|used| {
            let kept: usize = used.kept(keeps_bases).iter().map(Range::len).sum();
            u64::from(used.frame.len) * kept as u64 / u64::from(used.frame.size)
        });
        self.pack.filled.saturating_sub(used.sum::<u64>().try_into().unwrap_or(u32::MAX))
    }
}

impl Usage {
    /// Counts in a version. They must come oldest first.
    pub fn add(&mut self, Index { listing, storage }: &Index) {
        for data in listing.entries.iter().flat_map(|entry| entry.data()) {
            self.note(storage, data, true);
        }
        self.versions += 1;
    }

    fn note(&mut self, storage: &Storage, data: Data, is_listed: bool) -> Option<(FrameId, u32)> {
        let (&Place { offset, .. }, &frame) =
            storage.places.get(&data.digest).zip(storage.frame_of(&data))?;
        let base = frame.base.and_then(|base| self.note(storage, base, false));
        let (pack, rank) = (&storage.packs[frame.pack as usize], (self.versions, self.packs.len()));
        let new = || UsedPack { pack: pack.clone(), rank, frames: BTreeMap::new() };
        let frames = &mut self.packs.entry(pack.fid).or_insert_with(new).frames;
        let used =
            frames.entry(frame.start).or_insert(UsedFrame { frame, data, base, chunks: [].into() });
        let chunk = used.chunks.entry(offset).or_default();
        *chunk = (chunk.0.max(data.len), chunk.1 || is_listed);
        Some(((pack.fid, frame.start), offset))
    }

    pub(crate) fn frame(&self, (pack, start): FrameId) -> &UsedFrame {
        &self.packs[&pack].frames[&start]
    }

    /// Whether an increment's base is in no kept version.
    pub(crate) fn has_stale_base(&self, used: &UsedFrame) -> bool {
        used.base.is_some_and(|(frame, offset)| !self.frame(frame).chunks[&offset].1)
    }

    /// Chooses the packs to write again: those that waste much, or any at all if it `is_thorough`, and many small ones.
    /// What fits one record is cheap enough to be done thoroughly always.
    pub fn compact(self, is_thorough: bool, sealer: Option<Sealer>) -> Compaction {
        let filled: u64 = self.packs.values().map(|used| u64::from(used.pack.filled)).sum();
        let keeps_bases = !is_thorough && filled > MAX_RECORD_LEN.into();
        let is_condemned = |used: &&UsedPack| match keeps_bases {
            true => used.waste(true) >= PAGE_LEN.max(used.pack.filled / WASTE_TOLERATED),
            false => {
                used.waste(false) > 0 || used.frames.values().any(|it| self.has_stale_base(it))
            }
        };
        let is_small = |used: &UsedPack| used.pack.filled < SMALL_PACK_LEN;
        let mut small_packs = vec![0; self.versions];
        self.packs.values().filter(|it| is_small(it)).for_each(|it| small_packs[it.rank.0] += 1);
        let is_gathered =
            |it: &UsedPack| is_small(it) && small_packs[it.rank.0] >= MANY_SMALL_PACKS;
        let mut condemned =
            Vec::from_iter(self.packs.values().filter(|it| is_condemned(it) || is_gathered(it)));
        condemned.sort_by_key(|used| used.rank);
        let freed = condemned.iter().map(|used| u64::from(used.waste(keeps_bases))).sum();
        let waste: u64 = self.packs.values().map(|used| u64::from(used.waste(false))).sum();
        let waiting = condemned.iter().map(|used| used.pack.fid).collect();
        Compaction::new(self, waiting, keeps_bases, sealer, [freed, waste - freed])
    }
}
