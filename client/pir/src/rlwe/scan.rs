//! The miner's side: one pass over a shelf for a batch of queries.
//!
//! The shelf is a matrix of polynomials, and an answer holds one ciphertext for each column. A
//! thread takes a tile of columns and walks down it a group of rows at a time, so that the tile's
//! sums and the group's ciphertexts stay in cache while the records stream past.

use rayon::prelude::*;

use super::kernel::{GROUP, Kernel, Term};
use super::pages::Pages;
use super::ring::{Ciphertext, PLAIN_LEN, Poly};
use super::wire::{self, ANSWER_COLUMN_LEN};
use super::{Layout, Transformed};
use crate::limits::{self, require};
use crate::{Error, memory};

const TILE_COLUMNS: usize = 16;

/// What one slot of a shelf holds. Records shorter than the shelf's width count as zero-padded.
#[derive(Clone, Copy, Debug)]
pub enum Row<'a> {
    /// No record: it reads as zeros.
    Vacant,
    /// A record's bytes, transformed piece by piece during the scan.
    Plain(&'a [u8]),
    /// A record transformed beforehand.
    Transformed(&'a Transformed),
}

impl<'a> Row<'a> {
    fn len(self) -> usize {
        match self {
            Self::Vacant => 0,
            Self::Plain(record) => record.len(),
            Self::Transformed(record) => record.record_len,
        }
    }

    /// The record's polynomial number `index` in NTT form, unless it is all padding.
    fn poly(self, index: usize, kernel: Kernel, scratch: &'a mut Poly) -> Option<&'a Poly> {
        match self {
            Self::Vacant => None,
            Self::Plain(record) => {
                kernel.transform(record.chunks(PLAIN_LEN).nth(index)?, scratch);
                Some(scratch)
            }
            Self::Transformed(record) => record.polys.get(index),
        }
    }
}

/// Answers every query in one pass over `slots`, on the current rayon pool.
///
/// `slots` has one entry for each slot of the layout. No query that passed
/// [`check_query`](super::check_query) makes this fail.
pub fn answer(layout: Layout, slots: &[Row<'_>], queries: &[&[u8]]) -> Result<Vec<Vec<u8>>, Error> {
    let (expected, found) = (layout.slots, slots.len());
    require(found == expected, Error::WrongSlotCount { expected, found })?;
    slots.iter().try_for_each(|slot| limits::check_record(slot.len(), layout.width))?;
    let scan = Scan::new(layout, slots, queries)?;

    let mut answers = memory::zeroed_buffers(queries.len(), layout.answer_len())?;
    let tiles = memory::tiles(&mut answers, TILE_COLUMNS * ANSWER_COLUMN_LEN)?;
    tiles.into_par_iter().enumerate().try_for_each_init(
        || Workspace::new(queries.len()),
        |workspace, (tile, mut parts)| {
            let workspace = workspace.as_mut().map_err(|error| error.clone())?;
            scan.answer_tile(tile * TILE_COLUMNS, workspace, &mut parts);
            Ok(())
        },
    )?;
    Ok(answers)
}

pub(super) struct Scan<'a> {
    kernel: Kernel,
    layout: Layout,
    slots: &'a [Row<'a>],
    queries: Vec<Pages<Ciphertext>>,
}

/// A thread's memory, reused from tile to tile.
pub(super) struct Workspace {
    /// By column, then by query.
    pub sums: Vec<Ciphertext>,
    /// Room to transform one group of plain rows.
    scratch: Vec<Poly>,
}

impl Workspace {
    // Inlined, its polynomials would sit in every frame of rayon's recursion.
    #[inline(never)]
    pub fn new(queries: usize) -> Result<Self, Error> {
        let sums = memory::filled(queries.saturating_mul(TILE_COLUMNS), Ciphertext::ZERO)?;
        Ok(Self { sums, scratch: memory::filled(GROUP, Poly::ZERO)? })
    }
}

impl<'a> Scan<'a> {
    pub fn new(layout: Layout, slots: &'a [Row<'a>], queries: &[&[u8]]) -> Result<Self, Error> {
        let mut expanded = memory::reserved(queries.len())?;
        for query in queries {
            expanded.push(wire::expand_query(layout, query)?);
        }
        Ok(Self { kernel: Kernel::best(), layout, slots, queries: expanded })
    }

    /// Fills each query's part of the tile that starts at column `first`.
    fn answer_tile(&self, first: usize, workspace: &mut Workspace, parts: &mut [&mut [u8]]) {
        let columns = parts.first().map_or(0, |part| part.len() / ANSWER_COLUMN_LEN);
        self.sum_columns(first, columns, workspace);
        for (query, part) in parts.iter_mut().enumerate() {
            let sums = workspace.sums.iter().skip(query).step_by(self.queries.len());
            for (bytes, sum) in part.chunks_exact_mut(ANSWER_COLUMN_LEN).zip(sums) {
                wire::write_answer_column(sum, bytes);
            }
        }
    }

    /// Leaves the coefficients of `columns` columns' sums in the workspace.
    pub fn sum_columns(&self, first: usize, columns: usize, workspace: &mut Workspace) {
        let sums = &mut workspace.sums[..columns * self.queries.len()];
        sums.fill(Ciphertext::ZERO);
        for first_row in (0..self.layout.rows()).step_by(GROUP) {
            for (column, sums) in (first..).zip(sums.chunks_exact_mut(self.queries.len())) {
                self.add_group(first_row, column, sums, &mut workspace.scratch);
            }
        }
        for sum in sums {
            (self.kernel.inverse)(&mut sum.a);
            (self.kernel.inverse)(&mut sum.b);
        }
    }

    /// Adds one group of rows to each query's sum for `column`.
    fn add_group(
        &self,
        first_row: usize,
        column: usize,
        sums: &mut [Ciphertext],
        scratch: &mut [Poly],
    ) {
        let polys_per_slot = self.layout.polys_per_slot();
        let (place, index) = (column / polys_per_slot, column % polys_per_slot);
        let mut present = [(0, &Poly::ZERO); GROUP];
        let mut count = 0;
        for (row, scratch) in (first_row..).zip(scratch) {
            let slot = self.slots.get(row * self.layout.fold + place);
            if let Some(poly) = slot.and_then(|slot| slot.poly(index, self.kernel, scratch)) {
                present[count] = (row, poly);
                count += 1;
            }
        }
        if count == 0 {
            return;
        }
        for (sum, query) in sums.iter_mut().zip(&self.queries) {
            let terms = present.map(|(row, plain)| Term { plain, ciphertext: &query[row] });
            (self.kernel.accumulate)(sum, &terms[..count]);
        }
    }
}
