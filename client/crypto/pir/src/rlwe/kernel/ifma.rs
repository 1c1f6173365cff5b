//! AVX-512 IFMA: eight 52-bit multiplications to an instruction.
//!
//! The butterflies are Harvey's, which let values grow to 4q between stages.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::{array, mem, ptr};

use super::{GROUP, Kernel, Term};
use crate::rlwe::ring::{DEGREE, GAP, MODULUS, MODULUS_MASK, Poly};
use crate::rlwe::twiddles::{self, DEGREE_INVERSE, FORWARD, INVERSE, Twiddles};

const LANES: usize = 8;
const VECTORS: usize = DEGREE / LANES;
/// Blocks in the first stage whose butterflies span just two vectors.
const PAIRS: usize = VECTORS / 2;
/// How many vectors ahead of the scan a record is fetched.
const PREFETCH: usize = 32;

type Pair = [__m512i; 2];

pub fn detect() -> Option<Kernel> {
    let supported = !cfg!(feature = "no-avx512")
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512ifma");
    supported.then_some(Kernel {
        // SAFETY: the features were detected above.
        forward: |poly| unsafe { forward(poly) },
        // SAFETY: the features were detected above.
        inverse: |poly| unsafe { inverse(poly) },
        to_working: |_| {},
        from_working: |_| {},
        // SAFETY: the features were detected above.
        accumulate: |sum, terms| unsafe { accumulate(sum, terms) },
    })
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn forward(poly: &mut Poly) {
    let vectors = vectors_mut(poly);
    for level in 0..=PAIRS.ilog2() {
        stage(vectors, 1 << level, &FORWARD, |pair, twiddle| butterfly(pair, twiddle));
    }
    // In the last stages both inputs of a butterfly lie in one vector. Interleaving two vectors
    // moves them to the same lane of each.
    in_pairs(vectors, |pair, block| butterfly(interleave(pair), twiddle::<2>(&FORWARD, block)));
    in_pairs(vectors, |pair, block| butterfly(interleave(pair), twiddle::<4>(&FORWARD, block)));
    in_pairs(vectors, |pair, block| {
        let [x, y] = interleave(butterfly(interleave(pair), twiddle::<8>(&FORWARD, block)));
        [trim(trim(x, 2 * MODULUS), MODULUS), trim(trim(y, 2 * MODULUS), MODULUS)]
    });
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn inverse(poly: &mut Poly) {
    let vectors = vectors_mut(poly);
    in_pairs(vectors, |pair, block| {
        deinterleave(inverse_butterfly(deinterleave(pair), twiddle::<8>(&INVERSE, block)))
    });
    in_pairs(vectors, |pair, block| {
        deinterleave(inverse_butterfly(pair, twiddle::<4>(&INVERSE, block)))
    });
    in_pairs(vectors, |pair, block| {
        deinterleave(inverse_butterfly(pair, twiddle::<2>(&INVERSE, block)))
    });
    for level in (0..=PAIRS.ilog2()).rev() {
        stage(vectors, 1 << level, &INVERSE, |pair, twiddle| inverse_butterfly(pair, twiddle));
    }
    let quotient = splat(const { twiddles::quotient(DEGREE_INVERSE) });
    for vector in vectors {
        *vector =
            trim(times(*vector, Twiddle { factor: splat(DEGREE_INVERSE), quotient }), MODULUS);
    }
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn accumulate(sum: &mut Poly, terms: &[Term<'_>]) {
    // A whole group gets a copy of the loop that is unrolled, with its pointers in registers.
    match <[Term<'_>; GROUP]>::try_from(terms) {
        Ok(group) => add_terms(sum, group),
        Err(_) => add_terms(sum, terms),
    }
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn add_terms<'a>(sum: &mut Poly, terms: impl AsRef<[Term<'a>]>) {
    for (at, sum) in vectors_mut(sum).iter_mut().enumerate() {
        let (mut low, mut high) = (*sum, splat(0));
        for Term { plain, factor } in terms.as_ref() {
            let (plain, factor) = (&vectors(plain)[at], vectors(factor)[at]);
            // Past this polynomial's end lies the record's next, which the scan wants next.
            _mm_prefetch::<_MM_HINT_T0>(ptr::from_ref(plain).wrapping_add(PREFETCH).cast());
            low = _mm512_madd52lo_epu64(low, *plain, factor);
            high = _mm512_madd52hi_epu64(high, *plain, factor);
        }
        *sum = reduce(low, high);
    }
}

/// The residue of `low + high * 2^52`, for `low` below 2^63 and `high` below 2^52.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn reduce(low: __m512i, high: __m512i) -> __m512i {
    let low = _mm512_madd52lo_epu64(low, high, splat(4 * GAP));
    let high = _mm512_madd52hi_epu64(splat(0), high, splat(4 * GAP));
    let excess = _mm512_add_epi64(_mm512_srli_epi64::<50>(low), _mm512_slli_epi64::<2>(high));
    let low = _mm512_and_si512(low, splat(MODULUS_MASK));
    trim(_mm512_madd52lo_epu64(low, excess, splat(GAP)), MODULUS)
}

/// Cuts the polynomial into `blocks`, and pairs each block's two halves through `butterfly`.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn stage(
    vectors: &mut [__m512i; VECTORS],
    blocks: usize,
    table: &Twiddles,
    butterfly: impl Fn(Pair, Twiddle) -> Pair,
) {
    for (block, vectors) in (blocks..2 * blocks).zip(vectors.chunks_exact_mut(VECTORS / blocks)) {
        let twiddle = twiddle::<1>(table, block);
        let (xs, ys) = vectors.split_at_mut(vectors.len() / 2);
        for (x, y) in xs.iter_mut().zip(ys) {
            [*x, *y] = butterfly([*x, *y], twiddle);
        }
    }
}

/// Maps each two neighbouring vectors, given with their block's entry in the twiddle table.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn in_pairs(vectors: &mut [__m512i; VECTORS], map: impl Fn(Pair, usize) -> Pair) {
    for (block, pair) in (PAIRS..2 * PAIRS).zip(vectors.as_chunks_mut().0) {
        *pair = map(*pair, block);
    }
}

/// The forward butterfly, on values below 4q.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn butterfly([x, y]: Pair, twiddle: Twiddle) -> Pair {
    let (x, product) = (trim(x, 2 * MODULUS), times(y, twiddle));
    [_mm512_add_epi64(x, product), difference(x, product)]
}

/// The inverse butterfly, on values below 2q.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn inverse_butterfly([x, y]: Pair, twiddle: Twiddle) -> Pair {
    [trim(_mm512_add_epi64(x, y), 2 * MODULUS), times(difference(x, y), twiddle)]
}

#[derive(Clone, Copy)]
struct Twiddle {
    factor: __m512i,
    quotient: __m512i,
}

/// The twiddles of the `PARTS` parts that `block` splits into, repeated across the lanes.
#[inline]
#[target_feature(enable = "avx512f")]
fn twiddle<const PARTS: usize>(table: &Twiddles, block: usize) -> Twiddle {
    let repeat = |entries: &[u64; DEGREE]| {
        let entries = &entries.as_chunks::<PARTS>().0[block];
        vector(array::from_fn(|lane| entries[lane % PARTS]))
    };
    Twiddle { factor: repeat(&table.factors), quotient: repeat(&table.quotients) }
}

/// A product below 2q, for a `value` below 2^52.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn times(value: __m512i, twiddle: Twiddle) -> __m512i {
    let multiples = _mm512_madd52hi_epu64(splat(0), value, twiddle.quotient);
    let product = _mm512_madd52lo_epu64(splat(0), value, twiddle.factor);
    let remainder = _mm512_madd52lo_epu64(product, multiples, splat((1 << 52) - MODULUS));
    _mm512_and_si512(remainder, splat((1 << 52) - 1))
}

/// `x - y + 2q`.
#[inline]
#[target_feature(enable = "avx512f")]
fn difference(x: __m512i, y: __m512i) -> __m512i {
    _mm512_sub_epi64(_mm512_add_epi64(x, splat(2 * MODULUS)), y)
}

/// Subtracts `bound` from the lanes that are at least `bound`.
#[inline]
#[target_feature(enable = "avx512f")]
fn trim(value: __m512i, bound: u64) -> __m512i {
    _mm512_min_epu64(value, _mm512_sub_epi64(value, splat(bound)))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn interleave(pair: Pair) -> Pair {
    [pick(pair, [0, 8, 1, 9, 2, 10, 3, 11]), pick(pair, [4, 12, 5, 13, 6, 14, 7, 15])]
}

/// Undoes [`interleave`].
#[inline]
#[target_feature(enable = "avx512f")]
fn deinterleave(pair: Pair) -> Pair {
    [pick(pair, [0, 2, 4, 6, 8, 10, 12, 14]), pick(pair, [1, 3, 5, 7, 9, 11, 13, 15])]
}

#[inline]
#[target_feature(enable = "avx512f")]
fn pick([x, y]: Pair, lanes: [u64; LANES]) -> __m512i {
    _mm512_permutex2var_epi64(x, vector(lanes), y)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn splat(value: u64) -> __m512i {
    _mm512_set1_epi64(value.cast_signed())
}

#[inline]
#[target_feature(enable = "avx512f")]
fn vector(lanes: [u64; LANES]) -> __m512i {
    // SAFETY: both types are 64 bytes of plain integers.
    unsafe { mem::transmute(lanes) }
}

#[inline]
fn vectors(poly: &Poly) -> &[__m512i; VECTORS] {
    // SAFETY: both types are plain integers, of one size and one alignment.
    unsafe { mem::transmute(poly) }
}

#[inline]
fn vectors_mut(poly: &mut Poly) -> &mut [__m512i; VECTORS] {
    // SAFETY: both types are plain integers, of one size and one alignment.
    unsafe { mem::transmute(poly) }
}
