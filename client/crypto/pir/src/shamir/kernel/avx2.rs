//! AVX2: a byte shuffle looks up the products of 32 half-bytes at once. It leaves prefetching to
//! the processor, since asking for rows a kilobyte ahead made a Zen 3 a quarter slower.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem;

use super::{Kernel, Rows, STRIP_LEN, Strip, Weights};
use crate::shamir::field::PRODUCTS;

type Vectors = [__m256i; STRIP_LEN / 32];

pub fn detect() -> Option<Kernel> {
    let supported = !cfg!(feature = "no-avx2") && is_x86_feature_detected!("avx2");
    // SAFETY: the feature was detected above.
    supported.then_some(|sums, rows, weights| unsafe { accumulate(sums, rows, weights) })
}

#[target_feature(enable = "avx2")]
fn accumulate(sums: &mut [Strip], rows: Rows<'_>, weights: &[Weights]) {
    let half = _mm256_set1_epi8(0x0f);
    for (at, sums) in sums.chunks_exact_mut(weights.len()).enumerate() {
        for (sum, weights) in sums.iter_mut().zip(weights) {
            // SAFETY: both types are 128 bytes of plain integers, and a strip is aligned to 64.
            let sum = unsafe { mem::transmute::<&mut Strip, &mut Vectors>(sum) };
            let mut totals = *sum;
            for (row, &weight) in rows.iter().zip(weights) {
                let [low, high] = &PRODUCTS[usize::from(weight)];
                let (low, high) = (lookup_table(low), lookup_table(high));
                // SAFETY: both types are 128 bytes of plain integers.
                let strip = unsafe { mem::transmute::<[u8; STRIP_LEN], Vectors>(row[at]) };
                for (total, &bytes) in totals.iter_mut().zip(&strip) {
                    let shifted = _mm256_srli_epi16::<4>(bytes);
                    let product = _mm256_xor_si256(
                        _mm256_shuffle_epi8(low, _mm256_and_si256(bytes, half)),
                        _mm256_shuffle_epi8(high, _mm256_and_si256(shifted, half)),
                    );
                    *total = _mm256_xor_si256(*total, product);
                }
            }
            *sum = totals;
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn lookup_table(products: &[u8; 16]) -> __m256i {
    // SAFETY: both types are 16 bytes of plain integers.
    _mm256_broadcastsi128_si256(unsafe { mem::transmute::<[u8; 16], __m128i>(*products) })
}
