//! Short random linear digests of long answers.
//!
//! Being linear, the fingerprints of honest answers are shares of the record's fingerprint, so
//! liars can be found among a few bytes instead of megabytes.

use alloc::vec::Vec;
use core::array;

use super::kernel::{GROUP, Weights};
use super::sums::Sums;
use crate::random::{self, Seed};
use crate::{Error, memory};

/// Each step keeps this many random sums, so a difference vanishes with a chance of 2^-72.
pub const FINGERPRINT_LEN: usize = 9;

/// Each step cuts the last one's output into rows at most this long. Long rows stream well, and
/// need few random weights. Over three steps and 16 seats, a liar goes unnoticed with a chance
/// below 2^-66.
const ROW_LENS: [usize; 3] = [16 << 10, 256, 1];

/// One random linear map. It must be drawn after the answers have arrived, or a liar could choose
/// an error that it maps to zero.
pub struct Fingerprinter {
    steps: Vec<Step>,
}

struct Step {
    row_len: usize,
    /// By group of rows, then by sum.
    weights: Vec<[Weights; FINGERPRINT_LEN]>,
}

impl Fingerprinter {
    /// A map for answers of `len` bytes.
    pub fn new(seed: &Seed, mut len: usize) -> Result<Self, Error> {
        let mut stream = random::stream(seed, "tacet shamir fingerprint", 0);
        let mut steps = Vec::new();
        for longest in ROW_LENS {
            let row_len = len.div_ceil(GROUP).clamp(1, longest);
            let groups = len.div_ceil(GROUP * row_len);
            let mut weights = memory::filled(groups, [[0; GROUP]; FINGERPRINT_LEN])?;
            stream.fill(weights.as_flattened_mut().as_flattened_mut());
            steps.push(Step { row_len, weights });
            len = FINGERPRINT_LEN * row_len;
        }
        Ok(Self { steps })
    }

    /// The answer's [`FINGERPRINT_LEN`] bytes.
    pub fn fingerprint(&self, answer: &[u8]) -> Result<Vec<u8>, Error> {
        let mut digest = None;
        for step in &self.steps {
            digest = Some(step.shorten(digest.as_deref().unwrap_or(answer))?);
        }
        Ok(digest.unwrap_or_default())
    }
}

impl Step {
    fn shorten(&self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let mut sums = Sums::new(FINGERPRINT_LEN, self.row_len)?;
        for (group, weights) in bytes.chunks(GROUP * self.row_len).zip(&self.weights) {
            let mut rows = group.chunks(self.row_len);
            sums.add(array::from_fn(|_| rows.next().unwrap_or_default()), weights);
        }
        let mut digest = memory::filled(FINGERPRINT_LEN * self.row_len, 0)?;
        for (index, sum) in digest.chunks_exact_mut(self.row_len).enumerate() {
            sums.copy_out(index, sum);
        }
        Ok(digest)
    }
}
