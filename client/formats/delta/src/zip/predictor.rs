//! Guesses each token of a deflate stream from its text, by choosing as zlib does.
//!
//! Most containers are written with zlib, and then every guess is right. Stored recipes depend on
//! these guesses: a change to any of them is a new format.

use super::deflate::{MAX_DISTANCE, MAX_MATCH, MIN_MATCH, Match, Token};
use crate::anchors::common_prefix;
use crate::error::Error;
use alloc::{vec, vec::Vec};

const HASH_BITS: usize = 15;
const HISTORY: usize = MAX_DISTANCE as usize;
/// zlib keeps this much of its history free for the bytes ahead.
const REACH: usize = HISTORY - (MAX_MATCH + MIN_MATCH + 1) as usize;
/// zlib drops a match of three bytes from further back, since it codes longer than three literals.
const SHORT_MATCH_REACH: u16 = 4096;

/// Searching pauses while it has tried more positions than this for each byte passed, so that a
/// contrived text cannot make it slow.
const TRIES_PER_BYTE: usize = 128;
const FIRST_TRIES: usize = 1 << 12;

/// One of zlib's levels, 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level(u8);

impl Level {
    /// The likeliest first.
    pub const ALL: [Self; 9] =
        [Self(6), Self(9), Self(1), Self(5), Self(2), Self(3), Self(4), Self(7), Self(8)];

    fn tuning(self) -> Tuning {
        let (good, lazy, nice, tries) = match self.0 {
            1 => (4, 4, 8, 4),
            2 => (4, 5, 16, 8),
            3 => (4, 6, 32, 32),
            4 => (4, 4, 16, 16),
            5 => (8, 16, 32, 32),
            6 => (8, 16, 128, 128),
            7 => (8, 32, 128, 256),
            8 => (32, 128, 258, 1024),
            _ => (32, 258, 258, 4096),
        };
        Tuning { is_greedy: self.0 <= 3, good, lazy, nice, tries }
    }
}

impl TryFrom<u8> for Level {
    type Error = Error;

    fn try_from(level: u8) -> Result<Self, Error> {
        let known = (1..=9).contains(&level).then_some(Self(level));
        known.ok_or(Error::Damaged("it names an unknown deflate level"))
    }
}

impl From<Level> for u8 {
    fn from(level: Level) -> Self {
        level.0
    }
}

struct Tuning {
    /// Takes the first match, without looking for a better one a byte later.
    is_greedy: bool,
    /// Beating a match this long gets a quarter of the tries.
    good: u16,
    /// A match this long is taken at once. When greedy, longer ones are not indexed inside.
    lazy: u16,
    /// A match this long ends the search.
    nice: u16,
    tries: usize,
}

pub struct Predictor<'a> {
    text: &'a [u8],
    tuning: Tuning,
    position: usize,
    /// Positions before this are indexed, or were passed over.
    indexed: usize,
    /// The last position with each hash. As in zlib, 0 means none.
    heads: Vec<u32>,
    /// For each recent position, the one before it with the same hash.
    links: Vec<u32>,
    /// The better match that made the last guess a literal, and where it starts.
    deferred: Option<(usize, Match)>,
    tried: usize,
}

impl<'a> Predictor<'a> {
    pub fn new(text: &'a [u8], level: Level) -> Self {
        Self {
            text,
            tuning: level.tuning(),
            position: 0,
            indexed: 0,
            heads: vec![0; 1 << HASH_BITS],
            links: vec![0; HISTORY.min(text.len())],
            deferred: None,
            tried: 0,
        }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    /// The text that no token has covered yet.
    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.position..]
    }

    /// `None` at the end of the text.
    pub fn guess(&mut self) -> Option<Token> {
        let literal = Token::Literal(*self.rest().first()?);
        let deferred = self.deferred.take().filter(|(at, _)| *at == self.position);
        let found = deferred.map(|(_, found)| found);
        let Some(found) = found.or_else(|| self.longer_match(self.position, MIN_MATCH - 1)) else {
            return Some(literal);
        };
        if self.tuning.is_greedy {
            return Some(Token::Match(found));
        }
        if found.len == MIN_MATCH && found.distance > SHORT_MATCH_REACH {
            return Some(literal);
        }
        if found.len < self.tuning.lazy
            && let Some(better) = self.longer_match(self.position + 1, found.len)
        {
            self.deferred = Some((self.position + 1, better));
            return Some(literal);
        }
        Some(Token::Match(found))
    }

    /// Moves past the true token, which must lie within the text.
    pub fn pass(&mut self, token: Token) {
        if self.tuning.is_greedy && token.len() > self.tuning.lazy.into() {
            self.index_through(self.position);
            self.indexed = self.position + token.len();
        }
        self.position += token.len();
    }

    /// Moves past a stored block, which must lie within the text.
    pub fn pass_stored(&mut self, len: usize) {
        self.position += len;
    }

    fn index_through(&mut self, last: usize) {
        for at in self.indexed..=last {
            let Some(&[a, b, c]) = self.text.get(at..at + 3) else { break };
            let hash = usize::from(a) << 10 ^ usize::from(b) << 5 ^ usize::from(c);
            let head = &mut self.heads[hash % (1 << HASH_BITS)];
            self.links[at % HISTORY] = core::mem::replace(head, u32::try_from(at).unwrap_or(0));
        }
        self.indexed = self.indexed.max(last + 1);
    }

    /// The nearest of the longest matches at `at` that beat `to_beat` bytes.
    fn longer_match(&mut self, at: usize, to_beat: u16) -> Option<Match> {
        self.index_through(at);
        let ahead = &self.text[at..self.text.len().min(at + usize::from(MAX_MATCH))];
        let mut best_len = usize::from(to_beat);
        if ahead.len() <= best_len || self.tried > FIRST_TRIES + TRIES_PER_BYTE * at {
            return None;
        }
        let tries = self.tuning.tries / if to_beat >= self.tuning.good { 4 } else { 1 };
        let enough = ahead.len().min(self.tuning.nice.into());

        let (mut best_distance, mut candidate) = (None, at);
        for attempt in 0..tries {
            candidate = self.links[candidate % HISTORY] as usize;
            // zlib lets its first try reach one byte further.
            if candidate == 0 || at - candidate > REACH - usize::from(attempt > 0) {
                break;
            }
            self.tried += 1;
            let earlier = &self.text[candidate..];
            if earlier[best_len - 1..=best_len] != ahead[best_len - 1..=best_len] {
                continue;
            }
            let len = common_prefix(earlier, ahead);
            self.tried += len / 16;
            if len > best_len {
                (best_len, best_distance) = (len, Some(at - candidate));
                if len >= enough {
                    break;
                }
            }
        }
        Some(Match { len: best_len.try_into().ok()?, distance: best_distance?.try_into().ok()? })
    }
}
