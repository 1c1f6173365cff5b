//! The miner's side: one pass over a shelf for a batch of queries.
//!
//! The shelf is a matrix of polynomials, and an answer holds one ciphertext for each column. A
//! thread takes a tile of columns and walks down it a group of rows at a time, so that the tile's
//! sums and the group's factors stay in cache while the records stream past. The factors are each
//! query's `b`, and before them the public `a` unless its sums are known.

use rayon::prelude::*;

use super::kernel::{GROUP, Kernel, Term};
use super::pages::Pages;
use super::ring::{PLAIN_LEN, Poly, Staggered};
use super::wire::{self, A_LEN, ANSWER_COLUMN_LEN};
use super::{Layout, Transformed, sample};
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

/// The `a` half of an answer, which is the same for every query of a shelf. Keeping it halves the
/// products that a scan makes.
pub struct CommonHalf {
    layout: Layout,
    /// An answer whose every `b` is zero.
    answer: Vec<u8>,
}

impl CommonHalf {
    /// Bytes of memory that it takes.
    pub fn size(&self) -> usize {
        self.answer.len()
    }
}

/// Answers every query in one pass over `slots`, on the current rayon pool.
///
/// `slots` has one entry for each slot of the layout. No query that passed
/// [`check_query`](super::check_query) makes this fail.
pub fn answer(layout: Layout, slots: &[Row<'_>], queries: &[&[u8]]) -> Result<Vec<Vec<u8>>, Error> {
    answer_with(layout, slots, &mut None, queries)
}

/// As [`answer`], with the `common` half that an earlier call left there. The slots must hold what
/// they held then, or no answer decrypts.
pub fn answer_with(
    layout: Layout,
    slots: &[Row<'_>],
    common: &mut Option<CommonHalf>,
    queries: &[&[u8]],
) -> Result<Vec<Vec<u8>>, Error> {
    let (expected, found) = (layout.slots, slots.len());
    require(found == expected, Error::WrongSlotCount { expected, found })?;
    slots.iter().try_for_each(|slot| limits::check_record(slot.len(), layout.width))?;
    let known = common.as_ref().filter(|half| half.layout == layout).map(|half| &half.answer[..]);
    let scan = Scan::new(layout, slots, known, queries)?;

    let mut answers = memory::zeroed_buffers(scan.factors.len(), layout.answer_len())?;
    let tiles = memory::tiles(&mut answers, TILE_COLUMNS * ANSWER_COLUMN_LEN)?;
    tiles.into_par_iter().enumerate().try_for_each_init(
        || Workspace::new(scan.factors.len()),
        |workspace, (tile, mut parts)| {
            let workspace = workspace.as_mut().map_err(|error| error.clone())?;
            scan.answer_tile(tile * TILE_COLUMNS, workspace, &mut parts);
            Ok(())
        },
    )?;
    if known.is_none() {
        *common = Some(CommonHalf { layout, answer: answers.remove(0) });
    }
    Ok(answers)
}

pub(super) struct Scan<'a> {
    kernel: Kernel,
    layout: Layout,
    slots: &'a [Row<'a>],
    common: Option<&'a [u8]>,
    /// Each has a polynomial for every row.
    factors: Vec<Pages<Staggered>>,
}

/// A thread's memory, reused from tile to tile.
pub(super) struct Workspace {
    /// By column, then by factor.
    pub sums: Vec<Staggered>,
    /// Room to transform one group of plain rows.
    scratch: Vec<Poly>,
}

impl Workspace {
    // Not inlined, or its polynomials would take up stack in every frame of rayon's recursion.
    #[inline(never)]
    pub fn new(factors: usize) -> Result<Self, Error> {
        let sums = memory::filled(factors.saturating_mul(TILE_COLUMNS), Staggered::ZERO)?;
        Ok(Self { sums, scratch: memory::filled(GROUP, Poly::ZERO)? })
    }
}

impl<'a> Scan<'a> {
    pub fn new(
        layout: Layout,
        slots: &'a [Row<'a>],
        common: Option<&'a [u8]>,
        queries: &[&[u8]],
    ) -> Result<Self, Error> {
        let mut factors = memory::reserved(queries.len() + 1)?;
        if common.is_none() {
            let mut all = Pages::<Staggered>::zeroed(layout.rows())?;
            all.par_iter_mut().enumerate().for_each(|(row, a)| sample::uniform(row, &mut a.poly));
            factors.push(all);
        }
        for query in queries {
            factors.push(wire::expand_query(layout, query)?);
        }
        let kernel = Kernel::best();
        for factor in &mut factors {
            factor.par_iter_mut().for_each(|row| (kernel.to_working)(&mut row.poly));
        }
        Ok(Self { kernel, layout, slots, common, factors })
    }

    /// Fills each factor's part of the tile that starts at column `first`.
    fn answer_tile(&self, first: usize, workspace: &mut Workspace, parts: &mut [&mut [u8]]) {
        let columns = parts.first().map_or(0, |part| part.len() / ANSWER_COLUMN_LEN);
        self.sum_columns(first, columns, workspace);
        let mut common = self.common.map(|all| &all[first * ANSWER_COLUMN_LEN..]);
        for (factor, part) in parts.iter_mut().enumerate() {
            let sums = workspace.sums.iter().skip(factor).step_by(self.factors.len());
            let columns = part.chunks_exact_mut(ANSWER_COLUMN_LEN).zip(sums);
            let Some(known) = common else {
                columns.for_each(|(column, a)| wire::write_answer_a(&a.poly, column));
                common = Some(part);
                continue;
            };
            for ((column, b), known) in columns.zip(known.chunks(ANSWER_COLUMN_LEN)) {
                column[..A_LEN].copy_from_slice(&known[..A_LEN]);
                wire::write_answer_b(&b.poly, column);
            }
        }
    }

    /// Leaves the coefficients of `columns` columns' sums in the workspace.
    pub fn sum_columns(&self, first: usize, columns: usize, workspace: &mut Workspace) {
        let sums = &mut workspace.sums[..columns * self.factors.len()];
        sums.iter_mut().for_each(|sum| sum.poly.0.fill(0));
        for first_row in (0..self.layout.rows()).step_by(GROUP) {
            for (column, sums) in (first..).zip(sums.chunks_exact_mut(self.factors.len())) {
                self.add_group(first_row, column, sums, &mut workspace.scratch);
            }
        }
        for sum in sums {
            (self.kernel.from_working)(&mut sum.poly);
            (self.kernel.inverse)(&mut sum.poly);
        }
    }

    /// Adds one group of rows to each factor's sum for `column`.
    fn add_group(
        &self,
        first_row: usize,
        column: usize,
        sums: &mut [Staggered],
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
        for (sum, factor) in sums.iter_mut().zip(&self.factors) {
            let terms = present.map(|(row, plain)| Term { plain, factor: &factor[row].poly });
            (self.kernel.accumulate)(&mut sum.poly, &terms[..count]);
        }
    }
}
