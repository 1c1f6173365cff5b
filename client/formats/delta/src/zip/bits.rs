//! Bits in deflate's order: the lowest of each byte first.

use crate::error::Result;
use crate::wire::ENDS_EARLY;
use alloc::vec::Vec;

#[derive(Clone)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    /// In bits.
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next 16 bits, with zeros past the end.
    pub fn peek(&self) -> u16 {
        let byte = |offset| u32::from(*self.bytes.get(self.position / 8 + offset).unwrap_or(&0));
        let [low, high, ..] =
            ((byte(0) | byte(1) << 8 | byte(2) << 16) >> (self.position % 8)).to_le_bytes();
        u16::from_le_bytes([low, high])
    }

    /// Reads up to 15 bits.
    pub fn take(&mut self, count: u8) -> Result<u16> {
        let bits = self.peek() & ((1 << count) - 1);
        self.position += usize::from(count);
        if self.position > 8 * self.bytes.len() { Err(ENDS_EARLY) } else { Ok(bits) }
    }

    /// Skips to the next whole byte, and reads `len` of them.
    pub fn take_bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        let start = self.bytes_read();
        let bytes = self.bytes.get(start..start + len).ok_or(ENDS_EARLY)?;
        self.position = 8 * (start + len);
        Ok(bytes)
    }

    pub fn bytes_read(&self) -> usize {
        self.position.div_ceil(8)
    }
}

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    pending: u32,
    pending_count: u8,
}

impl BitWriter {
    /// `bits` must fit in `count`.
    pub fn put(&mut self, bits: u16, count: u8) {
        self.pending |= u32::from(bits) << self.pending_count;
        self.pending_count += count;
        while self.pending_count >= 8 {
            self.bytes.push(self.pending.to_le_bytes()[0]);
            self.pending >>= 8;
            self.pending_count -= 8;
        }
    }

    /// Writes the bits that a reader took between `from` and `to`.
    pub fn put_between(&mut self, mut from: BitReader, to: &BitReader) -> Result<()> {
        while from.position < to.position {
            self.put(from.take(1)?, 1);
        }
        Ok(())
    }

    /// Pads to a whole byte with zeros, and gives all that was written.
    pub fn aligned(&mut self) -> &mut Vec<u8> {
        self.put(0, (8 - self.pending_count) % 8);
        &mut self.bytes
    }

    pub fn whole_bytes(&self) -> usize {
        self.bytes.len()
    }
}
