//! Weighted sums of chunks, each read as a polynomial.

use alloc::vec::Vec;

use ark_bls12_381::Fr;
use ark_ff::{AdditiveGroup, BigInt, Field};

use crate::{COEFFICIENT_LEN, owner::chunk::coefficients};

/// A weighted sum of chunks. It is only as long as the longest, so short records cost little.
pub(super) struct Polynomial(Vec<Fr>);

impl Polynomial {
    /// The sum of `weight·chunk`. Each coefficient is summed as an integer, and reduced once.
    pub fn weighted_sum(terms: impl Iterator<Item = (u128, impl AsRef<[u8]>)>) -> Self {
        let mut sums = Vec::new();
        for (weight, chunk) in terms {
            let chunk = chunk.as_ref();
            sums.resize(chunk.len().div_ceil(COEFFICIENT_LEN).max(sums.len()), Sum::default());
            sums.iter_mut()
                .zip(coefficients(chunk))
                .for_each(|(sum, limbs)| sum.add(weight, limbs));
        }
        let base = Fr::from(2u8).pow([192]);
        Self(sums.iter().map(|sum| sum.reduce(base)).collect())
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

/// A little-endian integer, with room for 2^72 products of a weight and a coefficient.
#[derive(Clone, Default)]
struct Sum([u64; 7]);

impl Sum {
    #[inline(always)]
    fn add(&mut self, weight: u128, coefficient: [u64; 4]) {
        for (shift, half) in weight.to_le_bytes().as_chunks().0.iter().enumerate() {
            let (half, mut carry) = (u64::from_le_bytes(*half), 0);
            for (at, limb) in self.0[shift..].iter_mut().enumerate() {
                let factor = coefficient.get(at).copied().unwrap_or(0);
                (*limb, carry) = factor.carrying_mul_add(half, *limb, carry);
            }
        }
    }

    /// `base` is 2^192.
    fn reduce(&self, base: Fr) -> Fr {
        let [a, b, c, d, e, f, g] = self.0;
        let digits = [[g, 0, 0, 0], [d, e, f, 0], [a, b, c, 0]];
        digits.into_iter().fold(Fr::ZERO, |sum, digit| sum * base + Fr::new(BigInt(digit)))
    }
}

#[cfg(test)]
mod tests {
    use ark_ff::PrimeField;

    use super::*;

    #[test]
    fn sums_carry_through_every_limb() {
        let chunk = [0xff; COEFFICIENT_LEN];
        let sum = Polynomial::weighted_sum(core::iter::repeat_n((u128::MAX, &chunk[..]), 1000));
        let term = Fr::from_le_bytes_mod_order(&chunk) * Fr::from(u128::MAX);
        assert_eq!(sum.coefficients(), [term * Fr::from(1000u32)]);
    }
}
