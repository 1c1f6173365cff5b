use alloc::string::String;

use crate::limits::{MAX_FAULTS, MAX_PAGES, MAX_SLOTS, MAX_WIDTH};

/// Why a query could not be made, answered or decoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The shelf has no slots, or too many.
    #[error("a shelf has 1 to {MAX_SLOTS} slots, not {slots}")]
    SlotsOutOfRange {
        /// The count given.
        slots: usize,
    },
    /// A query selects among no pages, or too many.
    #[error("a query selects among 1 to {MAX_PAGES} pages, not {pages}")]
    PagesOutOfRange {
        /// The count given.
        pages: usize,
    },
    /// The shelf's width is zero, or too large.
    #[error("a shelf is 1 to {MAX_WIDTH} bytes wide, not {width}")]
    WidthOutOfRange {
        /// The width given.
        width: usize,
    },
    /// No replicated pool tolerates this many faults.
    #[error("a replicated pool tolerates 1 to {MAX_FAULTS} faulty miners, not {f}")]
    FaultsOutOfRange {
        /// The count given.
        f: usize,
    },
    /// The wanted slot lies past the end of the shelf.
    #[error("slot {wanted} is not on a shelf of {slots} slots")]
    NoSuchSlot {
        /// The slot asked for.
        wanted: usize,
        /// The shelf's slots.
        slots: usize,
    },
    /// The rows given are not one for each slot of the layout.
    #[error("the layout has {expected} slots, but {found} were given")]
    WrongSlotCount {
        /// The layout's slots.
        expected: usize,
        /// The rows given.
        found: usize,
    },
    /// A record does not fit the shelf.
    #[error("a record of {len} bytes does not fit a width of {width}")]
    RecordTooLong {
        /// The record's length.
        len: usize,
        /// The most it may be.
        width: usize,
    },
    /// The query was made for a shelf of another shape.
    #[error("the query has {found} bytes, but this shelf takes {expected}")]
    WrongQueryLength {
        /// The length that the shelf calls for.
        expected: usize,
        /// The query's length.
        found: usize,
    },
    /// An RLWE query holds a number that is not below the modulus.
    #[error("row {row} of the query holds {value}, which is not below the modulus")]
    UnreducedQuery {
        /// The row that holds it.
        row: usize,
        /// The number.
        value: u64,
    },
    /// An answer is not as long as its query calls for.
    #[error("the answer has {found} bytes, but the query calls for {expected}")]
    WrongAnswerLength {
        /// The length that the layout calls for.
        expected: usize,
        /// The answer's length.
        found: usize,
    },
    /// The answers given are not one for each seat of the pool.
    #[error("the pool has {expected} seats, but answers were given for {found}")]
    WrongSeatCount {
        /// 3f + 1.
        expected: usize,
        /// The entries given, silent ones included.
        found: usize,
    },
    /// Too few miners have answered to decode anything.
    #[error("{answered} miners answered, and at least {needed} must")]
    TooFewAnswers {
        /// The answers that arrived.
        answered: usize,
        /// f + 1.
        needed: usize,
    },
    /// More answers are wrong than the others can correct.
    #[error("the {answered} answers disagree: more than {correctable} of them are wrong")]
    TooManyLiars {
        /// The answers that arrived.
        answered: usize,
        /// The liars that so many answers can outvote.
        correctable: usize,
    },
    /// The system refused memory.
    #[error("could not allocate {bytes} bytes")]
    OutOfMemory {
        /// The size of the refused allocation.
        bytes: usize,
    },
    /// The system's random generator failed.
    #[error("the operating system gave no random bytes: {cause}")]
    NoRandomness {
        /// What the system said.
        cause: String,
    },
}
