//! The kernel for any processor, and the reference for the others.

use super::{Kernel, Term};
use crate::rlwe::ring::{self, Ciphertext, DEGREE, MODULUS, Poly};
use crate::rlwe::twiddles::{DEGREE_INVERSE, FORWARD, INVERSE, Twiddles};

pub const KERNEL: Kernel = Kernel { forward, inverse, accumulate };

fn forward(poly: &mut Poly) {
    for level in 0..DEGREE.ilog2() {
        stage(poly, 1 << level, &FORWARD, |x, y, twiddle| {
            let product = twiddle.times(y);
            (ring::add(x, product), ring::sub(x, product))
        });
    }
}

fn inverse(poly: &mut Poly) {
    for level in (0..DEGREE.ilog2()).rev() {
        stage(poly, 1 << level, &INVERSE, |x, y, twiddle| {
            (ring::add(x, y), twiddle.times(ring::sub(x, y)))
        });
    }
    for value in &mut poly.0 {
        *value = ring::mul(*value, DEGREE_INVERSE);
    }
}

/// Cuts the polynomial into `blocks`, and pairs each block's two halves through `butterfly`.
fn stage(
    poly: &mut Poly,
    blocks: usize,
    table: &Twiddles,
    butterfly: impl Fn(u64, u64, Twiddle) -> (u64, u64),
) {
    for (entry, block) in (blocks..).zip(poly.0.chunks_exact_mut(DEGREE / blocks)) {
        let twiddle = Twiddle { factor: table.factors[entry], quotient: table.quotients[entry] };
        let (xs, ys) = block.split_at_mut(block.len() / 2);
        for (x, y) in xs.iter_mut().zip(ys) {
            (*x, *y) = butterfly(*x, *y, twiddle);
        }
    }
}

#[derive(Clone, Copy)]
struct Twiddle {
    factor: u64,
    quotient: u64,
}

impl Twiddle {
    #[inline]
    fn times(self, value: u64) -> u64 {
        let multiples = ((u128::from(value) * u128::from(self.quotient << 12)) >> 64) as u64;
        let below_2q =
            value.wrapping_mul(self.factor).wrapping_sub(multiples.wrapping_mul(MODULUS));
        ring::sub(below_2q, MODULUS)
    }
}

fn accumulate(sum: &mut Ciphertext, terms: &[Term<'_>]) {
    for at in 0..DEGREE {
        let (mut a, mut b) = (u128::from(sum.a.0[at]), u128::from(sum.b.0[at]));
        for Term { plain, ciphertext } in terms {
            let plain = u128::from(plain.0[at]);
            a = a.wrapping_add(plain * u128::from(ciphertext.a.0[at]));
            b = b.wrapping_add(plain * u128::from(ciphertext.b.0[at]));
        }
        (sum.a.0[at], sum.b.0[at]) = (ring::reduce(a), ring::reduce(b));
    }
}
