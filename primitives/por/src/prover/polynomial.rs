//! Chunks as polynomials: each 31 bytes are a little-endian coefficient, the constant one first.

use alloc::vec::Vec;

use ark_bls12_381::Fr;
use ark_ff::{AdditiveGroup, BigInt, Field};

use crate::COEFFICIENT_LEN;

/// A weighted sum of chunks. It is only as long as the longest, so short records cost little.
#[derive(Default)]
pub(super) struct Polynomial(Vec<Fr>);

impl Polynomial {
    /// Adds `weight` times a chunk.
    pub fn add(&mut self, weight: u128, chunk: &[u8]) {
        let len = chunk.len().div_ceil(COEFFICIENT_LEN).max(self.0.len());
        self.0.resize(len, Fr::ZERO);
        let weight = Fr::from(weight) * radix();
        for (sum, coefficient) in self.0.iter_mut().zip(coefficients_over_radix(chunk)) {
            *sum += coefficient * weight;
        }
    }

    /// The coefficients, the constant one first.
    pub fn coefficients(&self) -> &[Fr] {
        &self.0
    }

    /// Divides by `X - point`. Gives the quotient, and the remainder, which is the value there.
    pub fn divide(mut self, point: Fr) -> (Self, Fr) {
        let mut carry = Fr::ZERO;
        for coefficient in self.0.iter_mut().rev() {
            (*coefficient, carry) = (carry, carry * point + *coefficient);
        }
        (self, carry)
    }
}

/// A chunk's value at the point whose powers are given.
pub(super) fn evaluate(chunk: &[u8], powers: &[Fr]) -> Fr {
    let terms = coefficients_over_radix(chunk).zip(powers);
    terms.map(|(coefficient, power)| coefficient * power).sum::<Fr>() * radix()
}

/// A chunk's coefficients, each divided by [`radix`].
///
/// Taking the bytes as if they were in Montgomery form already saves half the multiplications.
fn coefficients_over_radix(chunk: &[u8]) -> impl Iterator<Item = Fr> {
    let (whole, rest) = chunk.as_chunks::<COEFFICIENT_LEN>();
    whole.iter().map(|bytes| read(bytes)).chain((!rest.is_empty()).then(|| read(rest)))
}

#[inline(always)]
fn read(bytes: &[u8]) -> Fr {
    let mut limbs = [[0; 8]; 4];
    limbs.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
    Fr::new_unchecked(BigInt(limbs.map(u64::from_le_bytes)))
}

/// The factor by which a scalar's Montgomery form exceeds it.
fn radix() -> Fr {
    Fr::from(2u8).pow([256])
}
