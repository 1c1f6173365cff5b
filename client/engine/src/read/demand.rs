//! The pages that a scan must have room for, and how they fall into lanes.

use alloc::vec::Vec;
use core::{ops::Range, slice};

/// For runs of so few pages on average, counting the pages is quicker than sorting the runs' ends.
const SHORT_RUN: usize = 4;

/// The pages of some reads. A scan must have room for any one of them.
#[derive(Default)]
pub struct Demand {
    /// A single run fills lanes alike wherever it starts, so the longest stands for all, from page 0.
    longest: Range<usize>,
    /// The runs of the other reads, one read after another.
    runs: Vec<Range<usize>>,
    /// Where each of those reads is in `runs`, and how many pages it has.
    scattered: Vec<(Range<usize>, usize)>,
    most_pages: usize,
    /// For how many further ones it must have room, even if all need the same lane.
    companions: usize,
}

impl Demand {
    /// That of one read.
    pub fn of(runs: impl IntoIterator<Item = Range<usize>>) -> Self {
        let mut demand = Self::default();
        demand.add(&mut Vec::from_iter(runs));
        demand
    }

    /// An empty one, for a scan that so many further reads share.
    pub fn with_companions(companions: usize) -> Self {
        Self { companions, ..Self::default() }
    }

    /// Adds a read, and leaves `runs` empty for the next.
    pub fn add(&mut self, runs: &mut Vec<Range<usize>>) {
        join(runs);
        let pages = runs.iter().map(|run| run.end - run.start).sum();
        self.most_pages = self.most_pages.max(pages);
        if runs.len() > 1 {
            self.scattered.push((self.runs.len()..self.runs.len() + runs.len(), pages));
            self.runs.append(runs);
        } else {
            self.longest.end = self.longest.end.max(pages);
            runs.clear();
        }
    }

    /// The pages of the largest read.
    pub fn most_pages(&self) -> usize {
        self.most_pages
    }

    /// Goes through the reads once, to find those that a shape of so many `lanes` has no room for.
    pub fn in_lanes(&self, lanes: usize) -> Overflows<'_> {
        Overflows { demand: self, lanes, unseen: self.scattered.iter(), counts: Vec::new() }
    }
}

/// A search for the reads that overflow a lane.
pub struct Overflows<'a> {
    demand: &'a Demand,
    lanes: usize,
    unseen: slice::Iter<'a, (Range<usize>, usize)>,
    /// A zero for each lane, or none until they are needed.
    counts: Vec<usize>,
}

impl Overflows<'_> {
    /// The turns that the next read needs which does not fit in `turns`. Those must never shrink.
    pub fn beyond(&mut self, turns: usize) -> Option<usize> {
        let reads = 1 + self.demand.companions;
        self.beyond_own(turns / reads).map(|own| own * reads)
    }

    /// The same for a read that has `turns` to itself.
    fn beyond_own(&mut self, turns: usize) -> Option<usize> {
        let (Demand { longest, runs, .. }, lanes) = (self.demand, self.lanes);
        if longest.end.div_ceil(lanes) > turns {
            return Some(longest.end.div_ceil(lanes));
        }
        while let Some((at, pages)) = self.unseen.next() {
            let runs = &runs[at.clone()];
            let fullest = match *pages {
                pages if pages <= turns => continue,
                pages if pages <= SHORT_RUN * runs.len() => self.count(runs),
                _ => fullest_lane(runs, lanes),
            };
            if fullest > turns {
                return Some(fullest);
            }
        }
        None
    }

    /// The same as [`fullest_lane`], page by page.
    fn count(&mut self, runs: &[Range<usize>]) -> usize {
        self.counts.resize(self.lanes, 0);
        let mut fullest = 0;
        for run in runs {
            for page in run.clone() {
                let count = &mut self.counts[page % self.lanes];
                *count += 1;
                fullest = fullest.max(*count);
            }
        }
        for run in runs {
            run.clone().for_each(|page| self.counts[page % self.lanes] = 0);
        }
        fullest
    }
}

/// Sorts ranges, and makes one of those that touch.
pub fn join<T: Copy + Ord>(ranges: &mut Vec<Range<T>>) {
    if ranges.is_sorted_by(|one, next| one.end < next.start) {
        return;
    }
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { last.end.max(next.end) } else { last.end };
        touches
    });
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

    #[test]
    fn the_search_for_overflows_ends_at_the_fullest_lane_of_any_read() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for _ in 0..2000 {
            let (lanes, mut demand, mut fullest) = (rng.random_range(1..12), Demand::default(), 0);
            for _ in 0..rng.random_range(0..5) {
                let (count, most) = (rng.random_range(0..6), rng.random_range(1..15));
                let run = |_| (rng.random_range(0..90), rng.random_range(1..=most));
                let mut runs = Vec::from_iter((0..count).map(run).map(|(at, len)| at..at + len));
                let is_read = |page: &usize| runs.iter().any(|run| run.contains(page));
                let pages_in = |lane| (lane..200).step_by(lanes).filter(is_read).count();
                fullest = (0..lanes).map(pages_in).fold(fullest, usize::max);
                demand.add(&mut runs);
            }
            let mut overflows = demand.in_lanes(lanes);
            let turns = core::iter::successors(Some(0), |&turns| overflows.beyond(turns));
            assert_eq!(turns.last(), Some(fullest));
        }
    }
}
