//! The outer code: systematic Reed-Solomon over secret stripes, with encrypted parity.
//!
//! The blocks, end to end, fill rows of symbols, and the parity fills an eighth as many rows after
//! them. Each row is rotated by a secret amount, and a stripe is then a column. So a run of damage
//! spreads evenly over the stripes, and a miner cannot aim at one.

use std::ops::Range;

use rayon::prelude::*;

use super::key::Key;
use crate::{
    entry::Entry,
    error::Error,
    store::{Blocks, read_block},
};

const MAX_ROWS: usize = 1024;
const MAX_SYMBOL_LEN: usize = 4096;

/// The stripes that are encoded at a time, which take 128 MiB.
const BAND: usize = 32;

/// The code's shape, which follows from the blocks' lengths.
pub(super) struct Layout {
    /// Where each block starts, followed by where the data ends.
    pub starts: Vec<usize>,
    pub symbol_len: usize,
    pub stripes: usize,
    pub rows: usize,
    pub parity_rows: usize,
}

impl Layout {
    pub fn new(entries: &[Entry]) -> Self {
        let (mut starts, mut total) = (vec![0], 0);
        for entry in entries {
            total += entry.size();
            starts.push(total);
        }
        let symbol_len = total.div_ceil(MAX_ROWS).next_multiple_of(64).clamp(64, MAX_SYMBOL_LEN);
        let symbols = total.div_ceil(symbol_len).max(1);
        let stripes = symbols.div_ceil(MAX_ROWS);
        let rows = symbols.div_ceil(stripes);
        Self { starts, symbol_len, stripes, rows, parity_rows: rows.div_ceil(8) }
    }

    /// The data's length with the zeros that fill its last rows.
    pub fn padded_len(&self) -> usize {
        self.rows * self.stripes * self.symbol_len
    }

    pub fn parity_len(&self) -> usize {
        self.parity_rows * self.stripes * self.symbol_len
    }
}

/// A layout with its secret rotations.
pub(super) struct Code {
    pub layout: Layout,
    rotations: Vec<usize>,
}

impl Code {
    pub fn new(key: &Key, entries: &[Entry]) -> Self {
        let (layout, mut stream) =
            (Layout::new(entries), key.0.stream("tacet pdp bjo turns v1", ()));
        let rotations = (0..layout.rows + layout.parity_rows).map(|_| stream.below(layout.stripes));
        Self { rotations: rotations.collect(), layout }
    }

    /// Where a stripe's symbol lies in the padded data followed by the parity.
    pub fn symbol(&self, stripe: usize, row: usize) -> Range<usize> {
        let Layout { stripes, symbol_len, .. } = self.layout;
        let start = (row * stripes + (stripe + self.rotations[row]) % stripes) * symbol_len;
        start..start + symbol_len
    }

    /// The parity, not yet encrypted.
    pub fn encode(&self, entries: &[Entry], blocks: &dyn Blocks) -> Result<Vec<u8>, Error> {
        let Layout { stripes, symbol_len, rows, parity_rows, .. } = self.layout;
        let (mut parity, bytes) = (Vec::new(), self.layout.parity_len());
        parity.try_reserve_exact(bytes).map_err(|_| Error::NoMemory { bytes })?;
        parity.resize(bytes, 0);

        for first in (0..stripes).step_by(BAND) {
            let band = first..stripes.min(first + BAND);
            let reader = || Reader { starts: &self.layout.starts, entries, blocks, last: None };
            let gather = |reader: &mut Reader, row| {
                let mut bytes = vec![0; band.len() * symbol_len];
                for (stripe, symbol) in band.clone().zip(bytes.chunks_mut(symbol_len)) {
                    reader.read(self.symbol(stripe, row).start, symbol)?;
                }
                Ok(bytes)
            };
            let data = (0..rows).into_par_iter().map_init(reader, gather);
            let data: Vec<_> = data.collect::<Result<_, Error>>()?;

            let encode = |at: usize| {
                let symbols = data.iter().map(|row| &row[at * symbol_len..][..symbol_len]);
                reed_solomon_simd::encode(rows, parity_rows, symbols).expect("the shape is valid")
            };
            let encoded: Vec<_> = (0..band.len()).into_par_iter().map(encode).collect();
            for (stripe, symbols) in band.zip(encoded) {
                for (row, symbol) in (rows..).zip(symbols) {
                    let start = self.symbol(stripe, row).start - self.layout.padded_len();
                    parity[start..][..symbol_len].copy_from_slice(&symbol);
                }
            }
        }
        Ok(parity)
    }
}

/// Reads the blocks as if they lay end to end.
struct Reader<'a> {
    starts: &'a [usize],
    entries: &'a [Entry],
    blocks: &'a dyn Blocks,
    last: Option<(usize, Vec<u8>)>,
}

impl Reader<'_> {
    /// Past the end of the data, `output` is left as it is.
    fn read(&mut self, mut offset: usize, mut output: &mut [u8]) -> Result<(), Error> {
        while !output.is_empty() {
            let index = self.starts.partition_point(|&start| start <= offset) - 1;
            let Some(entry) = self.entries.get(index) else { break };
            let block = match self.last.take() {
                Some((last, block)) if last == index => block,
                _ => read_block(self.blocks, entry)?,
            };
            let rest = &block[offset - self.starts[index]..];
            let (now, later) = output.split_at_mut(rest.len().min(output.len()));
            now.copy_from_slice(&rest[..now.len()]);
            (offset, output, self.last) = (offset + now.len(), later, Some((index, block)));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{secret::Secret, stream::Stream};

    struct Noise;

    impl Blocks for Noise {
        fn read(&self, id: &[u8]) -> std::io::Result<Vec<u8>> {
            let mut block = vec![0; 1_000_001];
            Stream::new("a block", id).mask(&mut block);
            Ok(block)
        }
    }

    #[test]
    fn stored_parity_keeps_its_meaning() {
        // Another version of the Reed-Solomon library might use another code.
        let entry = |id| Entry { id: vec![id], len: 1_000_001, tags: Vec::new() };
        let entries: Vec<_> = (0..140).map(entry).collect();
        let code = Code::new(&Key::new(&Secret::new([1; 32]), b"salt"), &entries);
        assert!(code.layout.stripes > BAND);
        let digest = blake3::hash(&code.encode(&entries, &Noise).unwrap());
        assert_eq!(&digest.to_hex()[..16], "b25970bf7f59707c");
    }
}
