//! Carry-less multiplication. Each entry point returns `None` on a processor that lacks it.

#![allow(unsafe_code)]

use super::portable::{add_rows_with, multiply_with};
use crate::matrix::field::reduce;
use std::{arch::x86_64::*, mem::transmute};

/// Rows that are read side by side. They share each load of `x`, and keep the memory busy.
const ROWS: usize = 4;

pub fn multiply(record: &[u8], x: &[u64]) -> Option<Vec<u64>> {
    if !is_x86_feature_detected!("pclmulqdq") {
        None
    } else if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("vpclmulqdq") {
        // SAFETY: the features were just detected.
        Some(unsafe { multiply_wide(record, x) })
    } else {
        // SAFETY: the feature was just detected.
        Some(unsafe { multiply_narrow(record, x) })
    }
}

pub fn add_rows(sums: &mut [u128], record: &[u8], weights: &[u64]) -> Option<()> {
    // SAFETY: this runs only if the feature is detected.
    is_x86_feature_detected!("pclmulqdq").then(|| unsafe { add_rows_narrow(sums, record, weights) })
}

#[target_feature(enable = "pclmulqdq")]
fn times(a: u64, b: u64) -> u128 {
    let (a, b) = (_mm_cvtsi64_si128(a.cast_signed()), _mm_cvtsi64_si128(b.cast_signed()));
    // SAFETY: both types are 16 bytes of plain integers.
    unsafe { transmute(_mm_clmulepi64_si128::<0>(a, b)) }
}

#[target_feature(enable = "pclmulqdq")]
fn add_rows_narrow(sums: &mut [u128], record: &[u8], weights: &[u64]) {
    add_rows_with(sums, record, weights, |a, b| times(a, b));
}

#[target_feature(enable = "pclmulqdq")]
fn multiply_narrow(record: &[u8], x: &[u64]) -> Vec<u64> {
    multiply_with(record, x, |a, b| times(a, b))
}

#[target_feature(enable = "avx2,pclmulqdq,vpclmulqdq")]
fn multiply_wide(record: &[u8], x: &[u64]) -> Vec<u64> {
    let (row_len, factors) = (8 * x.len(), x.as_chunks::<4>().0);
    let (mut y, bands) = (Vec::new(), record.chunks_exact(ROWS * row_len));
    let rest = bands.remainder();
    for band in bands {
        let rows: [&[[u8; 32]]; ROWS] =
            std::array::from_fn(|row| &band[row * row_len..].as_chunks().0[..factors.len()]);
        let mut sums = [_mm256_setzero_si256(); ROWS];
        for (at, &four) in factors.iter().enumerate() {
            // SAFETY: both types are 32 bytes of plain integers.
            let four = unsafe { transmute::<[u64; 4], __m256i>(four) };
            for (sum, row) in sums.iter_mut().zip(rows) {
                // SAFETY: both types are 32 bytes of plain integers.
                let words = unsafe { transmute::<[u8; 32], __m256i>(row[at]) };
                let even = _mm256_clmulepi64_epi128::<0x00>(words, four);
                let odd = _mm256_clmulepi64_epi128::<0x11>(words, four);
                *sum = _mm256_xor_si256(*sum, _mm256_xor_si256(even, odd));
            }
        }
        // SAFETY: both types are plain integers of the same length in all.
        let sums = unsafe { transmute::<[__m256i; ROWS], [[u128; 2]; ROWS]>(sums) };
        y.extend(sums.map(|[low, high]| reduce(low ^ high)));
    }
    y.extend(multiply_narrow(rest, x));
    y
}
