//! Cutting a value into small digits, so that multiplying a ciphertext by it adds little noise.

use super::ring::{self, Poly};

/// The low bits that are rounded away.
pub const DROPPED_BITS: usize = 14;
/// Bits in each of the two digits.
pub const DIGIT_BITS: usize = 18;

/// What each digit stands for.
pub const POWERS: [u64; 2] = [1 << DROPPED_BITS, 1 << (DROPPED_BITS + DIGIT_BITS)];

/// Leaves each coefficient's low digit in `poly`, and its high one in `high`. Both are signed, and
/// at most 2^17 in size.
pub fn split(poly: &mut Poly, high: &mut Poly) {
    for (low, high) in poly.0.iter_mut().zip(&mut high.0) {
        let rounded = (ring::to_signed(*low) + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS;
        let top = (rounded + (1 << (DIGIT_BITS - 1))) >> DIGIT_BITS;
        (*low, *high) = (ring::from_signed(rounded - (top << DIGIT_BITS)), ring::from_signed(top));
    }
}
