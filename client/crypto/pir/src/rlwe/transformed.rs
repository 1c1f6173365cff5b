//! Records made ready for the scan.

use std::fmt;

use rayon::prelude::*;

use super::kernel::Kernel;
use super::pages::Pages;
use super::ring::{PLAIN_LEN, Poly};
use crate::{Error, MAX_WIDTH, limits};

/// One record in NTT form: four times its size, and several times quicker to scan.
///
/// It serves under any [`Layout`](super::Layout) wide enough for the record.
pub struct Transformed {
    pub(super) polys: Pages<Poly>,
    pub(super) record_len: usize,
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
