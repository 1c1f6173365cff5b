//! GF(256) modulo `x^8 + x^4 + x^3 + x + 1`, the field that GFNI multiplies in. Addition is XOR.

use alloc::vec::Vec;

/// For each weight, its products with every low half of a byte, and with every high half.
#[cfg(any(target_arch = "x86_64", target_feature = "simd128"))]
pub static PRODUCTS: [[[u8; 16]; 2]; 256] = {
    let mut table = [[[0; 16]; 2]; 256];
    let mut entry = 0u16;
    while entry < 256 * 16 {
        let [weight, half] = entry.to_le_bytes();
        table[weight as usize][0][half as usize] = mul(weight, half);
        table[weight as usize][1][half as usize] = mul(weight, half << 4);
        entry += 1;
    }
    table
};

/// Multiplies without branches or tables, since shares are secret.
#[inline]
pub const fn mul(mut x: u8, y: u8) -> u8 {
    let (mut product, mut bit) = (0, 0);
    while bit < 8 {
        product ^= x & ((y >> bit) & 1).wrapping_neg();
        x = double(x);
        bit += 1;
    }
    product
}

/// Multiplies by the field's element 2.
#[inline]
pub const fn double(x: u8) -> u8 {
    (x << 1) ^ (0x1b & (x >> 7).wrapping_neg())
}

/// `x^254`: the inverse of any `x` but zero.
pub fn invert(x: u8) -> u8 {
    let power_127 = (0..6).fold(x, |power, _| mul(mul(power, power), x));
    mul(power_127, power_127)
}

/// The value at `x` of the polynomial with these coefficients, the constant first.
pub fn evaluate(coefficients: &[u8], x: u8) -> u8 {
    coefficients.iter().rfold(0, |value, coefficient| mul(value, x) ^ coefficient)
}

/// By Lagrange's formula, the weights that turn a polynomial's values at `points` into that at `x`.
pub fn lagrange(points: &[u8], x: u8) -> Vec<u8> {
    let weight = |&own: &u8| {
        let others = points.iter().filter(|&&other| other != own);
        others.map(|&other| mul(x ^ other, invert(own ^ other))).fold(1, mul)
    };
    points.iter().map(weight).collect()
}

/// Where a stripe's selection is: at 0, 255, 254 and so on, which are no seat's points.
#[expect(clippy::cast_possible_truncation, reason = "a query has at most 6 stripes")]
pub fn secret_point(stripe: usize) -> u8 {
    (stripe as u8).wrapping_neg()
}

/// Where a seat's share is evaluated.
#[expect(clippy::cast_possible_truncation, reason = "a pool has at most 16 seats")]
pub fn point_of(seat: usize) -> u8 {
    seat as u8 + 1
}
