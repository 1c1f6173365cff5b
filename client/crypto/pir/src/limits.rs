//! The shapes of shelf and pool that both schemes accept.

use crate::Error;

/// The most slots on a shelf, and the most rows in an RLWE query.
pub const MAX_SLOTS: usize = 2047;

/// The most slots in a Shamir query, or a folded one: four full shelves, in pages of 64 KiB.
pub const MAX_PAGES: usize = 1 << 20;

/// The most bytes in a record, and so the greatest width of a shelf.
pub const MAX_WIDTH: usize = 8 << 20;

/// The greatest f of a pool of 3f + 1 miners.
pub(crate) const MAX_FAULTS: usize = 5;

pub(crate) fn check_slots(slots: usize) -> Result<(), Error> {
    require((1..=MAX_SLOTS).contains(&slots), Error::SlotsOutOfRange { slots })
}

pub(crate) fn check_pages(pages: usize) -> Result<(), Error> {
    require((1..=MAX_PAGES).contains(&pages), Error::PagesOutOfRange { pages })
}

pub(crate) fn check_width(width: usize) -> Result<(), Error> {
    require((1..=MAX_WIDTH).contains(&width), Error::WidthOutOfRange { width })
}

pub(crate) fn check_record(len: usize, width: usize) -> Result<(), Error> {
    require(len <= width, Error::RecordTooLong { len, width })
}

pub(crate) fn check_wanted(wanted: Option<usize>, slots: usize) -> Result<(), Error> {
    wanted.map_or(Ok(()), |wanted| require(wanted < slots, Error::NoSuchSlot { wanted, slots }))
}

/// The seats of a pool that tolerates `f` faults.
pub(crate) fn seats(f: usize) -> Result<usize, Error> {
    require((1..=MAX_FAULTS).contains(&f), Error::FaultsOutOfRange { f })?;
    Ok(3 * f + 1)
}

pub(crate) fn require(holds: bool, otherwise: Error) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(otherwise) }
}
