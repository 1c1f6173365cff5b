//! The three distributions that a query draws from.

use super::ring::{DEGREE, MODULUS, MODULUS_MASK, Poly, from_signed};
use crate::random::{self, Seed};

/// A noise coefficient is the difference of two counts of this many coin flips.
pub const ETA: u32 = 21;

/// The public `a` of `row`, uniform and taken to be in NTT form already. Every query has the same.
///
/// Each row has its own: the difference of two rows under one `a` would show their messages.
pub fn uniform(row: usize, a: &mut Poly) {
    let mut stream = random::stream(&Seed::default(), "tacet rlwe a", row);
    fill(&mut stream, a, |word| word & MODULUS_MASK);
    for value in &mut a.0 {
        while *value >= MODULUS {
            let mut word = [0; 8];
            stream.fill(&mut word);
            *value = u64::from_le_bytes(word) & MODULUS_MASK;
        }
    }
}

/// The secret: coefficients uniform on -1, 0 and 1, to within 2^-62.
pub fn ternary(key: &Seed, secret: &mut Poly) {
    fill(&mut random::stream(key, "tacet rlwe secret", 0), secret, |word| {
        from_signed((((word >> 2) * 3) >> 62).cast_signed() - 1)
    });
}

/// The noise of `row`: centred binomial coefficients.
pub fn noise(key: &Seed, row: usize, noise: &mut Poly) {
    // Counting the heads of 2 x ETA flips and taking away ETA gives the same distribution.
    fill(&mut random::stream(key, "tacet rlwe noise", row), noise, |word| {
        let heads = (word >> (64 - 2 * ETA)).count_ones();
        from_signed(i64::from(heads) - i64::from(ETA))
    });
}

// Not inlined, or its buffer would take up stack in every frame of rayon's recursion.
#[inline(never)]
fn fill(stream: &mut blake3::OutputReader, poly: &mut Poly, shape: impl Fn(u64) -> u64) {
    let mut words = [[0; 8]; DEGREE];
    stream.fill(words.as_flattened_mut());
    for (value, word) in poly.0.iter_mut().zip(&words) {
        *value = shape(u64::from_le_bytes(*word));
    }
}
