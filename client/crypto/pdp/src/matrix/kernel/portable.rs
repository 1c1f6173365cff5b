//! The loops that all kernels share. `times` is the carry-less multiplication.

use crate::{matrix::field::reduce, wire::words};

#[inline(always)]
pub fn multiply_with(record: &[u8], x: &[u64], times: impl Fn(u64, u64) -> u128) -> Vec<u64> {
    let mut y = Vec::new();
    for row in record.chunks(8 * x.len()) {
        let mut sum = 0;
        for (word, &factor) in words(row).zip(x) {
            sum ^= times(word, factor);
        }
        y.push(reduce(sum));
    }
    y
}

#[inline(always)]
pub fn add_rows_with(
    sums: &mut [u128],
    record: &[u8],
    weights: &[u64],
    times: impl Fn(u64, u64) -> u128,
) {
    for (row, &weight) in record.chunks(8 * sums.len()).zip(weights) {
        for (sum, word) in sums.iter_mut().zip(words(row)) {
            *sum ^= times(word, weight);
        }
    }
}
