//! The parts of a version whose reads must all look alike.

use super::{
    Extent, Wanted,
    demand::{Demand, join},
    shapes::{Database, scan_order},
};
use crate::catalogue::Shelved;
use alloc::{collections::BTreeSet, vec::Vec};
use core::{iter, ops::Range};
use tacet_core::{Fid, ShelfId};

/// Lists of extents, each looked up once and cut to what the version has.
pub struct Peers {
    /// The version's, in the order in which they are scanned.
    records: Vec<Shelved>,
    /// Each list's bytes, in order and apart. A position is a record's number times 2^32, plus an offset.
    spans: Vec<Range<u64>>,
    /// Where each list is in `spans`.
    lists: Vec<Range<usize>>,
    /// If there are any, the last list is made of the others, one more than so many.
    companions: usize,
}

impl Peers {
    /// `records` are all of the version's. Extents of any other are left out.
    pub fn new<'a>(
        mut records: Vec<Shelved>,
        lists: impl IntoIterator<Item = &'a [Extent]>,
    ) -> Self {
        records.sort_unstable_by_key(|record| (scan_order(record.shelf), record.index));
        records.dedup_by_key(|record| record.leaf.fid);
        let (numbers, mut own) = (Numbers::new(&records), Vec::new());
        let (mut spans, mut ranges) = (Vec::new(), Vec::new());
        for list in lists {
            for Extent { record, range } in list {
                let Some(number) = numbers.of(record) else { continue };
                let (first, end) = ((number as u64) << 32, range.end.min(records[number].leaf.len));
                if range.start < end {
                    own.push(first + u64::from(range.start)..first + u64::from(end));
                }
            }
            join(&mut own);
            ranges.push(spans.len()..spans.len() + own.len());
            spans.append(&mut own);
        }
        Self { records, spans, lists: ranges, companions: 0 }
    }

    /// The same for a fetch that so many further reads share.
    pub fn with_companions(self, companions: usize) -> Self {
        Self { companions, ..self }
    }

    /// The lists that are one read each.
    fn reads(&self) -> &[Range<usize>] {
        &self.lists[..self.lists.len().saturating_sub(self.companions.min(1))]
    }

    /// One list, with all of these `records`.
    pub fn whole(records: Vec<Shelved>) -> Self {
        let all = |record: &Shelved| Extent { record: record.leaf.fid, range: 0..u32::MAX };
        let extents = Vec::from_iter(records.iter().map(all));
        Self::new(records, iter::once(&extents[..]))
    }

    /// The version's shelves, whether or not any list has bytes there.
    pub fn shelves(&self) -> BTreeSet<ShelfId> {
        self.records.iter().map(|record| record.shelf).collect()
    }

    /// The version's records.
    pub fn records(&self) -> &[Shelved] {
        &self.records
    }

    /// The bytes of each list.
    pub fn lists(&self) -> impl DoubleEndedIterator<Item = Vec<Wanted>> {
        let wanted = |(number, range)| Wanted { record: self.records[number], range };
        let spans = self.lists.iter().map(|list| &self.spans[list.clone()]);
        spans.map(move |spans| spans.iter().map(split).map(wanted).collect())
    }

    /// Each list's pages in `database`.
    pub fn demand(&self, database: &Database<'_>, page_len: u32) -> Demand {
        let firsts = self.records.iter().map(|record| database.first_page(record, page_len));
        let (firsts, mut demand, mut runs) =
            (Vec::from_iter(firsts), Demand::with_companions(self.companions), Vec::new());
        for list in self.reads() {
            for span in &self.spans[list.clone()] {
                let (number, Range { start, end }) = split(span);
                let Some(first) = firsts[number] else { continue };
                let (start, last) = (start / page_len, (end - 1) / page_len);
                runs.push(first + start as usize..first + last as usize + 1);
            }
            demand.add(&mut runs);
        }
        demand
    }

    /// The most records of `shelf` that a fetch can touch.
    pub fn most_records(&self, shelf: ShelfId) -> usize {
        let count = |list: &Range<usize>| {
            let records = self.spans[list.clone()].chunk_by(|a, b| split(a).0 == split(b).0);
            records.filter(|spans| self.records[split(&spans[0]).0].shelf == shelf).count()
        };
        self.reads().iter().map(count).max().unwrap_or(0) * (1 + self.companions)
    }
}

/// A span's record, and its bytes there.
#[allow(clippy::cast_possible_truncation, reason = "it takes the halves of a position")]
fn split(span: &Range<u64>) -> (usize, Range<u32>) {
    ((span.start >> 32) as usize, span.start as u32..span.end as u32)
}

/// Records' numbers by FID. A map would take most of a plan's time, as there can be a million extents.
struct Numbers {
    sorted: Vec<(Fid, usize)>,
    /// For each bucket of FIDs, where it starts in `sorted`, and then the end.
    starts: Vec<usize>,
}

impl Numbers {
    const BUCKETS: usize = 1 << 12;

    fn new(records: &[Shelved]) -> Self {
        let mut sorted = Vec::from_iter(records.iter().map(|record| record.leaf.fid).zip(0..));
        sorted.sort_unstable();
        let mut starts = Vec::new();
        for (at, (fid, _)) in sorted.iter().enumerate() {
            starts.resize(Self::bucket(fid) + 1, at);
        }
        starts.resize(Self::BUCKETS + 1, sorted.len());
        Self { sorted, starts }
    }

    fn bucket(fid: &Fid) -> usize {
        usize::from(fid.0[0]) << 4 | usize::from(fid.0[1] >> 4)
    }

    fn of(&self, fid: &Fid) -> Option<usize> {
        let bucket = Self::bucket(fid);
        let bucket = &self.sorted[self.starts[bucket]..self.starts[bucket + 1]];
        bucket.binary_search_by(|(other, _)| other.cmp(fid)).ok().map(|at| bucket[at].1)
    }
}
