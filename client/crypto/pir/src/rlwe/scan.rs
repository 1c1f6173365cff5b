//! The miner's side: one pass over a shelf for a batch of queries.
//!
//! The shelf is a matrix of polynomials, and an answer holds one ciphertext for each column. A
//! thread takes a tile of columns and walks down it a group of rows at a time, so that the tile's
//! sums and the group's factors stay in cache while the records stream past. The factors are each
//! query's `b`, and before them the public `a` unless its sums are known.

use rayon::prelude::*;

use super::fold::{self, CommonSums};
use super::kernel::{GROUP, Kernel, Term};
use super::pages::Pages;
use super::ring::{PLAIN_LEN, Poly, Staggered};
use super::wire::{self, A_LEN, ANSWER_COLUMN_LEN};
use super::{Layout, TransformedPage, sample};
use crate::limits::{self, require};
use crate::{Error, memory};

pub(super) const TILE_COLUMNS: usize = 16;

/// The common half of a folded layout is kept up to this size, which 3 GB of pages reach.
const MAX_COMMON_SUMS_LEN: usize = 96 << 20;

/// What one slot of a shelf holds. Records shorter than the shelf's width count as zero-padded.
#[derive(Clone, Copy, Debug)]
pub enum Row<'a> {
    /// No record: it reads as zeros.
    Vacant,
    /// A record's bytes, transformed piece by piece during the scan.
    Plain(&'a [u8]),
    /// A record transformed beforehand.
    Transformed(TransformedPage<'a>),
}

impl<'a> Row<'a> {
    fn len(self) -> usize {
        match self {
            Self::Vacant => 0,
            Self::Plain(record) => record.len(),
            Self::Transformed(page) => page.len,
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
            Self::Transformed(page) => page.polys.get(index),
        }
    }
}

/// The `a` half of an answer, which is the same for every query of a shelf. Keeping it halves the
/// products that a scan makes.
pub struct CommonHalf {
    layout: Layout,
    half: Half,
}

enum Half {
    /// An answer whose every `b` is zero.
    Answer(Vec<u8>),
    /// Folding mixes the query into `a`, so the sums from before it are kept.
    Sums(CommonSums),
}

impl CommonHalf {
    /// Bytes of memory that it takes.
    pub fn size(&self) -> usize {
        match &self.half {
            Half::Answer(answer) => answer.len(),
            Half::Sums(_) => common_sums_len(self.layout),
        }
    }
}

fn common_sums_len(layout: Layout) -> usize {
    (layout.per_row * layout.polys_per_slot()).saturating_mul(size_of::<Poly>())
}

/// Answers every query in one pass over `slots`, on the current rayon pool.
///
/// `slots` has one entry for each slot of the layout. No query that passed
/// [`check_query`](super::check_query) makes this fail.
pub fn answer(layout: Layout, slots: &[Row<'_>], queries: &[&[u8]]) -> Result<Vec<Vec<u8>>, Error> {
    if layout.folds > 0 {
        return fold::answer(&Scan::new(layout, slots, None, queries)?, None);
    }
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
    common.take_if(|common| common.layout != layout);
    if layout.folds > 0 {
        if common.is_none() && common_sums_len(layout) <= MAX_COMMON_SUMS_LEN {
            *common = Some(CommonHalf { layout, half: Half::Sums(fold::unknown_sums(layout)) });
        }
        let sums = match common {
            Some(CommonHalf { half: Half::Sums(sums), .. }) => Some(&*sums),
            _ => None,
        };
        return fold::answer(&Scan::new(layout, slots, None, queries)?, sums);
    }
    let known = match common {
        Some(CommonHalf { half: Half::Answer(answer), .. }) => Some(&answer[..]),
        _ => None,
    };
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
        *common = Some(CommonHalf { layout, half: Half::Answer(answers.remove(0)) });
    }
    Ok(answers)
}

pub(super) struct Scan<'a> {
    pub kernel: Kernel,
    pub layout: Layout,
    slots: &'a [Row<'a>],
    common: Option<&'a [u8]>,
    /// Each has a polynomial for every ciphertext of a query.
    pub factors: Vec<Pages<Staggered>>,
}

/// A thread's memory, reused from tile to tile.
pub(super) struct Workspace {
    /// By column, then by factor.
    sums: Vec<Staggered>,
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
        let (expected, found) = (layout.slots, slots.len());
        require(found == expected, Error::WrongSlotCount { expected, found })?;
        slots.iter().try_for_each(|slot| limits::check_record(slot.len(), layout.width))?;
        let mut factors = memory::reserved(queries.len() + 1)?;
        if common.is_none() {
            let mut all = Pages::<Staggered>::zeroed(layout.ciphertexts())?;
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
        let sums = self.sum_columns(&self.factors, first, columns, workspace);
        sums.iter_mut().for_each(|sum| (self.kernel.inverse)(&mut sum.poly));
        let mut common = self.common.map(|all| &all[first * ANSWER_COLUMN_LEN..]);
        for (factor, part) in parts.iter_mut().enumerate() {
            let sums = sums.iter().skip(factor).step_by(self.factors.len());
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

    /// The sums of `columns` columns in NTT form, by column and then by factor.
    pub fn sum_columns<'w>(
        &self,
        factors: &[Pages<Staggered>],
        first: usize,
        columns: usize,
        workspace: &'w mut Workspace,
    ) -> &'w mut [Staggered] {
        let sums = &mut workspace.sums[..columns * factors.len()];
        sums.iter_mut().for_each(|sum| sum.poly.0.fill(0));
        for first_row in (0..self.layout.rows()).step_by(GROUP) {
            for (column, sums) in (first..).zip(sums.chunks_exact_mut(factors.len())) {
                self.add_group(factors, first_row, column, sums, &mut workspace.scratch);
            }
        }
        sums.iter_mut().for_each(|sum| (self.kernel.from_working)(&mut sum.poly));
        sums
    }

    /// Adds one group of rows to each factor's sum for `column`.
    fn add_group(
        &self,
        factors: &[Pages<Staggered>],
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
            let slot = self.slots.get(row * self.layout.per_row + place);
            if let Some(poly) = slot.and_then(|slot| slot.poly(index, self.kernel, scratch)) {
                present[count] = (row, poly);
                count += 1;
            }
        }
        if count == 0 {
            return;
        }
        for (sum, factor) in sums.iter_mut().zip(factors) {
            let terms = present.map(|(row, plain)| Term { plain, factor: &factor[row].poly });
            (self.kernel.accumulate)(&mut sum.poly, &terms[..count]);
        }
    }
}
