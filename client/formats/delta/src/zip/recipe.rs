//! What it takes, besides the text, to write a deflate stream again bit for bit.
//!
//! ```text
//! recipe = level length (header count)* miss*     `length` bytes of blocks
//! miss   = hits 0 | hits length distance          a literal or a match, after right guesses
//! ```
//!
//! A header is the block's own bits, padded to a byte. It is followed by the block's number of
//! tokens, or of bytes if it is stored. The misses of two versions are mostly the same, so recipes
//! diff well even when another compressor than zlib leaves many.
//!
//! A forged recipe cannot make a loop here run on, because every turn uses up recipe or text.

use super::MAX_MEMBER;
use super::bits::{BitReader, BitWriter};
use super::deflate::{self, Header, MAX_DISTANCE, MAX_MATCH, Match, Token};
use super::huffman::NOT_DEFLATE;
use super::predictor::{Level, Predictor};
use crate::error::{Result, ensure};
use crate::wire;
use alloc::{vec, vec::Vec};

/// How much text the levels are compared on.
const TRIAL_LEN: usize = 128 << 10;

/// The longest recipe. A contrived stream's can be many times longer than its text.
const MAX_RECIPE: usize = MAX_MEMBER / 2;

pub struct Expanded {
    pub text: Vec<u8>,
    pub recipe: Vec<u8>,
    pub level: Level,
    /// Where the deflate stream ended.
    pub stream_len: usize,
}

impl Expanded {
    /// Takes apart the stream that `stream` starts with, at the best level unless one is given.
    ///
    /// The inflated bytes are taken from `room` even on failure, so that many zip bombs cost no
    /// more work than one.
    pub fn new(stream: &[u8], level: Option<Level>, room: &mut usize) -> Result<Self> {
        let mut text = Vec::new();
        let inflated = deflate::inflate(stream, &mut text, MAX_MEMBER.min(*room));
        *room = room.saturating_sub(text.len());
        inflated?;

        let level = level.map_or_else(|| best_level(stream, &text), Ok)?;
        let compared = Comparison::of(stream, &text, level, usize::MAX)?;
        let mut recipe = vec![level.into()];
        wire::put_len(&mut recipe, compared.blocks.len());
        recipe.extend(compared.blocks);
        recipe.extend(compared.misses);
        *room = room.checked_sub(recipe.len()).ok_or(super::TOO_LARGE)?;
        Ok(Self { text, recipe, level, stream_len: compared.stream_len })
    }
}

fn best_level(stream: &[u8], text: &[u8]) -> Result<Level> {
    let mut best = (usize::MAX, Level::ALL[0]);
    for level in Level::ALL {
        let misses = Comparison::of(stream, text, level, TRIAL_LEN)?.misses.len();
        if misses < best.0 {
            best = (misses, level);
        }
        if misses == 0 {
            break;
        }
    }
    Ok(best.1)
}

/// A stream's block headers, and the tokens that the predictor did not guess.
#[derive(Default)]
struct Comparison {
    blocks: Vec<u8>,
    misses: Vec<u8>,
    stream_len: usize,
}

impl Comparison {
    /// Compares `stream` with the guesses, and stops early once past `stop` bytes of its `text`.
    fn of(stream: &[u8], text: &[u8], level: Level, stop: usize) -> Result<Self> {
        let (bits, mut predictor) = (&mut BitReader::new(stream), Predictor::new(text, level));
        let (mut compared, mut hits) = (Self::default(), 0);
        loop {
            let (start, mut copy) = (bits.clone(), BitWriter::default());
            let header = Header::read(bits)?;
            copy.put_between(start, bits)?;
            compared.blocks.append(copy.aligned());

            let mut count = 0;
            if let Some(codes) = &header.codes {
                while let Some(token) = codes.read_token(bits)? {
                    if predictor.guess() == Some(token) {
                        hits += 1;
                    } else {
                        compared.put_miss(core::mem::take(&mut hits), token)?;
                    }
                    predictor.pass(token);
                    count += 1;
                    if predictor.position() > stop {
                        return Ok(compared);
                    }
                }
            } else {
                count = deflate::read_stored(bits)?.len();
                predictor.pass_stored(count);
            }
            wire::put_len(&mut compared.blocks, count);
            compared.check_len()?;
            if header.is_last {
                return Ok(Self { stream_len: bits.bytes_read(), ..compared });
            }
        }
    }

    fn put_miss(&mut self, hits: usize, token: Token) -> Result<()> {
        wire::put_len(&mut self.misses, hits);
        match token {
            Token::Literal(_) => self.misses.push(0),
            Token::Match(Match { len, distance }) => {
                wire::put_number(&mut self.misses, len.into());
                wire::put_number(&mut self.misses, distance.into());
            }
        }
        self.check_len()
    }

    fn check_len(&self) -> Result<()> {
        ensure(
            self.blocks.len() + self.misses.len() <= MAX_RECIPE,
            "a zip member in it is too large",
        )
    }
}

/// Writes the deflate stream of `text`, which must stay within `max` bytes.
pub fn rebuild(text: &[u8], mut recipe: &[u8], max: usize) -> Result<Vec<u8>> {
    let mut predictor = Predictor::new(text, wire::byte(&mut recipe)?.try_into()?);
    let blocks_len = wire::len(&mut recipe, MAX_RECIPE)?;
    let mut blocks = wire::take(&mut recipe, blocks_len)?;
    let mut misses = Misses::new(recipe)?;
    let out = &mut BitWriter::default();
    let check_len = |len| ensure(len <= max, "it makes more than the version's size");
    loop {
        let mut bits = BitReader::new(blocks);
        let header = Header::read(&mut bits)?;
        out.put_between(BitReader::new(blocks), &bits)?;
        wire::take(&mut blocks, bits.bytes_read())?;

        let count = wire::len(&mut blocks, predictor.rest().len())?;
        if let Some(codes) = &header.codes {
            for _ in 0..count {
                let token = misses.next_token(&mut predictor)?;
                codes.write_token(out, token)?;
                predictor.pass(token);
                check_len(out.whole_bytes())?;
            }
            codes.write_end(out)?;
        } else {
            deflate::write_stored(out, &predictor.rest()[..count])?;
            predictor.pass_stored(count);
        }
        check_len(out.whole_bytes())?;
        if header.is_last {
            [blocks, misses.rest, predictor.rest()]
                .into_iter()
                .try_for_each(wire::ensure_used_up)?;
            check_len(out.aligned().len())?;
            return Ok(core::mem::take(out.aligned()));
        }
    }
}

struct Misses<'a> {
    rest: &'a [u8],
    /// How many right guesses come before the next miss.
    hits: usize,
}

impl<'a> Misses<'a> {
    fn new(mut rest: &'a [u8]) -> Result<Self> {
        let hits = if rest.is_empty() { usize::MAX } else { wire::len(&mut rest, MAX_MEMBER)? };
        Ok(Self { rest, hits })
    }

    fn next_token(&mut self, predictor: &mut Predictor) -> Result<Token> {
        let guess = predictor.guess().ok_or(NOT_DEFLATE)?;
        if let Some(hits) = self.hits.checked_sub(1) {
            self.hits = hits;
            return Ok(guess);
        }
        let text = predictor.rest();
        let token = match self.number(text.len().min(MAX_MATCH.into()))? {
            0 => Token::Literal(text[0]),
            len => Token::Match(Match { len, distance: self.number(MAX_DISTANCE.into())? }),
        };
        *self = Self::new(self.rest)?;
        Ok(token)
    }

    fn number(&mut self, max: usize) -> Result<u16> {
        wire::len(&mut self.rest, max)?.try_into().or(Err(NOT_DEFLATE))
    }
}
