//! Canonical Huffman codes (RFC 1951, section 3.2.2).

use super::bits::{BitReader, BitWriter};
use crate::error::{Error, Result};
use alloc::{vec, vec::Vec};

const MAX_BITS: u8 = 15;

pub const NOT_DEFLATE: Error = Error::Damaged("a zip member in it is not a deflate stream");

pub struct Code {
    /// How many symbols have each length.
    counts: [u16; MAX_BITS as usize + 1],
    /// The symbols in the order of their codes.
    sorted: Vec<u16>,
    /// Each symbol's bits as they are written, and their number.
    written: Vec<(u16, u8)>,
}

impl Code {
    /// `lengths` are at most 15, and 0 for unused symbols.
    pub fn new(lengths: &[u8]) -> Result<Self> {
        let mut sorted: Vec<u16> =
            (0..).zip(lengths).filter(|(_, len)| **len > 0).map(|(symbol, _)| symbol).collect();
        sorted.sort_by_key(|&symbol| lengths[usize::from(symbol)]);

        let mut counts = [0; MAX_BITS as usize + 1];
        let mut written = vec![(0, 0); lengths.len()];
        // The next code, at the top of 16 bits.
        let mut next = Some(0u16);
        for &symbol in &sorted {
            let (code, len) = (next.ok_or(NOT_DEFLATE)?, lengths[usize::from(symbol)]);
            counts[usize::from(len)] += 1;
            written[usize::from(symbol)] = (code.reverse_bits(), len);
            next = code.checked_add(1 << (16 - len));
        }
        Ok(Self { counts, sorted, written })
    }

    pub fn read(&self, bits: &mut BitReader) -> Result<usize> {
        // `code` counts from the first code of length `len`, and `shorter` the codes before that.
        let (mut ahead, mut code, mut shorter) = (usize::from(bits.peek()), 0, 0);
        for len in 1..=MAX_BITS {
            code = code << 1 | ahead & 1;
            ahead >>= 1;
            let count = usize::from(self.counts[usize::from(len)]);
            if code < count {
                bits.take(len)?;
                return Ok(self.sorted[shorter + code].into());
            }
            code -= count;
            shorter += count;
        }
        Err(NOT_DEFLATE)
    }

    pub fn write(&self, bits: &mut BitWriter, symbol: usize) -> Result<()> {
        let &(code, len) =
            self.written.get(symbol).filter(|(_, len)| *len > 0).ok_or(NOT_DEFLATE)?;
        bits.put(code, len);
        Ok(())
    }
}
