//! How slots are arranged in rows.

use super::ring::PLAIN_LEN;
use super::wire::{ANSWER_COLUMN_LEN, QUERY_ROW_LEN};
use crate::{Error, limits};

/// The most rows that a folded layout has. With fewer, folding would take longer than the scan.
const FOLDED_ROWS: usize = 160;

/// The ciphertexts that carry one bit of a slot's place: two digits of `a`, and two of `b`.
pub(super) const SELECTOR_LEN: usize = 4;

/// An arrangement of slots, which reader and miner each work out for themselves.
///
/// A query grows with the number of rows and an answer with their length. Each slot starts on a
/// polynomial of its own, which keeps a record's NTT form the same under every layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) slots: usize,
    pub(super) width: usize,
    /// Slots in a row.
    pub(super) per_row: usize,
    /// How many times the miner halves the selected row. If it does, one slot is left.
    pub(super) folds: usize,
}

impl Layout {
    /// The layout that is not folded and has the least traffic, for `slots` of up to `width` bytes.
    pub fn new(slots: usize, width: usize) -> Result<Self, Error> {
        let mut best = Self::flat(slots, width)?;
        for per_row in 2..=slots {
            let wider = Self { per_row, ..best };
            // Answers only grow with the row, so no longer one can be better. Stopping here also
            // keeps the lengths from overflowing a 32-bit `usize`.
            if wider.answer_len() >= best.traffic() {
                break;
            }
            if wider.traffic() < best.traffic() {
                best = wider;
            }
        }
        Ok(best)
    }

    /// A row for each slot.
    pub fn flat(slots: usize, width: usize) -> Result<Self, Error> {
        limits::check_slots(slots)?;
        limits::check_width(width)?;
        Ok(Self { slots, width, per_row: 1, folds: 0 })
    }

    /// At most 160 rows, of which the miner folds the selected one down to one slot.
    pub fn folded(slots: usize, width: usize) -> Result<Self, Error> {
        limits::check_pages(slots)?;
        limits::check_width(width)?;
        let per_row = slots.div_ceil(FOLDED_ROWS).next_power_of_two();
        Ok(Self { slots, width, per_row, folds: per_row.ilog2() as usize })
    }

    /// How many slots it has.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// Bytes in a slot.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Bytes in every query for this layout.
    pub fn query_len(&self) -> usize {
        self.ciphertexts() * QUERY_ROW_LEN
    }

    /// Bytes in every answer for this layout.
    pub fn answer_len(&self) -> usize {
        (self.per_row >> self.folds) * self.polys_per_slot() * ANSWER_COLUMN_LEN
    }

    /// The external products that a miner makes for one query.
    pub fn external_products(&self) -> usize {
        ((1 << self.folds) - 1) * self.polys_per_slot()
    }

    pub(super) fn rows(&self) -> usize {
        self.slots.div_ceil(self.per_row)
    }

    /// A query has one for each row, and then a selector for each fold.
    pub(super) fn ciphertexts(&self) -> usize {
        self.rows() + SELECTOR_LEN * self.folds
    }

    pub(super) fn polys_per_slot(&self) -> usize {
        self.width.div_ceil(PLAIN_LEN)
    }

    pub(super) fn traffic(&self) -> usize {
        self.query_len() + self.answer_len()
    }
}
