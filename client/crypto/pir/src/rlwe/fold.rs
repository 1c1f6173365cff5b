//! The miner's side of a folded query.
//!
//! The scan leaves one ciphertext for each polynomial of each slot in the selected row. Each bit of
//! the wanted place then keeps one of two halves, as `left + bit * (right - left)`. The bit comes as
//! an RGSW ciphertext, and the multiplication is an external product. Halves are folded as soon as
//! both are there, so memory grows with the number of folds, and not with the row.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::kernel::Term;
use super::layout::SELECTOR_LEN;
use super::ring::{self, Poly, Staggered};
use super::scan::{Scan, TILE_COLUMNS, Workspace};
use super::wire::{self, ANSWER_COLUMN_LEN};
use super::{Layout, gadget};
use crate::{Error, memory};

/// The `a` of each sum that the scan makes, in NTT form, by tile and then by place.
pub type CommonSums = Vec<OnceLock<Vec<Poly>>>;

/// Ciphertexts in NTT form, by column and then by query. Each is an `a` and a `b`.
type Ciphertexts = Vec<[Poly; 2]>;

/// Room for the common sums of `layout`, none of which is known yet.
pub fn unknown_sums(layout: Layout) -> CommonSums {
    let tiles = layout.polys_per_slot().div_ceil(TILE_COLUMNS);
    (0..tiles * layout.per_row).map(|_| OnceLock::new()).collect()
}

/// Answers the scan's queries. It uses those of the `common` sums that are known, and adds the others.
pub fn answer(scan: &Scan<'_>, common: Option<&CommonSums>) -> Result<Vec<Vec<u8>>, Error> {
    let mut answers = memory::zeroed_buffers(scan.factors.len() - 1, scan.layout.answer_len())?;
    let tiles = memory::tiles(&mut answers, TILE_COLUMNS * ANSWER_COLUMN_LEN)?;
    tiles.into_par_iter().enumerate().try_for_each(|(tile, mut parts)| {
        let (queries, mut folded) = (parts.len(), Tile::new(scan, common, tile).fold_all()?);
        for (number, [a, b]) in folded.iter_mut().enumerate() {
            let column = &mut parts[number % queries][number / queries * ANSWER_COLUMN_LEN..];
            (scan.kernel.inverse)(a);
            (scan.kernel.inverse)(b);
            wire::write_answer_a(a, column);
            wire::write_answer_b(b, &mut column[..ANSWER_COLUMN_LEN]);
        }
        Ok::<_, Error>(())
    })?;
    Ok(answers)
}

/// The same few polynomials of every slot.
pub(super) struct Tile<'a> {
    scan: &'a Scan<'a>,
    common: Option<&'a [OnceLock<Vec<Poly>>]>,
    polys: Range<usize>,
}

impl<'a> Tile<'a> {
    pub fn new(scan: &'a Scan<'a>, common: Option<&'a CommonSums>, number: usize) -> Self {
        let (layout, first) = (scan.layout, number * TILE_COLUMNS);
        let polys = first..layout.polys_per_slot().min(first + TILE_COLUMNS);
        Self { scan, common: common.map(|all| &all[number * layout.per_row..]), polys }
    }

    pub fn fold_all(&self) -> Result<Ciphertexts, Error> {
        self.fold(0, self.scan.layout.folds)
    }

    /// The one of the `2^bits` places from `first` on that each query's low bits select.
    fn fold(&self, first: usize, bits: usize) -> Result<Ciphertexts, Error> {
        let Some(bit) = bits.checked_sub(1) else { return self.sum_rows(first) };
        let (left, right) =
            rayon::join(|| self.fold(first, bit), || self.fold(first + (1 << bit), bit));
        let mut left = left?;
        self.select(bit, &mut left, &mut right?)?;
        Ok(left)
    }

    /// The selected row's slot at `place`.
    // Not inlined, or its polynomials would take up stack in every frame of the recursion.
    #[inline(never)]
    fn sum_rows(&self, place: usize) -> Result<Ciphertexts, Error> {
        let (scan, cell) = (self.scan, self.common.map(|all| &all[place]));
        let known = cell.and_then(OnceLock::get);
        let factors = &scan.factors[usize::from(known.is_some())..];
        let first = place * scan.layout.polys_per_slot() + self.polys.start;
        let mut workspace = Workspace::new(factors.len())?;
        let sums = scan.sum_columns(factors, first, self.polys.len(), &mut workspace);

        let mut ciphertexts = memory::reserved(self.polys.len() * (scan.factors.len() - 1))?;
        for (column, sums) in sums.chunks_exact(factors.len()).enumerate() {
            let (a, each_b) = match known {
                Some(known) => (&known[column], sums),
                None => (&sums[0].poly, &sums[1..]),
            };
            ciphertexts.extend(each_b.iter().map(|b| [a.clone(), b.poly.clone()]));
        }
        if let Some(cell) = cell {
            cell.get_or_init(|| {
                sums.iter().step_by(factors.len()).map(|a| a.poly.clone()).collect()
            });
        }
        Ok(ciphertexts)
    }

    /// Leaves in `left` the half that each query's `bit` selects.
    #[inline(never)]
    fn select(
        &self,
        bit: usize,
        left: &mut Ciphertexts,
        right: &mut Ciphertexts,
    ) -> Result<(), Error> {
        let Scan { kernel, layout, factors, .. } = self.scan;
        let selector = layout.rows() + SELECTOR_LEN * bit..;
        let mut high = memory::filled(2, Poly::ZERO)?;
        for ((left, low), query) in left.iter_mut().zip(right).zip(factors[1..].iter().cycle()) {
            for ((left, low), high) in left.iter().zip(low.iter_mut()).zip(&mut high) {
                low.0.iter_mut().zip(&left.0).for_each(|(it, &left)| *it = ring::sub(*it, left));
                (kernel.inverse)(low);
                gadget::split(low, high);
                for digit in [low, high] {
                    (kernel.forward)(digit);
                    (kernel.to_working)(digit);
                }
            }
            let digits = [&low[0], &high[0], &low[1], &high[1]];
            for (sum, factor) in left.iter_mut().zip([&factors[0], query]) {
                let factor: &[Staggered] = &factor[selector.clone()];
                let terms: [_; SELECTOR_LEN] =
                    std::array::from_fn(|at| Term { plain: digits[at], factor: &factor[at].poly });
                (kernel.to_working)(sum);
                (kernel.accumulate)(sum, &terms);
                (kernel.from_working)(sum);
            }
        }
        Ok(())
    }
}
