//! How a shelf's slots are arranged in rows.

use super::ring::PLAIN_LEN;
use super::wire::{ANSWER_COLUMN_LEN, QUERY_ROW_LEN};
use crate::{Error, limits};

/// The shape of a shelf, from which reader and miner each work out the same arrangement.
///
/// A query grows with the number of rows and an answer with their length, so narrow records are
/// folded several to a row. Each starts on a polynomial of its own, which keeps its NTT form the
/// same under every layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) slots: usize,
    pub(super) width: usize,
    /// Records in a row.
    pub(super) fold: usize,
}

impl Layout {
    /// The layout with the least traffic for `slots` records of up to `width` bytes.
    pub fn new(slots: usize, width: usize) -> Result<Self, Error> {
        limits::check_slots(slots)?;
        limits::check_width(width)?;
        let mut best = Self { slots, width, fold: 1 };
        for fold in 2..=slots {
            let folded = Self { fold, ..best };
            // Answers only grow with the fold, so no greater one can be better. Stopping here also
            // keeps the lengths from overflowing a 32-bit `usize`.
            if folded.answer_len() >= best.traffic() {
                break;
            }
            if folded.traffic() < best.traffic() {
                best = folded;
            }
        }
        Ok(best)
    }

    /// Bytes in every query for this layout.
    pub fn query_len(&self) -> usize {
        self.rows() * QUERY_ROW_LEN
    }

    /// Bytes in every answer for this layout.
    pub fn answer_len(&self) -> usize {
        self.fold * self.polys_per_slot() * ANSWER_COLUMN_LEN
    }

    pub(super) fn rows(&self) -> usize {
        self.slots.div_ceil(self.fold)
    }

    pub(super) fn polys_per_slot(&self) -> usize {
        self.width.div_ceil(PLAIN_LEN)
    }

    pub(super) fn traffic(&self) -> usize {
        self.query_len() + self.answer_len()
    }
}
