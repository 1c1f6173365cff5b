//! Chunks as polynomials: each 31 bytes are a little-endian coefficient, the constant one first.

use ark_bls12_381::Fr;
use ark_ff::{BigInt, Field};

use crate::COEFFICIENT_LEN;

/// A chunk's value at the point whose powers are given.
pub(super) fn evaluate(chunk: &[u8], powers: &[Fr]) -> Fr {
    // Taking the bytes as if they were in Montgomery form saves half the multiplications, and
    // divides the sum by that form's radix.
    let terms = coefficients(chunk).zip(powers);
    let sum: Fr = terms.map(|(limbs, power)| Fr::new_unchecked(BigInt(limbs)) * power).sum();
    sum * Fr::from(2u8).pow([256])
}

/// A chunk's coefficients, each as little-endian limbs.
pub(crate) fn coefficients(chunk: &[u8]) -> impl Iterator<Item = [u64; 4]> {
    let (whole, rest) = chunk.as_chunks::<COEFFICIENT_LEN>();
    whole.iter().map(|bytes| read(bytes)).chain((!rest.is_empty()).then(|| read(rest)))
}

#[inline(always)]
fn read(bytes: &[u8]) -> [u64; 4] {
    let mut limbs = [[0; 8]; 4];
    limbs.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
    limbs.map(u64::from_le_bytes)
}
