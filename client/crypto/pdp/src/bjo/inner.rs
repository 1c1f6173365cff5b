//! The inner code: a round's answer is one random linear function of all the words it covers.
//!
//! Word `j` of row `i` has the coefficient `a_i·b_j`, both of 128 bits. A change goes unnoticed
//! with a chance of 2^-127, and a word costs only two machine multiplications.

use std::collections::BTreeSet;

use ark_bls12_381::Fr;
use ark_ff::BigInt;

use crate::{
    limits::BJO_ROUND_BLOCKS,
    sample,
    stream::{Seed, Stream},
    wire::{narrow, words},
};

/// The segments of parity in a round.
const ROUND_SEGMENTS: usize = 64;

const ROW_WORDS: usize = 512;

pub(super) struct Round {
    seed: Seed,
    /// Each `b_j`, as its low and its high word.
    columns: Vec<[u64; 2]>,
}

impl Round {
    pub fn new(seed: Seed) -> Self {
        let bytes = Stream::new("tacet pdp bjo columns v1", seed).bytes::<{ 16 * ROW_WORDS }>();
        Self { seed, columns: Vec::from_iter(words(&bytes)).as_chunks().0.into() }
    }

    /// The blocks that it covers, out of `total`.
    pub fn blocks(&self, total: usize) -> BTreeSet<usize> {
        let mut stream = Stream::new("tacet pdp bjo blocks v1", self.seed);
        sample::by_index(&mut stream, total, BJO_ROUND_BLOCKS as usize)
    }

    /// The segments of parity that it covers, out of `total`.
    pub fn segments(&self, total: usize) -> BTreeSet<usize> {
        let mut stream = Stream::new("tacet pdp bjo segments v1", self.seed);
        sample::by_index(&mut stream, total, ROUND_SEGMENTS)
    }

    /// What the item at `index` adds to the answer.
    pub fn share(&self, index: usize, words: &[u64]) -> Fr {
        let rows = words.chunks(ROW_WORDS);
        let mut stream = Stream::new("tacet pdp bjo rows v1", (self.seed, narrow(index)));
        let weights = stream.weights(rows.len());
        rows.zip(weights).map(|(row, weight)| self.fold(row) * Fr::from(weight)).sum()
    }

    /// `Σ b_j·word_j`, summed as an integer: it stays below 2^201.
    fn fold(&self, row: &[u64]) -> Fr {
        let (mut low, mut high) = ([0; 3], [0; 3]);
        for (&word, &[by_low, by_high]) in row.iter().zip(&self.columns) {
            accumulate(&mut low, word, by_low);
            accumulate(&mut high, word, by_high);
        }
        let (second, carry) = low[1].overflowing_add(high[0]);
        let (third, carry) = low[2].carrying_add(high[1], carry);
        Fr::new(BigInt([low[0], second, third, high[2] + u64::from(carry)]))
    }
}

#[inline(always)]
fn accumulate(sum: &mut [u64; 3], a: u64, b: u64) {
    let (low, high) = a.carrying_mul(b, 0);
    let (first, carry) = sum[0].overflowing_add(low);
    let (second, carry) = sum[1].carrying_add(high, carry);
    *sum = [first, second, sum[2].wrapping_add(carry.into())];
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integer_sum_agrees_with_the_field() {
        let (round, row) = (Round::new([3; 32]), [u64::MAX; ROW_WORDS]);
        let column = |&[low, high]: &[u64; 2]| Fr::new(BigInt([low, high, 0, 0]));
        let columns: Fr = round.columns.iter().map(column).sum();
        assert_eq!(round.fold(&row), columns * Fr::from(u64::MAX));
    }
}
