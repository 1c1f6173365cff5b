//! Why a matrix audit failed.

use tacet_core::limits::MAX_FILE_RECORDS;

/// Why an audit cannot be made or answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are too many records or none, or one is too long.
    #[error(
        "a matrix audit covers 1 to {MAX_FILE_RECORDS} records, about 32 GiB; name fewer files"
    )]
    TooLarge,
    /// The record at this position is missing, or has another length.
    #[error("record {0} of the matrix is missing or has the wrong length; restore it from a copy")]
    Unreadable(usize),
    /// A secret or a challenge could not be drawn.
    #[error("the operating system gave no randomness; try again")]
    NoRandomness,
}
