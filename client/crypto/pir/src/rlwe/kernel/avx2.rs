//! AVX2 with FMA. It has no wide integer multiplication, so residues are held in doubles.
//!
//! Every double is a whole number below 2^53 in size, and a fused multiply-add recovers what
//! rounding takes from a product. The arithmetic is therefore exact.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::{array, mem};

use super::{GROUP, Kernel, Term};
use crate::rlwe::ring::{DEGREE, MODULUS, Poly};
use crate::rlwe::twiddles::{DEGREE_INVERSE, FORWARD, INVERSE, Twiddles};

const LANES: usize = 4;
const VECTORS: usize = DEGREE / LANES;
/// Blocks in the first stage whose butterflies span just two vectors.
const PAIRS: usize = VECTORS / 2;
/// How many vectors ahead of the scan a record is fetched into the second-level cache.
const PREFETCH: usize = 32;

const Q: f64 = MODULUS as f64;
/// A double from here to twice this holds a whole number in its low 52 bits.
const TWO_52: f64 = (1u64 << 52) as f64;

type Pair = [__m256d; 2];

pub fn detect() -> Option<Kernel> {
    let supported = !cfg!(feature = "no-avx2")
        && is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma");
    supported.then_some(Kernel {
        // SAFETY: the features were detected above.
        forward: |poly| unsafe { forward(poly) },
        // SAFETY: the features were detected above.
        inverse: |poly| unsafe { inverse(poly) },
        // SAFETY: the features were detected above.
        to_working: |poly| unsafe { to_working(poly) },
        // SAFETY: the features were detected above.
        from_working: |poly| unsafe { from_working(poly) },
        // SAFETY: the features were detected above.
        accumulate: |sum, terms| unsafe { accumulate(sum, terms) },
    })
}

#[target_feature(enable = "avx2,fma")]
fn forward(poly: &mut Poly) {
    let vectors = vectors_mut(poly);
    vectors.iter_mut().for_each(|vector| *vector = to_doubles(*vector));
    for level in 0..=PAIRS.ilog2() {
        stage(vectors, 1 << level, &FORWARD, |pair, twiddle| butterfly(pair, twiddle));
    }
    // In the last stages both inputs of a butterfly lie in one vector. Interleaving two vectors
    // moves them to the same lane of each.
    in_pairs(vectors, |pair, block| butterfly(interleave(pair), twiddle::<2>(&FORWARD, block)));
    in_pairs(vectors, |pair, block| {
        interleave(butterfly(interleave(pair), twiddle::<4>(&FORWARD, block)))
    });
    vectors.iter_mut().for_each(|vector| *vector = to_residues(*vector));
}

#[target_feature(enable = "avx2,fma")]
fn inverse(poly: &mut Poly) {
    let vectors = vectors_mut(poly);
    vectors.iter_mut().for_each(|vector| *vector = to_doubles(*vector));
    in_pairs(vectors, |pair, block| {
        deinterleave(inverse_butterfly(deinterleave(pair), twiddle::<4>(&INVERSE, block)))
    });
    in_pairs(vectors, |pair, block| {
        deinterleave(inverse_butterfly(pair, twiddle::<2>(&INVERSE, block)))
    });
    for level in (0..=PAIRS.ilog2()).rev() {
        stage(vectors, 1 << level, &INVERSE, |pair, twiddle| inverse_butterfly(pair, twiddle));
    }
    let scale = _mm256_set1_pd(DEGREE_INVERSE as f64);
    vectors.iter_mut().for_each(|vector| *vector = to_residues(times(*vector, scale)));
}

/// The working form is the double nearest zero with the same residue.
#[target_feature(enable = "avx2,fma")]
fn to_working(poly: &mut Poly) {
    vectors_mut(poly).iter_mut().for_each(|vector| *vector = centre(to_doubles(*vector)));
}

#[target_feature(enable = "avx2,fma")]
fn from_working(poly: &mut Poly) {
    vectors_mut(poly).iter_mut().for_each(|vector| *vector = to_residues(*vector));
}

#[target_feature(enable = "avx2,fma")]
fn accumulate(sum: &mut Poly, terms: &[Term<'_>]) {
    // A whole group gets a copy of the loop that is unrolled.
    match <[Term<'_>; GROUP]>::try_from(terms) {
        Ok(group) => add_terms(sum, group),
        Err(_) => add_terms(sum, terms),
    }
}

/// Adds a group of products with one reduction in all.
///
/// The products stay within 2^101 of zero. Adding them to 1.5 · 2^102 in `high` rounds each to a
/// multiple of 2^50. The rounding errors, at most 2^49 each, are summed exactly in `low`.
#[target_feature(enable = "avx2,fma")]
fn add_terms<'a>(sum: &mut Poly, terms: impl AsRef<[Term<'a>]>) {
    const { assert!(GROUP <= 8) };
    let offset = _mm256_set1_pd(1.5 * TWO_52 * TWO_52 / 4.0);
    for (line, sums) in vectors_mut(sum).as_chunks_mut::<2>().0.iter_mut().enumerate() {
        let (mut high, mut low) = ([offset; 2], *sums);
        for Term { plain, factor } in terms.as_ref() {
            let (plain, factor) = (&vectors(plain)[2 * line..], &vectors(factor)[2 * line..]);
            _mm_prefetch::<_MM_HINT_T1>(plain.as_ptr().wrapping_add(PREFETCH).cast());
            for at in 0..2 {
                let before = high[at];
                high[at] = _mm256_fmadd_pd(plain[at], factor[at], before);
                let lost = _mm256_fmadd_pd(plain[at], factor[at], _mm256_sub_pd(before, high[at]));
                low[at] = _mm256_add_pd(low[at], lost);
            }
        }
        for ((sum, high), low) in sums.iter_mut().zip(high).zip(low) {
            *sum = centre(_mm256_add_pd(centre(_mm256_sub_pd(high, offset)), low));
        }
    }
}

/// Cuts the polynomial into `blocks`, and pairs each block's two halves through `butterfly`.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn stage(
    vectors: &mut [__m256d; VECTORS],
    blocks: usize,
    table: &Twiddles,
    butterfly: impl Fn(Pair, __m256d) -> Pair,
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
#[target_feature(enable = "avx2,fma")]
fn in_pairs(vectors: &mut [__m256d; VECTORS], map: impl Fn(Pair, usize) -> Pair) {
    for (block, pair) in (PAIRS..2 * PAIRS).zip(vectors.as_chunks_mut().0) {
        *pair = map(*pair, block);
    }
}

/// The forward butterfly, on values within 2q of zero.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn butterfly([x, y]: Pair, twiddle: __m256d) -> Pair {
    let (x, product) = (centre(x), times(y, twiddle));
    [_mm256_add_pd(x, product), _mm256_sub_pd(x, product)]
}

/// The inverse butterfly, on values within q of zero.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn inverse_butterfly([x, y]: Pair, twiddle: __m256d) -> Pair {
    [centre(_mm256_add_pd(x, y)), times(_mm256_sub_pd(x, y), twiddle)]
}

/// The twiddles of the `PARTS` parts that `block` splits into, repeated across the lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn twiddle<const PARTS: usize>(table: &Twiddles, block: usize) -> __m256d {
    let entries = &table.factors.as_chunks::<PARTS>().0[block];
    let lanes: [u64; LANES] = array::from_fn(|lane| entries[lane % PARTS]);
    // SAFETY: both types are 32 bytes, and any bits are a double.
    to_doubles(unsafe { mem::transmute::<[u64; LANES], __m256d>(lanes) })
}

/// A product within 0.75q of zero, for a `value` within 2q of zero and a `factor` below q.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn times(value: __m256d, factor: __m256d) -> __m256d {
    let rounded = _mm256_mul_pd(value, factor);
    _mm256_add_pd(centre(rounded), _mm256_fmsub_pd(value, factor, rounded))
}

/// Takes away the nearest multiple of q.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn centre(value: __m256d) -> __m256d {
    // Adding this leaves no bits for a fraction, and so rounds.
    let shift = _mm256_set1_pd(1.5 * TWO_52);
    let multiples = _mm256_sub_pd(_mm256_fmadd_pd(value, _mm256_set1_pd(1.0 / Q), shift), shift);
    _mm256_fnmadd_pd(multiples, _mm256_set1_pd(Q), value)
}

/// Converts lanes whose bits are integers below 2^52.
#[inline]
#[target_feature(enable = "avx2")]
fn to_doubles(integers: __m256d) -> __m256d {
    _mm256_sub_pd(_mm256_or_pd(integers, _mm256_set1_pd(TWO_52)), _mm256_set1_pd(TWO_52))
}

/// Reduces doubles, and converts them to lanes whose bits are integers below q.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn to_residues(value: __m256d) -> __m256d {
    let centred = centre(value);
    let negative = _mm256_cmp_pd::<_CMP_LT_OQ>(centred, _mm256_setzero_pd());
    let residue = _mm256_add_pd(centred, _mm256_and_pd(negative, _mm256_set1_pd(Q)));
    _mm256_xor_pd(_mm256_add_pd(residue, _mm256_set1_pd(TWO_52)), _mm256_set1_pd(TWO_52))
}

#[inline]
#[target_feature(enable = "avx2")]
fn interleave([x, y]: Pair) -> Pair {
    swap_halves([_mm256_unpacklo_pd(x, y), _mm256_unpackhi_pd(x, y)])
}

/// Undoes [`interleave`].
#[inline]
#[target_feature(enable = "avx2")]
fn deinterleave(pair: Pair) -> Pair {
    let [x, y] = swap_halves(pair);
    [_mm256_unpacklo_pd(x, y), _mm256_unpackhi_pd(x, y)]
}

/// Exchanges the first vector's upper half with the second's lower half.
#[inline]
#[target_feature(enable = "avx2")]
fn swap_halves([x, y]: Pair) -> Pair {
    [_mm256_permute2f128_pd::<0x20>(x, y), _mm256_permute2f128_pd::<0x31>(x, y)]
}

#[inline]
fn vectors(poly: &Poly) -> &[__m256d; VECTORS] {
    // SAFETY: the sizes match, a `Poly` is aligned more strictly, and any bits are a double.
    unsafe { mem::transmute(poly) }
}

#[inline]
fn vectors_mut(poly: &mut Poly) -> &mut [__m256d; VECTORS] {
    // SAFETY: the sizes match, a `Poly` is aligned more strictly, and any bits are valid in both.
    unsafe { mem::transmute(poly) }
}
