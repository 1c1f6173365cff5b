//! The kernel for any processor, and the reference for the others.

use super::{Kernel, Term};
use crate::rlwe::ring::{self, DEGREE, MODULUS, Poly};
use crate::rlwe::twiddles::{DEGREE_INVERSE, FORWARD, INVERSE, Twiddles};

pub const KERNEL: Kernel =
    Kernel { forward, inverse, to_working: |_| {}, from_working: |_| {}, accumulate };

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

fn accumulate(sum: &mut Poly, terms: &[Term<'_>]) {
    for (at, sum) in sum.0.iter_mut().enumerate() {
        let product =
            |term: &Term<'_>| u128::from(term.plain.0[at]) * u128::from(term.factor.0[at]);
        *sum = ring::reduce(terms.iter().map(product).fold((*sum).into(), u128::wrapping_add));
    }
}
