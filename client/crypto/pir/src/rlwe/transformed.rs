//! Records made ready for the scan.

use std::fmt;

use rayon::prelude::*;

use super::Row;
use super::kernel::Kernel;
use super::pages::Pages;
use super::ring::{PLAIN_LEN, Poly};
use crate::{Error, MAX_WIDTH, limits};

/// One record in NTT form: four times its size, and several times quicker to scan.
///
/// It serves under any [`Layout`](super::Layout) wide enough for the record.
pub struct Transformed {
    pub(super) polys: Pages<Poly>,
    record_len: usize,
}

/// Part of a [`Transformed`] record.
#[derive(Clone, Copy, Debug)]
pub struct TransformedPage<'a> {
    pub(super) polys: &'a [Poly],
    pub(super) len: usize,
}

impl Transformed {
    /// Transforms a record of at most [`MAX_WIDTH`] bytes, on the current rayon pool.
    pub fn new(record: &[u8]) -> Result<Self, Error> {
        limits::check_record(record.len(), MAX_WIDTH)?;
        let kernel = Kernel::best();
        let mut polys = Pages::<Poly>::zeroed(record.len().div_ceil(PLAIN_LEN))?;
        let pieces = polys.par_iter_mut().zip(record.par_chunks(PLAIN_LEN));
        pieces.for_each(|(poly, bytes)| kernel.transform(bytes, poly));
        Ok(Self { polys, record_len: record.len() })
    }

    /// At most `len` of its bytes from `start` on, which is a multiple of 4,096.
    pub fn page(&self, start: usize, len: usize) -> Row<'_> {
        let len = len.min(self.record_len.saturating_sub(start));
        let polys = self.polys.get(start / PLAIN_LEN..).unwrap_or_default();
        Row::Transformed(TransformedPage { polys: &polys[..len.div_ceil(PLAIN_LEN)], len })
    }

    /// Bytes of memory that a record of `record_len` bytes takes once transformed.
    pub fn size_for(record_len: usize) -> usize {
        record_len.div_ceil(PLAIN_LEN).saturating_mul(size_of::<Poly>())
    }
}

impl fmt::Debug for Transformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transformed").field("record_len", &self.record_len).finish_non_exhaustive()
    }
}
