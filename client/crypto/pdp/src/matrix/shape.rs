//! How records are laid out as a matrix.

use super::error::Error;
use tacet_core::limits::{MAX_FILE_RECORDS, MAX_RECORD_LEN};

/// The most records in one matrix: those of the largest version.
pub const MAX_RECORDS: usize = MAX_FILE_RECORDS as usize;

const SECURITY_BITS: f64 = 128.0;

/// A row is a whole number of cache lines.
const LINE_WORDS: usize = 8;

/// A matrix that is about square. Each record begins a row, and its last is padded with zeros.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    lens: Vec<usize>,
    columns: usize,
}

impl Shape {
    /// The matrix of records with these lengths.
    pub fn new(lens: impl IntoIterator<Item = u32>) -> Result<Self, Error> {
        let lens: Vec<_> = lens.into_iter().take(MAX_RECORDS + 1).map(|len| len as usize).collect();
        let is_long = |&len: &usize| len > MAX_RECORD_LEN as usize;
        if !(1..=MAX_RECORDS).contains(&lens.len()) || lens.iter().any(is_long) {
            return Err(Error::TooLarge);
        }
        let words = lens.iter().sum::<usize>().div_ceil(8);
        Ok(Self { lens, columns: words.isqrt().max(1).next_multiple_of(LINE_WORDS) })
    }

    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.row_counts().sum()
    }

    /// The length of an answer: a word for each row.
    pub fn answer_len(&self) -> usize {
        8 * self.rows()
    }

    /// How many secrets give 128 bits of security. A wrong answer passes each with a chance of at
    /// most `rows` in 2^64 - 1.
    #[expect(
        clippy::cast_possible_truncation,
        clippy::cast_sign_loss,
        reason = "it is 3 for any size"
    )]
    pub fn secrets(&self) -> usize {
        let bits_each = (u64::MAX as f64).log2() - (self.rows().max(2) as f64).log2();
        (SECURITY_BITS / bits_each).ceil() as usize
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn records(&self) -> usize {
        self.lens.len()
    }

    pub(crate) fn row_counts(&self) -> impl Iterator<Item = usize> {
        self.lens.iter().map(|len| len.div_ceil(8 * self.columns))
    }

    /// The record at `at`. Its length is checked, since dropping trailing zeros changes no sum.
    pub(crate) fn read<Bytes: AsRef<[u8]>>(
        &self,
        at: usize,
        record: impl Fn(usize) -> Option<Bytes>,
    ) -> Result<Bytes, Error> {
        record(at)
            .filter(|bytes| bytes.as_ref().len() == self.lens[at])
            .ok_or(Error::Unreadable(at))
    }
}
