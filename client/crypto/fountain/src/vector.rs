//! Vectors over GF(2), 64 bits to a word.

use std::ops::{BitXorAssign, Range};

/// A choice among blocks, or among rows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Vector {
    len: usize,
    /// The bits from `len` on are zero.
    words: Vec<u64>,
}

impl Vector {
    /// The vector that selects nothing.
    pub fn zero(len: usize) -> Self {
        Self { len, words: vec![0; len.div_ceil(64)] }
    }

    /// The vector that selects `at` alone, which is below `len`.
    pub fn unit(len: usize, at: usize) -> Self {
        let mut unit = Self::zero(len);
        unit.words[at / 64] = 1 << (at % 64);
        unit
    }

    /// The first `len` bits of `bytes`, the lowest bit of each byte first. Missing ones are zero.
    pub fn from_bytes(len: usize, bytes: &[u8]) -> Self {
        let mut vector = Self::zero(len);
        for (at, &byte) in bytes.iter().enumerate().take(len.div_ceil(8)) {
            let used = u8::MAX >> (8 * at + 8).saturating_sub(len);
            vector.words[at / 8] |= u64::from(byte & used) << (at % 8 * 8);
        }
        vector
    }

    /// Undoes [`Self::from_bytes`].
    pub fn to_bytes(&self) -> Vec<u8> {
        self.words.iter().flat_map(|word| word.to_le_bytes()).take(self.len.div_ceil(8)).collect()
    }

    /// The positions that it selects, rising.
    pub fn ones(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(|(at, &word)| {
            let left = |word: u64| (word != 0).then_some(word);
            std::iter::successors(left(word), move |word| left(word & (word - 1)))
                .map(move |word| 64 * at + word.trailing_zeros() as usize)
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn get(&self, at: usize) -> bool {
        self.words[at / 64] >> (at % 64) & 1 == 1
    }

    /// The 32 bits from `32 * at` on, lowest byte first.
    pub(crate) fn half_word(&self, at: usize) -> [u8; 4] {
        self.words[at / 2].to_le_bytes().as_chunks().0[at % 2]
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        let mut slice = Self::zero(range.len());
        for (to, from) in range.enumerate() {
            slice.words[to / 64] |= u64::from(self.get(from)) << (to % 64);
        }
        slice
    }
}

impl BitXorAssign<&Self> for Vector {
    fn bitxor_assign(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word ^= other);
    }
}
