//! Wasm's SIMD: a byte swizzle looks up the products of 16 half-bytes at once.
#![allow(unsafe_code)]

use core::arch::wasm32::*;
use core::{array, mem};

use super::{GROUP, Rows, STRIP_LEN, Strip, Weights};
use crate::shamir::field::PRODUCTS;

type Vectors = [v128; STRIP_LEN / 16];

pub fn accumulate(sums: &mut [Strip], rows: Rows<'_>, weights: &[Weights]) {
    for (at, sums) in sums.chunks_exact_mut(weights.len()).enumerate() {
        // Every sum takes the same half-bytes, so they are split off once.
        let strips: [Vectors; GROUP] = array::from_fn(|row| vectors(rows[row][at]));
        let lows = strips.map(|strip| strip.map(|bytes| v128_and(bytes, u8x16_splat(0x0f))));
        let highs = strips.map(|strip| strip.map(|bytes| u8x16_shr(bytes, 4)));
        for (sum, weights) in sums.iter_mut().zip(weights) {
            let mut total = vectors(sum.0);
            for ((lows, highs), &weight) in lows.iter().zip(&highs).zip(weights) {
                // SAFETY: both types are 32 bytes, and any bits are valid in either.
                let [of_low, of_high]: [v128; 2] =
                    unsafe { mem::transmute(PRODUCTS[usize::from(weight)]) };
                for ((total, &low), &high) in total.iter_mut().zip(lows).zip(highs) {
                    let product =
                        v128_xor(u8x16_swizzle(of_low, low), u8x16_swizzle(of_high, high));
                    *total = v128_xor(*total, product);
                }
            }
            // SAFETY: as in `vectors`.
            sum.0 = unsafe { mem::transmute::<Vectors, [u8; STRIP_LEN]>(total) };
        }
    }
}

fn vectors(bytes: [u8; STRIP_LEN]) -> Vectors {
    // SAFETY: both types are as long as a strip, and any bits are valid in either.
    unsafe { mem::transmute(bytes) }
}
