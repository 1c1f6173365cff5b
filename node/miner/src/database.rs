//! What a request scans: the records of some shelves, as lanes of pages.

use crate::{halves::Halves, snapshots::Snapshot, storage::Storage};
use rayon::prelude::*;
use std::{collections::BTreeSet, ops::Range, sync::Arc};
use tacet_core::{Fid, Hash, Leaf};
use tacet_pir::{
    rlwe::{self, Layout, Row},
    shamir,
};
use tacet_store::Mapped;
use tacet_wire::{PirScheme, Refusal, page_count};

/// Requests with the same key share passes.
#[derive(Clone, PartialEq, Eq)]
pub struct Key {
    pub roots: Vec<Hash>,
    pub scheme: PirScheme,
    pub lanes: usize,
    /// Whether each index of one shelf has a slot, vacant or not, as in a request for whole records.
    pub is_by_index: bool,
}

pub struct Database {
    pub key: Key,
    /// By their first pages. A record that reads as zeros is left out.
    records: Vec<Record>,
    is_replicated: bool,
    lacks_records: bool,
    /// Its number with the cache of rows in NTT form.
    scan: u64,
}

struct Record {
    first_page: usize,
    fid: Fid,
    bytes: Arc<Mapped>,
}

/// Each lane's answers, in the order of its queries.
pub type Answers = Vec<Vec<Vec<u8>>>;

impl Database {
    /// A solo miner's lost record reads as zeros: nobody else has it, and the rest is sound. A member of
    /// a replicated pool refuses, since one bad row makes a whole answer wrong, and readers tolerate twice
    /// as many silent members as wrong ones. What the whole pool has lost is zeros at every member.
    pub fn open(
        storage: &Storage,
        snapshots: &[Arc<Snapshot>],
        key: Key,
        is_replicated: bool,
    ) -> Result<Self, Refusal> {
        let page_len = u32::try_from(key.scheme.width()).map_err(|_| Refusal::Malformed)?;
        let (mut records, mut next_page, mut lacks_records) = (Vec::new(), 0, false);
        for snapshot in snapshots {
            for (&index, leaf @ &Leaf { fid, len, .. }) in &snapshot.leaves {
                let first_page = if key.is_by_index { usize::from(index) - 1 } else { next_page };
                next_page += page_count(len, page_len);
                let bytes = if !is_replicated {
                    storage.row(snapshot, leaf)
                } else if storage.losses.is_total(leaf) {
                    None
                } else {
                    let sound = storage.row(snapshot, leaf).filter(|_| !storage.wants(fid));
                    Some(sound.ok_or(Refusal::CatchingUp)?)
                };
                lacks_records |= bytes.is_none();
                records.extend(bytes.map(|bytes| Record { first_page, fid, bytes }));
            }
        }
        let scan = match key.scheme {
            PirScheme::Rlwe(_) => storage.transformed.begin_scan(records.iter().map(|it| it.fid)),
            PirScheme::Shamir { .. } => 0,
        };
        Ok(Self { key, records, is_replicated, lacks_records, scan })
    }

    /// Answers the queries of each of `lanes`.
    pub fn answer(
        &self,
        storage: &Storage,
        halves: &mut Halves,
        lanes: Range<usize>,
        queries: &[Vec<&[u8]>],
    ) -> Result<Answers, Refusal> {
        let answers = match self.key.scheme {
            PirScheme::Rlwe(layout) => self.answer_rlwe(storage, halves, layout, lanes, queries),
            PirScheme::Shamir { width, .. } => {
                let answer = |(lane, queries): (usize, &Vec<&[u8]>)| {
                    let pages =
                        self.lane(lane).map(|page| page.map_or(&[][..], |it| self.bytes(it)));
                    shamir::answer(width, &Vec::from_iter(pages), queries)
                };
                lanes.into_par_iter().zip(queries).map(answer).collect()
            }
        };
        let is_sound = !self.is_replicated || !self.records.iter().any(|it| it.bytes.has_failed());
        answers.ok().filter(|_| is_sound).ok_or(Refusal::Failed)
    }

    fn answer_rlwe(
        &self,
        storage: &Storage,
        halves: &mut Halves,
        layout: Layout,
        lanes: Range<usize>,
        queries: &[Vec<&[u8]>],
    ) -> Result<Answers, tacet_pir::Error> {
        let pages = lanes.clone().flat_map(|lane| self.lane(lane)).flatten();
        let needed = BTreeSet::from_iter(pages.map(|page| page.record));
        let needed = needed.iter().map(|&number| &self.records[number]);
        let needed = Vec::from_iter(needed.map(|record| (record.fid, &record.bytes[..])));
        let transformed = storage.transformed.for_scan(self.scan, &needed);

        let row = |page: Page| match transformed.get(&self.records[page.record].fid) {
            Some(record) => record.page(page.start, layout.width()),
            None => Row::Plain(self.bytes(page)),
        };
        let rows = |lane| Vec::from_iter(self.lane(lane).map(|page| page.map_or(Row::Vacant, row)));
        // The cached half is used only if every row is in NTT form, since those are checked and cannot
        // change. A row read from disk might differ from the one behind the half.
        if let (1, [queries]) = (self.key.lanes, queries)
            && !self.lacks_records
            && needed.iter().all(|(fid, _)| transformed.contains_key(fid))
        {
            let scan = |common: &mut _| rlwe::answer_with(layout, &rows(0), common, queries);
            return Ok(vec![halves.with(&self.key, scan)?]);
        }
        let answer =
            |(lane, queries): (usize, &Vec<&[u8]>)| rlwe::answer(layout, &rows(lane), queries);
        lanes.into_par_iter().zip(queries).map(answer).collect()
    }

    /// What each of a lane's slots holds.
    fn lane(&self, lane: usize) -> impl Iterator<Item = Option<Page>> {
        let Key { scheme, lanes, .. } = self.key;
        (0..scheme.slots()).map(move |slot| {
            let page = slot * lanes + lane;
            let record = self.records.partition_point(|it| it.first_page <= page).checked_sub(1)?;
            let start = (page - self.records[record].first_page) * scheme.width();
            (start < self.records[record].bytes.len()).then_some(Page { record, start })
        })
    }

    fn bytes(&self, page: Page) -> &[u8] {
        let rest = &self.records[page.record].bytes[page.start..];
        &rest[..rest.len().min(self.key.scheme.width())]
    }
}

/// Where a page's bytes start.
#[derive(Clone, Copy)]
struct Page {
    record: usize,
    start: usize,
}
