//! The roots of unity that the NTT multiplies by, worked out at compile time.

use super::ring::{DEGREE, MODULUS, mul};

/// A primitive 4096th root of unity. It fixes the NTT, and so is part of the wire format.
pub const ROOT: u64 = power(11, (MODULUS - 1) / (2 * DEGREE as u64));
const _: () = assert!(power(ROOT, DEGREE as u64) == MODULUS - 1);

/// The inverse transform ends by multiplying with this.
pub const DEGREE_INVERSE: u64 = power(DEGREE as u64, MODULUS - 2);

pub static FORWARD: Twiddles = Twiddles::of(ROOT);
pub static INVERSE: Twiddles = Twiddles::of(power(ROOT, MODULUS - 2));

/// A stage that works on `n` blocks uses entry `n + i` for block `i`.
#[repr(C, align(64))]
pub struct Twiddles {
    /// Powers of a root, with the exponents in bit-reversed order.
    pub factors: [u64; DEGREE],
    /// The [`quotient`] of each factor.
    pub quotients: [u64; DEGREE],
}

impl Twiddles {
    const fn of(root: u64) -> Self {
        let mut table = Self { factors: [0; DEGREE], quotients: [0; DEGREE] };
        let (mut exponent, mut factor) = (0, 1);
        while exponent < DEGREE {
            let entry = exponent.reverse_bits() >> (usize::BITS - DEGREE.ilog2());
            table.factors[entry] = factor;
            table.quotients[entry] = quotient(factor);
            factor = mul(factor, root);
            exponent += 1;
        }
        table
    }
}

/// `factor / q` with 52 fractional bits, which lets Shoup's multiplication skip the division.
#[expect(clippy::cast_possible_truncation, reason = "a factor is below q")]
pub const fn quotient(factor: u64) -> u64 {
    (((factor as u128) << 52) / MODULUS as u128) as u64
}

pub const fn power(mut base: u64, mut exponent: u64) -> u64 {
    let mut product = 1;
    while exponent > 0 {
        if exponent & 1 == 1 {
            product = mul(product, base);
        }
        base = mul(base, base);
        exponent >>= 1;
    }
    product
}
