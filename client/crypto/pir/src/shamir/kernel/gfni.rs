//! GFNI with AVX-512: 64 field multiplications to an instruction.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem;

use super::{GROUP, Kernel, Rows, STRIP_LEN, Strip, Weights};

/// How many bytes ahead a row is fetched. A kilobyte, or the second-level cache, made a Zen 5 a fifth
/// slower.
const PREFETCH: usize = 256;

/// Each byte repeated four times. Broadcasting four bytes is one load, while broadcasting one byte
/// takes a shuffle too.
static REPEATED: [i32; 256] = {
    let mut table = [0i32; 256];
    let mut byte = 1;
    while byte < 256 {
        table[byte] = table[byte - 1].wrapping_add(0x0101_0101);
        byte += 1;
    }
    table
};

pub fn detect() -> Option<Kernel> {
    let supported = !cfg!(feature = "no-avx512")
        && is_x86_feature_detected!("gfni")
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw");
    // SAFETY: the features were detected above.
    supported.then_some(|sums, rows, weights| unsafe { accumulate(sums, rows, weights) })
}

#[target_feature(enable = "gfni,avx512f,avx512bw")]
fn accumulate(sums: &mut [Strip], rows: Rows<'_>, weights: &[Weights]) {
    // One length for all the rows spares the loop its bounds checks.
    let len = rows[0].len();
    let rows = rows.map(|row| &row[..len]);
    for (at, sums) in (0..len).zip(sums.chunks_exact_mut(weights.len())) {
        // The group's strips stay in registers for the whole batch.
        let mut strips = [[_mm512_setzero_si512(); 2]; GROUP];
        for (strip, row) in strips.iter_mut().zip(&rows) {
            let ahead = row[at].as_ptr().wrapping_add(PREFETCH);
            _mm_prefetch::<_MM_HINT_T0>(ahead.cast());
            _mm_prefetch::<_MM_HINT_T0>(ahead.wrapping_add(64).cast());
            // SAFETY: both types are 128 bytes of plain integers.
            *strip = unsafe { mem::transmute::<[u8; STRIP_LEN], [__m512i; 2]>(row[at]) };
        }
        for (sum, weights) in sums.iter_mut().zip(weights) {
            // SAFETY: both types are 128 bytes of plain integers, aligned to 64.
            let sum = unsafe { mem::transmute::<&mut Strip, &mut [__m512i; 2]>(sum) };
            let [mut left, mut right] = *sum;
            for (strip, &weight) in strips.iter().zip(weights) {
                let weight = _mm512_set1_epi32(REPEATED[usize::from(weight)]);
                left = _mm512_xor_si512(left, _mm512_gf2p8mul_epi8(strip[0], weight));
                right = _mm512_xor_si512(right, _mm512_gf2p8mul_epi8(strip[1], weight));
            }
            *sum = [left, right];
        }
    }
}
