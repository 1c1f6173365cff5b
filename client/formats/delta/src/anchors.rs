//! Finds the runs that a window shares with any part of the base, without holding the base.
//!
//! An anchor is a place where a rolling hash of the last 64 bytes is small. The content alone
//! decides that, so the same anchors are found however far it has moved. Larger bases get sparser
//! anchors, which keeps the index at 16 MiB or less.

use crate::io;
use crate::source::{Source, at_most};
use alloc::{vec, vec::Vec};
use core::ops::Range;

const SPAN: usize = 64;
const MIN_SPACING: u64 = 32;
const MAX_ANCHORS: u64 = 1 << 20;
const SCAN_STEP: usize = 256 << 10;

/// Most candidates fail early, so comparing starts with short reads.
const FIRST_READ: usize = 256;
const LAST_READ: usize = 128 << 10;

/// A slot holds a position in its low bits, and part of the hash above them. That rules out most
/// false matches without a read of the base.
const POSITION_BITS: u32 = 48;
const POSITION: u64 = (1 << POSITION_BITS) - 1;

const GEAR: [u64; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = scramble(byte as u64 + 1);
        byte += 1;
    }
    table
};

/// `len` bytes at `at` in a window, which the base has at `from`.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub at: usize,
    pub from: u64,
    pub len: usize,
}

impl Run {
    pub fn end(&self) -> usize {
        self.at + self.len
    }

    pub fn in_base(&self) -> Range<u64> {
        self.from..self.from + self.len as u64
    }
}

pub struct Anchors {
    /// Hashes up to this are anchors.
    threshold: u64,
    /// A hash table of anchors. 0 marks an empty slot, since no anchor ends at position 0.
    slots: Vec<u64>,
}

impl Anchors {
    pub fn new(base: &mut Source) -> io::Result<Self> {
        let spacing = (base.len() / MAX_ANCHORS).max(MIN_SPACING);
        let slots = 2 * at_most(base.len() / spacing, at_most(MAX_ANCHORS, usize::MAX));
        let mut anchors =
            Self { threshold: u64::MAX / spacing, slots: vec![0; slots.next_power_of_two()] };

        let mut hash = 0;
        for start in (0..base.len().min(POSITION)).step_by(SCAN_STEP) {
            let (piece, mut end) = (base.read(start, SCAN_STEP)?, 0);
            while let Some(distance) = anchors.roll_to_next(&mut hash, &piece[end..]) {
                end += distance;
                let (slot, check) = anchors.slot_of(hash);
                // Of equal anchors the first is kept, since a match that starts there can be longest.
                if anchors.slots[slot] == 0 {
                    anchors.slots[slot] = check | (start + end as u64);
                }
            }
        }
        Ok(anchors)
    }

    /// The shared runs, in order and apart. `expected` is where the base probably has the window.
    pub fn runs(&self, base: &mut Source, window: &[u8], expected: u64) -> io::Result<Vec<Run>> {
        let mut runs = Vec::new();
        if base.len() == 0 {
            return Ok(runs);
        }
        let mut last = Run { at: 0, from: expected, len: 0 };
        last.len = shared_after(base, expected, window)?;
        if last.len >= SPAN.min(window.len()) {
            runs.push(last);
        }

        let (mut at, mut hash) = (last.end(), 0);
        while let Some(distance) = self.roll_to_next(&mut hash, &window[at..]) {
            at += distance;
            let Some(indexed) = self.find(hash) else { continue };
            // Repetitive content has one anchor in many places, and the index knows only one. The
            // right one often lies straight ahead of the last run.
            let ahead = last.from + (at - last.at) as u64;
            let mut run = grow(base, window, at, indexed, last.end())?;
            if ahead != indexed {
                let other = grow(base, window, at, ahead, last.end())?;
                run = if other.len >= run.len { other } else { run };
            }
            if run.len >= SPAN && run.end() >= at {
                push_over(&mut runs, run);
                (last, at) = (run, run.end());
            }
        }

        // After an edit near the end there may be no anchor left, so try the base's end as well.
        let tail = grow(base, window, window.len(), base.len(), last.end())?;
        if tail.len >= SPAN && last.end() < window.len() {
            push_over(&mut runs, tail);
        }
        Ok(runs)
    }

    /// Rolls `hash` through the first anchor in `bytes`, and says how many bytes that took.
    fn roll_to_next(&self, hash: &mut u64, bytes: &[u8]) -> Option<usize> {
        let mut rolling = *hash;
        let found = bytes.iter().position(|&byte| {
            rolling = (rolling << 1).wrapping_add(GEAR[usize::from(byte)]);
            rolling <= self.threshold
        });
        *hash = rolling;
        found.map(|index| index + 1)
    }

    fn slot_of(&self, hash: u64) -> (usize, u64) {
        let hash = scramble(hash);
        (at_most(hash & (self.slots.len() as u64 - 1), usize::MAX), hash & !POSITION)
    }

    fn find(&self, hash: u64) -> Option<u64> {
        let (slot, check) = self.slot_of(hash);
        let entry = self.slots[slot];
        (entry != 0 && entry & !POSITION == check).then_some(entry & POSITION)
    }
}

/// The run through `at` in the window and `from` in the base. Bytes before `covered` are in other
/// runs already. It reaches back into them only as far as it adds new bytes, which keeps the search
/// linear.
fn grow(base: &mut Source, window: &[u8], at: usize, from: u64, covered: usize) -> io::Result<Run> {
    if from > base.len() {
        return Ok(Run { at, from, len: 0 });
    }
    let after = shared_after(base, from, &window[at..])?;
    let floor = covered.saturating_sub(SPAN + after + (at - covered));
    let before = shared_before(base, from, &window[floor..at])?;
    Ok(Run { at: at - before, from: from - before as u64, len: before + after })
}

/// Adds `run`, and cuts back the runs that it overlaps.
fn push_over(runs: &mut Vec<Run>, run: Run) {
    while runs.pop_if(|last| last.at >= run.at).is_some() {}
    if let Some(last) = runs.last_mut() {
        last.len = last.len.min(run.at - last.at);
    }
    runs.push(run);
}

fn shared_after(base: &mut Source, from: u64, bytes: &[u8]) -> io::Result<usize> {
    let (mut shared, mut step) = (0, FIRST_READ);
    loop {
        let rest = &bytes[shared..];
        let piece = base.read(from + shared as u64, step.min(rest.len()))?;
        if piece.is_empty() || !rest.starts_with(piece) {
            return Ok(shared + common_prefix(piece, rest));
        }
        shared += piece.len();
        step = (4 * step).min(LAST_READ);
    }
}

fn shared_before(base: &mut Source, end: u64, bytes: &[u8]) -> io::Result<usize> {
    let (mut shared, mut step) = (0, FIRST_READ);
    loop {
        let (rest, end) = (&bytes[..bytes.len() - shared], end - shared as u64);
        let len = at_most(end, step.min(rest.len()));
        let piece = base.read(end - len as u64, len)?;
        if piece.is_empty() || !rest.ends_with(piece) {
            return Ok(shared + common_suffix(piece, rest));
        }
        shared += piece.len();
        step = (4 * step).min(LAST_READ);
    }
}

pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

pub fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}

/// A bijection in which every input bit moves every output bit.
pub const fn scramble(mut word: u64) -> u64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    word = (word ^ (word >> 31)).wrapping_mul(ODD);
    word = (word ^ (word >> 29)).wrapping_mul(ODD);
    word ^ (word >> 32)
}
