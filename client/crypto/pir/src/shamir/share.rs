//! The reader's side: one share of the selections for each seat.

use alloc::vec::Vec;
use core::iter;

use super::field::{self, point_of, secret_point};
use super::scan::combine;
use crate::selection::{NO_SLOT, indicator};
use crate::{Error, limits, memory, random};

/// Makes a query for each `wanted` slot, and gives each seat's shares of them end to end. `None`
/// makes a dummy.
///
/// A share has one byte for each slot. Any `f` seats' are uniformly random, and any `f + 1` give the
/// slot away. `f` runs from 1 to 5.
pub fn share(f: usize, slots: usize, wanted: &[Option<usize>]) -> Result<Vec<Vec<u8>>, Error> {
    share_stripes(f, 1, slots, wanted)
}

/// As [`share`], with `f + 1` of the `wanted` slots to a query. Any `f` seats still see uniform bytes.
pub fn share_striped(
    f: usize,
    slots: usize,
    wanted: &[Option<usize>],
) -> Result<Vec<Vec<u8>>, Error> {
    share_stripes(f, f.saturating_add(1), slots, wanted)
}

fn share_stripes(
    f: usize,
    stripes: usize,
    slots: usize,
    wanted: &[Option<usize>],
) -> Result<Vec<Vec<u8>>, Error> {
    limits::seats(f)?;
    limits::check_pages(slots)?;
    wanted.iter().try_for_each(|&wanted| limits::check_wanted(wanted, slots))?;
    let mut masks = memory::filled(wanted.len().div_ceil(stripes).saturating_mul(f * slots), 0)?;
    random::fill(&mut masks)?;
    share_with(f, stripes, slots, wanted, &masks)
}

/// Each slot's polynomial is the one through its selections, plus a mask of degree `f - 1` times the
/// polynomial that is zero where the selections are. `masks` has a row for each of `f` coefficients.
pub(super) fn share_with(
    f: usize,
    stripes: usize,
    slots: usize,
    wanted: &[Option<usize>],
    masks: &[u8],
) -> Result<Vec<Vec<u8>>, Error> {
    let len = masks.len() / f;
    let mut selections = memory::zeroed_buffers(stripes, len)?;
    for (number, wanted) in wanted.iter().enumerate() {
        let selection = &mut selections[number % stripes][number / stripes * slots..][..slots];
        for (slot, byte) in selection.iter_mut().enumerate() {
            *byte = indicator(slot, wanted.unwrap_or(NO_SLOT));
        }
    }
    let rows = Vec::from_iter(selections.iter().map(Vec::as_slice).chain(masks.chunks(len.max(1))));

    let secret_points = Vec::from_iter((0..stripes).map(secret_point));
    let weights_at = |x: u8| {
        let vanishing = secret_points.iter().map(|point| x ^ point).fold(1, field::mul);
        let mut weights = field::lagrange(&secret_points, x);
        weights.extend(iter::successors(Some(vanishing), |&it| Some(field::mul(it, x))).take(f));
        weights
    };
    let weights = Vec::from_iter((0..limits::seats(f)?).map(point_of).map(weights_at));
    combine(len, &rows, &Vec::from_iter(weights.iter().map(Vec::as_slice)))
}
