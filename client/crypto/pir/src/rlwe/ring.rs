//! The ring `Z_q[X] / (X^2048 + 1)`. Nothing here branches on a value, since some are secret.

/// Coefficients in a polynomial.
pub const DEGREE: usize = 2048;
pub const MODULUS_BITS: usize = 50;
/// How far the modulus lies below 2^50, and so 2^50 modulo it.
pub const GAP: u64 = 16383;
/// The prime q. Four times it still fits the 52 bits of an IFMA operand.
pub const MODULUS: u64 = (1 << MODULUS_BITS) - GAP;
pub const MODULUS_MASK: u64 = (1 << MODULUS_BITS) - 1;

pub const PLAIN_BITS: usize = 16;
/// Bytes of a record that one polynomial holds.
pub const PLAIN_LEN: usize = DEGREE * PLAIN_BITS / 8;
/// The factor that lifts a plaintext clear of the noise: q / 2^16, rounded.
pub const SCALE: u64 = 1 << (MODULUS_BITS - PLAIN_BITS);

/// Coefficients or NTT values, each below the modulus.
#[derive(Clone, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Poly(pub [u64; DEGREE]);

impl Poly {
    pub const ZERO: Self = Self([0; DEGREE]);

    /// Reads up to [`PLAIN_LEN`] bytes as signed 16-bit coefficients, padded with zeros.
    /// Signed ones halve the noise that a record can cause.
    pub fn read_plain(&mut self, bytes: &[u8]) {
        let (pairs, odd) = bytes.as_chunks();
        for (coefficient, pair) in self.0.iter_mut().zip(pairs) {
            *coefficient = from_signed(i16::from_le_bytes(*pair).into());
        }
        if let Some([next, padding @ ..]) = self.0.get_mut(pairs.len()..) {
            *next = odd.first().map_or(0, |&byte| byte.into());
            padding.fill(0);
        }
    }
}

/// A polynomial with a cache line after it, so that neighbours in an array fall into different
/// sets of the cache.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct Staggered {
    pub poly: Poly,
    gap: [u64; 8],
}

impl Staggered {
    pub const ZERO: Self = Self { poly: Poly::ZERO, gap: [0; 8] };
}

/// The residue of a number between -q and q.
#[inline]
pub const fn from_signed(value: i64) -> u64 {
    value.cast_unsigned().wrapping_add((value >> 63).cast_unsigned() & MODULUS)
}

/// The number nearest zero with this residue.
#[inline]
pub const fn to_signed(residue: u64) -> i64 {
    let negative = (MODULUS / 2).wrapping_sub(residue).cast_signed() >> 63;
    residue.wrapping_sub(negative.cast_unsigned() & MODULUS).cast_signed()
}

#[inline]
pub const fn add(x: u64, y: u64) -> u64 {
    sub(x.wrapping_add(y), MODULUS)
}

#[inline]
pub const fn sub(x: u64, y: u64) -> u64 {
    from_signed(x.wrapping_sub(y).cast_signed())
}

#[inline]
pub const fn mul(x: u64, y: u64) -> u64 {
    reduce(x as u128 * y as u128)
}

/// The residue of a number below 2^114.
#[inline]
#[expect(clippy::cast_possible_truncation, reason = "splits numbers at bit 50")]
pub const fn reduce(wide: u128) -> u64 {
    let folded = ((wide >> MODULUS_BITS) as u64) as u128 * GAP as u128;
    let folded = folded.wrapping_add((wide as u64 & MODULUS_MASK) as u128);
    add(((folded >> MODULUS_BITS) as u64).wrapping_mul(GAP), folded as u64 & MODULUS_MASK)
}
