//! Chooses the parts of the base that a window's changed bytes are diffed against.

use crate::anchors::{Run, scramble};
use crate::source::total_len;
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// The most context that a window may have.
pub const MAX_CONTEXT: usize = 16 << 20;

/// Ranges closer than this are cheaper to list as one.
const MIN_MARGIN: u64 = 256;

/// The places in the base that changed bytes probably came from, in order.
pub struct Origins {
    ranges: Vec<Range<u64>>,
    base_len: u64,
}

impl Origins {
    /// `copies` are the long runs of a window of `len` bytes, and `hints` the short ones.
    pub fn new(copies: &[Run], hints: &[Run], len: usize, expected: u64, base_len: u64) -> Self {
        let mut ranges: Vec<_> = hints.iter().map(Run::in_base).collect();
        let mut previous = Run { at: 0, from: expected.min(base_len), len: 0 };
        for next in copies.iter().map(Some).chain([None]) {
            // What a gap replaced follows the copy before it, or leads up to the copy after it.
            let gap = (next.map_or(len, |next| next.at) - previous.end()) as u64;
            if gap > 0 {
                let start = previous.in_base().end;
                ranges.push(start..(start + gap).min(base_len));
                ranges.extend(next.map(|next| next.from.saturating_sub(gap)..next.from));
            }
            previous = *next.unwrap_or(&previous);
        }
        ranges.sort_by_key(|range| (range.start, range.end));
        Self { ranges, base_len }
    }

    /// These places and as much around them as fits in `budget` bytes.
    pub fn context(&self, budget: usize) -> Vec<Range<u64>> {
        let budget = budget.min(MAX_CONTEXT) as u64;
        let mut margin = budget;
        loop {
            let mut ranges = self.widened(margin);
            if total_len(&ranges) <= budget {
                return ranges;
            }
            if margin <= MIN_MARGIN {
                keep_longest(&mut ranges, budget);
                return ranges;
            }
            margin -= margin / 4;
        }
    }

    fn widened(&self, margin: u64) -> Vec<Range<u64>> {
        let mut merged: Vec<Range<u64>> = Vec::new();
        for range in &self.ranges {
            let start = range.start.saturating_sub(margin);
            let end = (range.end + margin).min(self.base_len);
            match merged.last_mut() {
                Some(last) if start <= last.end => last.end = last.end.max(end),
                _ if start < end => merged.push(start..end),
                _ => {}
            }
        }
        merged
    }
}

fn keep_longest(ranges: &mut Vec<Range<u64>>, mut budget: u64) {
    ranges.sort_by_key(|range| core::cmp::Reverse(range.end - range.start));
    for range in ranges.iter_mut() {
        range.end = range.end.min(range.start + budget);
        budget -= range.end - range.start;
    }
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
}

/// Whether a twentieth of the 8-byte words of `changed` occur in `context`, judged by a sample. The
/// sample is chosen by hash, so both sides pick the same words. With less in common, the slow methods
/// gain nothing.
pub fn resembles(context: &[u8], changed: &[u8]) -> bool {
    let one_in = (changed.len() as u64 / 1024).max(1);
    let mut wanted: Vec<u64> = sampled_words(changed, one_in).collect();
    wanted.sort_unstable();
    wanted.dedup();
    let mut found = vec![false; wanted.len()];
    for word in sampled_words(context, one_in) {
        if let Ok(index) = wanted.binary_search(&word) {
            found[index] = true;
        }
    }
    20 * found.iter().filter(|&&found| found).count() > wanted.len()
}

fn sampled_words(bytes: &[u8], one_in: u64) -> impl Iterator<Item = u64> {
    const MULTIPLIER: u64 = scramble(1) | 1;
    let threshold = u64::MAX / one_in;
    let words = bytes.array_windows().map(|&word| u64::from_le_bytes(word));
    words.filter(move |word| (!word).wrapping_mul(MULTIPLIER) <= threshold)
}
