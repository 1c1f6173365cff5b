//! The menu of shapes, and the cheapest of them for some pages.

use super::Wanted;
use crate::catalogue::Shelf;
use alloc::vec::Vec;
use core::{iter, ops::Range};
use tacet_core::ShelfId;
use tacet_wire::{Method, PAGE_LENS, PirScheme, Shape, page_count};

/// A byte of traffic takes as long as scanning this many, for a reader with 100 Mbit/s.
const SCANNED_PER_BYTE: u64 = 512;

/// An external product takes as long as this many bytes of traffic.
const PRODUCT_COST: u64 = 512;

/// Whom a scan's queries go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Servers {
    /// One miner, by RLWE.
    One,
    /// Every member of a pool that withstands so many faults, as Shamir shares.
    All { faults: usize },
}

impl Servers {
    fn count(self) -> u64 {
        match self {
            Self::One => 1,
            Self::All { faults } => 3 * faults as u64 + 1,
        }
    }
}

/// The route that a scan takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Any pages.
    Pages,
    /// Whole records of one shelf, which is all that miners of the first release offer.
    Records,
}

/// All that miners see of one scan.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scan {
    pub shelves: Vec<ShelfId>,
    pub route: Route,
    pub servers: Servers,
    pub shape: Shape,
    pub scheme: PirScheme,
}

impl Scan {
    /// The pages that one query selects.
    pub fn stripes(&self) -> usize {
        match (self.route, self.servers) {
            (Route::Pages, Servers::All { faults }) => faults + 1,
            _ => 1,
        }
    }

    /// The pages that it fetches from each lane.
    pub fn turns(&self) -> usize {
        self.shape.rounds as usize * self.stripes()
    }

    /// The bytes that come back if every miner answers.
    pub fn answers_len(&self) -> u64 {
        self.queries() * self.servers.count() * self.scheme.answer_len() as u64
    }

    /// The same, both ways.
    pub fn traffic(&self) -> u64 {
        self.queries() * self.servers.count() * self.scheme.round_trip_len() as u64
    }

    fn queries(&self) -> u64 {
        u64::from(self.shape.lanes) * u64::from(self.shape.rounds)
    }

    /// Its traffic, and the miners' work on so many `bytes` as traffic that takes as long.
    fn cost(&self, bytes: u64) -> u64 {
        let products = match self.scheme {
            PirScheme::Rlwe(layout) => layout.external_products() as u64,
            PirScheme::Shamir { .. } => 0,
        };
        let scanning = bytes * u64::from(self.shape.rounds) / SCANNED_PER_BYTE;
        self.traffic() + scanning + self.queries() * products * PRODUCT_COST
    }
}

/// A shelf's size, and where its records start among its pages.
pub struct ShelfPages {
    pub bytes: u64,
    longest: u32,
    /// For each of [`PAGE_LENS`], the pages before each index, and then all of them.
    starts: [Vec<usize>; PAGE_LENS.len()],
}

impl ShelfPages {
    pub fn new(shelf: &Shelf) -> Self {
        let lens = || shelf.leaves.values().map(|leaf| leaf.len);
        let starts = PAGE_LENS.map(|page_len| {
            let (mut starts, mut next) = (Vec::new(), 0);
            for (&index, leaf) in &shelf.leaves {
                starts.resize(usize::from(index) + 1, next);
                next += page_count(leaf.len, page_len);
            }
            starts.push(next);
            starts
        });
        Self { bytes: lens().map(u64::from).sum(), longest: lens().max().unwrap_or(0), starts }
    }

    fn pages(&self, size: usize) -> usize {
        self.starts[size].last().copied().unwrap_or(0)
    }
}

/// Shelves whose records lie end to end.
pub struct Database<'a>(pub Vec<(ShelfId, &'a ShelfPages)>);

impl Database<'_> {
    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|(_, shelf)| shelf.bytes).sum()
    }

    /// The cheapest scan for what is `wanted` of it.
    pub fn cheapest(&self, servers: Servers, wanted: &[Wanted]) -> Option<Scan> {
        self.cheapest_for(servers, |page_len| self.runs(wanted, page_len))
    }

    /// The cheapest scan for as much as its longest record.
    pub fn for_longest(&self, servers: Servers) -> Option<Scan> {
        self.cheapest_for(servers, |len| {
            Vec::from_iter(iter::once(0..page_count(self.longest(), len)))
        })
    }

    /// Whether `scan` has room for what is `wanted` of it.
    pub fn fits(&self, scan: &Scan, wanted: &[Wanted]) -> bool {
        let runs = self.runs(wanted, scan.shape.page_len);
        fullest_lane(&runs, scan.shape.lanes as usize) <= scan.turns()
    }

    /// The number of a record's first page, if it is on these shelves.
    pub fn first_page(&self, wanted: &Wanted, page_len: u32) -> Option<usize> {
        let size = PAGE_LENS.iter().position(|&most| page_len <= most)?;
        let at = self.0.iter().position(|&(id, _)| id == wanted.record.shelf)?;
        let before: usize = self.0[..at].iter().map(|(_, shelf)| shelf.pages(size)).sum();
        Some(before + self.0[at].1.starts[size].get(usize::from(wanted.record.index))?)
    }

    fn longest(&self) -> u32 {
        self.0.iter().map(|(_, shelf)| shelf.longest).max().unwrap_or(0)
    }

    /// The wanted pages, as runs that do not touch.
    fn runs(&self, wanted: &[Wanted], page_len: u32) -> Vec<Range<usize>> {
        let run = |wanted: &Wanted| {
            let (first, pages) = (self.first_page(wanted, page_len)?, wanted.pages(page_len));
            Some(first + pages.start..first + pages.end)
        };
        let mut runs = Vec::from_iter(wanted.iter().filter_map(run));
        runs.sort_unstable_by_key(|run| run.start);
        runs.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            last.end = if touches { last.end.max(next.end) } else { last.end };
            touches
        });
        runs
    }

    /// Lanes and rounds come in powers of two, so that many reads share each shape.
    fn cheapest_for(
        &self,
        servers: Servers,
        runs_of: impl Fn(u32) -> Vec<Range<usize>>,
    ) -> Option<Scan> {
        let (sizes, methods): (_, &[Method]) = match servers {
            Servers::One => (PAGE_LENS.len(), &[Method::Flat, Method::Folded]),
            Servers::All { .. } => (1, &[Method::Shamir]),
        };
        let (longest, bytes, mut best) = (self.longest(), self.bytes(), None::<(u64, Scan)>);
        for size in (0..sizes).take_while(|&size| size == 0 || PAGE_LENS[size - 1] < longest) {
            let page_len = methods[0].page_len(PAGE_LENS[size], longest);
            let pages: usize = self.0.iter().map(|(_, shelf)| shelf.pages(size)).sum();
            let runs = runs_of(page_len);
            // More lanes than pages can part two that would otherwise share one.
            let most = 2 * runs.iter().map(Range::len).sum::<usize>().next_power_of_two();
            for lanes in (0..=most.ilog2()).map(|power| pages.min(1 << power).max(1)) {
                let fullest = fullest_lane(&runs, lanes);
                for &method in methods {
                    let shape =
                        Shape { method, page_len, lanes: lanes.try_into().ok()?, rounds: 1 };
                    let Some(scheme) = shape.scheme(pages, longest) else { continue };
                    let mut scan =
                        Scan { shelves: Vec::new(), route: Route::Pages, servers, shape, scheme };
                    let rounds = fullest.div_ceil(scan.stripes()).next_power_of_two();
                    scan.shape.rounds = rounds.try_into().ok()?;
                    let cost = scan.cost(bytes);
                    if best.as_ref().is_none_or(|&(least, _)| cost < least) {
                        best = Some((cost, scan));
                    }
                }
            }
        }
        Some(Scan { shelves: self.0.iter().map(|&(id, _)| id).collect(), ..best?.1 })
    }
}

/// The most pages of `runs` that any one lane has.
fn fullest_lane(runs: &[Range<usize>], lanes: usize) -> usize {
    // Each run gives every lane the same, and one more to an arc of them.
    let (mut count, mut changes) = (0, Vec::new());
    for run in runs {
        let (start, end) = (run.start % lanes, run.end % lanes);
        count += run.len() / lanes + usize::from(end < start);
        if start != end {
            changes.extend([(start, true), (end, false)]);
        }
    }
    changes.sort_unstable();
    let mut fullest = if changes.first().is_some_and(|&(lane, _)| lane == 0) { 0 } else { count };
    for group in changes.chunk_by(|one, other| one.0 == other.0) {
        let starts = group.iter().filter(|&&(_, is_start)| is_start).count();
        count = count + starts - (group.len() - starts);
        fullest = fullest.max(count);
    }
    fullest
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn the_fullest_lane_is_found_as_counting_finds_it() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..5000 {
            let (lanes, count) = (rng.random_range(1..12), rng.random_range(0..6));
            let run = |_| (rng.random_range(0..50), rng.random_range(1..30));
            let runs = Vec::from_iter((0..count).map(run).map(|(start, len)| start..start + len));
            let pages_in =
                |lane| runs.iter().cloned().flatten().filter(|it| it % lanes == lane).count();
            assert_eq!(
                Some(fullest_lane(&runs, lanes)),
                (0..lanes).map(pages_in).max(),
                "{runs:?}"
            );
        }
    }
}
