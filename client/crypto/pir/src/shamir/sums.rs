//! Several weighted sums of the same rows, built up a group of rows at a time.

use alloc::vec::Vec;
use core::array;

use super::kernel::{self, GROUP, Kernel, STRIP_LEN, Strip, Weights};
use crate::{Error, memory};

pub struct Sums {
    kernel: Kernel,
    count: usize,
    /// By position, then by sum, so that a kernel walks all the sums as one stream.
    strips: Vec<Strip>,
}

impl Sums {
    /// `count` sums, at least one, of `len` zero bytes each.
    pub fn new(count: usize, len: usize) -> Result<Self, Error> {
        let strips = memory::filled(len.div_ceil(STRIP_LEN).saturating_mul(count), Strip::ZERO)?;
        Ok(Self { kernel: kernel::best(), count, strips })
    }

    pub fn clear(&mut self) {
        self.strips.fill(Strip::ZERO);
    }

    /// Adds the rows to each sum under that sum's weights. Short rows count as zero-padded, and
    /// are slower from where the shortest ends.
    pub fn add(&mut self, rows: [&[u8]; GROUP], weights: &[Weights]) {
        let whole = rows.iter().map(|row| row.len() / STRIP_LEN).min().unwrap_or(0);
        let longest = rows.iter().map(|row| row.len()).max().unwrap_or(0);
        let (body, tail) = self.strips.split_at_mut(whole * self.count);
        (self.kernel)(body, rows.map(|row| &row.as_chunks().0[..whole]), weights);

        let starts = (whole * STRIP_LEN..longest).step_by(STRIP_LEN);
        for (start, sums) in starts.zip(tail.chunks_exact_mut(self.count)) {
            let padded = rows.map(|row| [padded_strip(row.get(start..).unwrap_or_default())]);
            (self.kernel)(sums, array::from_fn(|row| padded[row].as_slice()), weights);
        }
    }

    /// Copies the start of sum number `index` into `bytes`.
    pub fn copy_out(&self, index: usize, bytes: &mut [u8]) {
        let mut strips = self.strips.iter().skip(index).step_by(self.count);
        let (whole, rest) = bytes.as_chunks_mut();
        for (bytes, strip) in whole.iter_mut().zip(&mut strips) {
            *bytes = strip.0;
        }
        if let Some(strip) = strips.next() {
            rest.copy_from_slice(&strip.0[..rest.len()]);
        }
    }
}

fn padded_strip(bytes: &[u8]) -> [u8; STRIP_LEN] {
    let mut strip = [0; STRIP_LEN];
    let len = bytes.len().min(STRIP_LEN);
    strip[..len].copy_from_slice(&bytes[..len]);
    strip
}
