//! The reader's side: one share of the selection for each seat.

use alloc::vec::Vec;

use super::field;
use crate::selection::{NO_SLOT, indicator};
use crate::{Error, limits, memory, random};

/// Makes the 3f + 1 queries for the `wanted` slot, in seat order. `None` makes a dummy.
///
/// Each has one byte for each slot. Any `f` of them together are uniformly random, and any `f + 1`
/// give the slot away. `f` runs from 1 to 5.
pub fn share(f: usize, slots: usize, wanted: Option<usize>) -> Result<Vec<Vec<u8>>, Error> {
    limits::seats(f)?;
    limits::check_slots(slots)?;
    limits::check_wanted(wanted, slots)?;
    let mut masks = memory::filled(f * slots, 0)?;
    random::fill(&mut masks)?;
    share_with(f, wanted, &masks)
}

/// `masks` holds, slot by slot, the `f` coefficients that follow each polynomial's constant.
pub(super) fn share_with(
    f: usize,
    wanted: Option<usize>,
    masks: &[u8],
) -> Result<Vec<Vec<u8>>, Error> {
    let wanted = wanted.unwrap_or(NO_SLOT);
    let mut queries = memory::zeroed_buffers(limits::seats(f)?, masks.len() / f)?;
    for (seat, query) in queries.iter_mut().enumerate() {
        let x = field::point_of(seat);
        for (slot, (share, mask)) in query.iter_mut().zip(masks.chunks_exact(f)).enumerate() {
            *share = field::mul(field::evaluate(mask, x), x) ^ indicator(slot, wanted);
        }
    }
    Ok(queries)
}
