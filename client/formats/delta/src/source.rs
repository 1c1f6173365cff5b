//! Content that is read a range at a time.

use crate::error::{Result, ensure};
use crate::io::{self, Read, Seek, SeekFrom, Write};
use alloc::{vec, vec::Vec};
use core::ops::Range;

const COPY_STEP: usize = 128 << 10;

trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

pub struct Source<'a> {
    reader: &'a mut dyn ReadSeek,
    len: u64,
    buffer: Vec<u8>,
}

impl<'a> Source<'a> {
    pub fn new(reader: &'a mut (impl Read + Seek)) -> io::Result<Self> {
        let len = reader.seek(SeekFrom::End(0))?;
        Ok(Self { reader, len, buffer: Vec::new() })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Up to `max` bytes from `start` on: fewer only at the end of the content.
    pub fn read(&mut self, start: u64, max: usize) -> io::Result<&[u8]> {
        let len = at_most(self.len.saturating_sub(start), max);
        if self.buffer.len() < len {
            self.buffer = vec![0; len];
        }
        self.reader.seek(SeekFrom::Start(start.min(self.len)))?;
        self.reader.read_exact(&mut self.buffer[..len])?;
        Ok(&self.buffer[..len])
    }

    pub fn copy_to(&mut self, range: Range<u64>, out: &mut dyn Write) -> Result<()> {
        ensure(range.end <= self.len, "it reaches past the end of its base")?;
        let mut at = range.start;
        while at < range.end {
            let piece = self.read(at, at_most(range.end - at, COPY_STEP))?;
            out.write_all(piece)?;
            at += piece.len() as u64;
        }
        Ok(())
    }

    /// The bytes of `ranges`, one after another. The caller bounds their total.
    pub fn gather(&mut self, ranges: &[Range<u64>]) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(at_most(total_len(ranges), usize::MAX));
        for range in ranges {
            self.copy_to(range.clone(), &mut bytes)?;
        }
        Ok(bytes)
    }
}

pub fn at_most(len: u64, max: usize) -> usize {
    usize::try_from(len).map_or(max, |len| len.min(max))
}

pub fn total_len(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().fold(0, |total, range| total.saturating_add(range.end - range.start))
}
