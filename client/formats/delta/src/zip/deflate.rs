//! The block headers and tokens of a deflate stream (RFC 1951), read and written.

use super::bits::{BitReader, BitWriter};
use super::huffman::{Code, NOT_DEFLATE};
use crate::error::{Result, ensure};
use alloc::vec::Vec;
use core::iter::repeat_n;

pub const MIN_MATCH: u16 = 3;
pub const MAX_MATCH: u16 = 258;
pub const MAX_DISTANCE: u16 = 32 << 10;

const END_OF_BLOCK: usize = 256;
const FIRST_LENGTH: usize = 257;

/// The first value of each symbol, and how many more bits follow it.
const LENGTHS: [(u16, u8); 29] = {
    let mut lengths = ranges(MIN_MATCH, 4);
    lengths[28] = (MAX_MATCH, 0);
    lengths
};
const DISTANCES: [(u16, u8); 30] = ranges(1, 2);

const fn ranges<const N: usize>(mut first: u16, per_width: u8) -> [(u16, u8); N] {
    let mut table = [(0, 0); N];
    let mut symbol = 0u8;
    while (symbol as usize) < N {
        let width = (symbol / per_width).saturating_sub(1);
        table[symbol as usize] = (first, width);
        first += 1 << width;
        symbol += 1;
    }
    table
}

/// `len` bytes that repeat those `distance` back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Match {
    pub len: u16,
    pub distance: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Literal(u8),
    Match(Match),
}

impl Token {
    pub fn len(self) -> usize {
        match self {
            Self::Literal(_) => 1,
            Self::Match(found) => found.len.into(),
        }
    }
}

pub struct Header {
    pub is_last: bool,
    /// A stored block has none.
    pub codes: Option<Codes>,
}

impl Header {
    pub fn read(bits: &mut BitReader) -> Result<Self> {
        let is_last = bits.take(1)? == 1;
        let codes = match bits.take(2)? {
            0 => None,
            1 => Some(Codes::fixed()?),
            2 => Some(Codes::read(bits)?),
            _ => return Err(NOT_DEFLATE),
        };
        Ok(Self { is_last, codes })
    }
}

/// The bytes of a stored block, after its header.
pub fn read_stored<'a>(bits: &mut BitReader<'a>) -> Result<&'a [u8]> {
    let lengths = bits.take_bytes(4)?;
    bits.take_bytes(u16::from_le_bytes([lengths[0], lengths[1]]).into())
}

pub fn write_stored(bits: &mut BitWriter, bytes: &[u8]) -> Result<()> {
    let len = u16::try_from(bytes.len()).or(Err(NOT_DEFLATE))?;
    bits.aligned().extend([len, !len].map(u16::to_le_bytes).as_flattened().iter().chain(bytes));
    Ok(())
}

pub struct Codes {
    /// Literals, lengths and the end of the block.
    symbols: Code,
    distances: Code,
}

impl Codes {
    fn fixed() -> Result<Self> {
        let runs = [(8, 144), (9, 112), (7, 24), (8, 8)];
        let lengths: Vec<u8> =
            runs.into_iter().flat_map(|(len, count)| repeat_n(len, count)).collect();
        Ok(Self { symbols: Code::new(&lengths)?, distances: Code::new(&[5; 30])? })
    }

    fn read(bits: &mut BitReader) -> Result<Self> {
        const ORDER: [usize; 19] =
            [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
        let symbols = usize::from(bits.take(5)?) + FIRST_LENGTH;
        let total = symbols + usize::from(bits.take(5)?) + 1;
        let mut length_code = [0; ORDER.len()];
        for &symbol in &ORDER[..usize::from(bits.take(4)?) + 4] {
            length_code[symbol] = bits.take(3)?.to_le_bytes()[0];
        }
        let length_code = Code::new(&length_code)?;

        let mut lengths = Vec::with_capacity(total);
        while lengths.len() < total {
            let (len, count) = match length_code.read(bits)? {
                16 => (*lengths.last().ok_or(NOT_DEFLATE)?, 3 + bits.take(2)?),
                17 => (0, 3 + bits.take(3)?),
                18 => (0, 11 + bits.take(7)?),
                len => (len.to_le_bytes()[0], 1),
            };
            lengths.extend(repeat_n(len, count.into()));
        }
        let (symbols, distances) = lengths[..total].split_at(symbols);
        Ok(Self { symbols: Code::new(symbols)?, distances: Code::new(distances)? })
    }

    /// `None` at the end of the block.
    pub fn read_token(&self, bits: &mut BitReader) -> Result<Option<Token>> {
        let symbol = self.symbols.read(bits)?;
        if let Ok(byte) = u8::try_from(symbol) {
            return Ok(Some(Token::Literal(byte)));
        }
        if symbol == END_OF_BLOCK {
            return Ok(None);
        }
        let &(first, width) = LENGTHS.get(symbol - FIRST_LENGTH).ok_or(NOT_DEFLATE)?;
        let len = first + bits.take(width)?;
        let &(first, width) = DISTANCES.get(self.distances.read(bits)?).ok_or(NOT_DEFLATE)?;
        Ok(Some(Token::Match(Match { len, distance: first + bits.take(width)? })))
    }

    /// A match must be within deflate's lengths and distances.
    pub fn write_token(&self, bits: &mut BitWriter, token: Token) -> Result<()> {
        match token {
            Token::Literal(byte) => self.symbols.write(bits, byte.into()),
            Token::Match(Match { len, distance }) => {
                write_ranged(bits, &self.symbols, FIRST_LENGTH, &LENGTHS, len)?;
                write_ranged(bits, &self.distances, 0, &DISTANCES, distance)
            }
        }
    }

    pub fn write_end(&self, bits: &mut BitWriter) -> Result<()> {
        self.symbols.write(bits, END_OF_BLOCK)
    }
}

fn write_ranged(
    bits: &mut BitWriter,
    code: &Code,
    first_symbol: usize,
    ranges: &[(u16, u8)],
    value: u16,
) -> Result<()> {
    let index = ranges.partition_point(|&(first, _)| first <= value).checked_sub(1);
    let index = index.ok_or(NOT_DEFLATE)?;
    code.write(bits, first_symbol + index)?;
    let (first, width) = ranges[index];
    bits.put(value - first, width);
    Ok(())
}

/// Appends the text of the stream that `stream` starts with, which must stay within `max` bytes.
pub fn inflate(stream: &[u8], text: &mut Vec<u8>, max: usize) -> Result<()> {
    let bits = &mut BitReader::new(stream);
    let check_len = |text: &[u8]| ensure(text.len() <= max, "a zip member in it is too large");
    loop {
        let header = Header::read(bits)?;
        match &header.codes {
            None => text.extend_from_slice(read_stored(bits)?),
            Some(codes) => {
                while let Some(token) = codes.read_token(bits)? {
                    append(text, token)?;
                    check_len(text)?;
                }
            }
        }
        check_len(text)?;
        if header.is_last {
            return Ok(());
        }
    }
}

fn append(text: &mut Vec<u8>, token: Token) -> Result<()> {
    match token {
        Token::Literal(byte) => text.push(byte),
        Token::Match(Match { len, distance }) => {
            let from = text.len().checked_sub(distance.into()).ok_or(NOT_DEFLATE)?;
            let end = text.len() + usize::from(len);
            // A match may run into its own output.
            while text.len() < end {
                text.extend_from_within(from..text.len().min(from + end - text.len()));
            }
        }
    }
    Ok(())
}
