//! GF(2^64), modulo x^64 + x^4 + x^3 + x + 1. Any eight bytes are an element, adding is XOR, and a
//! sum of products needs reducing only once.

/// The product of two polynomials, unreduced. It takes the same time whatever they are.
pub fn widening_mul(a: u64, b: u64) -> u128 {
    // Integer products of every fifth bit leave room for carries, which are then masked away.
    const FIFTHS: u128 = 0x2108_4210_8421_0842_1084_2108_4210_8421;
    let part = |word: u64, at: usize| u128::from(word) & (FIFTHS << at);
    let column = |at: usize| {
        let products = (0..5).map(|left| part(a, left) * part(b, (at + 5 - left) % 5));
        products.fold(0, |sum, product| sum ^ product) & (FIFTHS << at)
    };
    (0..5).fold(0, |product, at| product | column(at))
}

#[expect(clippy::cast_possible_truncation, reason = "the high half has been folded in")]
pub fn reduce(wide: u128) -> u64 {
    let fold = |high: u128| high ^ (high << 1) ^ (high << 3) ^ (high << 4);
    let once = fold(wide >> 64);
    (wide ^ once ^ fold(once >> 64)) as u64
}

pub fn mul(a: u64, b: u64) -> u64 {
    reduce(widening_mul(a, b))
}

/// `base`, `base^2` and so on, up to `base^count`.
pub fn powers(base: u64, count: usize) -> Vec<u64> {
    std::iter::successors(Some(base), |&power| Some(mul(power, base))).take(count).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    fn bit_by_bit(a: u64, b: u64) -> u64 {
        (0..64)
            .rev()
            .fold(0, |sum: u64, bit| (sum << 1) ^ ((sum >> 63) * 0x1b) ^ (((b >> bit) & 1) * a))
    }

    #[test]
    fn products_agree_with_the_definition() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let pairs = (0..2000).map(|_| rng.random()).chain([(u64::MAX, u64::MAX), (0, 5)]);
        pairs.for_each(|(a, b)| assert_eq!(mul(a, b), bit_by_bit(a, b)));
    }

    #[test]
    fn the_modulus_is_irreducible() {
        // Squaring brings x back after exactly 64 steps only if a factor has degree 64.
        let squares = std::iter::successors(Some(2), |&power| Some(mul(power, power)));
        assert_eq!(squares.skip(1).take(64).position(|power| power == 2), Some(63));
    }
}
