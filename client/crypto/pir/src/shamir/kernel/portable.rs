//! The kernel for any processor, and the reference for the others.

use super::{Rows, Strip, Weights};
use crate::shamir::field;

/// Horner's rule over the weights' bits needs only doubling and XOR, which compilers vectorise.
pub fn accumulate(sums: &mut [Strip], rows: Rows<'_>, weights: &[Weights]) {
    for (at, sums) in sums.chunks_exact_mut(weights.len()).enumerate() {
        for (sum, weights) in sums.iter_mut().zip(weights) {
            let mut total = Strip::ZERO;
            for bit in (0..8).rev() {
                total.0.iter_mut().for_each(|byte| *byte = field::double(*byte));
                for (row, weight) in rows.iter().zip(weights) {
                    if (weight >> bit) & 1 == 1 {
                        add(&mut total, &row[at]);
                    }
                }
            }
            add(sum, &total.0);
        }
    }
}

#[inline]
fn add(sum: &mut Strip, bytes: &[u8; super::STRIP_LEN]) {
    for (sum, byte) in sum.0.iter_mut().zip(bytes) {
        *sum ^= byte;
    }
}
