//! XOR in bulk. The loops are plain ones over fixed arrays, compiled once for each width of SIMD.

#![allow(unsafe_code)]

use std::{io::Write, sync::LazyLock};

/// How many bytes of a row are worked on at a time: eight AVX2 registers.
pub const TILE_LEN: usize = 256;

/// How many inputs one pass takes. Their eight tables of 16 tiles fit the first-level cache.
pub const PASS_INPUTS: usize = 32;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Tile(pub [u8; TILE_LEN]);

impl Tile {
    pub const ZERO: Self = Self([0; TILE_LEN]);
}

/// A width of SIMD. Only [`Width::detected`] makes the wider ones, so the processor has them.
#[derive(Clone, Copy)]
enum Width {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// The widest that this processor is seen to run rightly.
static WIDTH: LazyLock<Width> = LazyLock::new(|| {
    let is_right = |width: &Width| {
        let is_right = width.trial() == Width::Portable.trial();
        if !is_right {
            let warning =
                "a fast XOR kernel gives wrong results on this processor, so a slower one is used";
            let _ = writeln!(std::io::stderr(), "warning: {warning}");
        }
        is_right
    };
    Width::detected().find(is_right).unwrap_or(Width::Portable)
});

impl Width {
    /// Widest first.
    fn detected() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let all = [
            is_x86_feature_detected!("avx512f").then_some(Self::Avx512),
            is_x86_feature_detected!("avx2").then_some(Self::Avx2),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let all = [None];
        all.into_iter().flatten()
    }

    /// What comes of every function in turn, on a fixed input.
    fn trial(self) -> [u8; TILE_LEN] {
        let mut inputs = [[0; TILE_LEN]; PASS_INPUTS];
        blake3::Hasher::new().finalize_xof().fill(inputs.as_flattened_mut());
        let mut sums = [Tile::ZERO];
        add_chosen::with(self, &mut sums, &[[0x1b, 0xf0, 0x7e, 0xc5]], &inputs);
        let [Tile(mut sum)] = sums;
        xor_into::with(self, &mut sum[1..], &inputs[0]);
        xor_four_into::with(self, &mut sum[3..], &[1, 2, 3, 4].map(|at| &inputs[at][..]));
        sum
    }
}

/// Defines a function that runs `$body` with the widest registers, and a module that has it for any.
macro_rules! widest {
    ($(#[$doc:meta])* pub fn $name:ident($($arg:ident: $type:ty),*) $body:block) => {
        $(#[$doc])*
        pub fn $name($($arg: $type),*) {
            $name::with(*WIDTH, $($arg),*)
        }

        mod $name {
            use super::*;

            #[inline(always)]
            fn portable($($arg: $type),*) $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx512f")]
            fn avx512($($arg: $type),*) { portable($($arg),*) }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2")]
            fn avx2($($arg: $type),*) { portable($($arg),*) }

            pub(super) fn with(width: Width, $($arg: $type),*) {
                match width {
                    Width::Portable => portable($($arg),*),
                    // SAFETY: this width exists only if its feature was detected.
                    #[cfg(target_arch = "x86_64")]
                    Width::Avx2 => unsafe { avx2($($arg),*) },
                    // SAFETY: the same.
                    #[cfg(target_arch = "x86_64")]
                    Width::Avx512 => unsafe { avx512($($arg),*) },
                }
            }
        }
    };
}

widest! {
    /// XORs `other` into `sum`, as far as the shorter of them goes.
    pub fn xor_into(sum: &mut [u8], other: &[u8]) {
        sum.iter_mut().zip(other).for_each(|(sum, other)| *sum ^= other);
    }
}

widest! {
    /// XORs four slices into `sum`. Reading them together uses more of the memory's bandwidth, and
    /// writes `sum` once in place of four times.
    pub fn xor_four_into(sum: &mut [u8], others: &[&[u8]; 4]) {
        let [a, b, c, d] = others.map(|other| &other[..sum.len()]);
        for at in 0..sum.len() {
            sum[at] ^= a[at] ^ b[at] ^ c[at] ^ d[at];
        }
    }
}

widest! {
    /// The method of the Four Russians. `inputs` are [`PASS_INPUTS`] runs of tiles, end to end, and
    /// `sums` has one tile for each of `choices` at each position in a run. For every four inputs all
    /// 16 XORs are tabled, and a sum then takes one look-up for the four.
    pub fn add_chosen(sums: &mut [Tile], choices: &[[u8; 4]], inputs: &[[u8; TILE_LEN]]) {
        let run = inputs.len() / PASS_INPUTS;
        let mut tables = [[Tile::ZERO; 16]; PASS_INPUTS / 4];
        for (at, sums) in sums.chunks_exact_mut(choices.len()).enumerate() {
            for (number, table) in tables.iter_mut().enumerate() {
                for bit in 0..4 {
                    let input = &inputs[(4 * number + bit) * run + at];
                    for lower in 0..1 << bit {
                        table[1 << bit | lower] = Tile(xor(table[lower].0, input));
                    }
                }
            }
            for (sum, choice) in sums.iter_mut().zip(choices) {
                let mut total = sum.0;
                for (pair, &byte) in tables.as_chunks::<2>().0.iter().zip(choice) {
                    total = xor(total, &pair[0][usize::from(byte & 15)].0);
                    total = xor(total, &pair[1][usize::from(byte >> 4)].0);
                }
                sum.0 = total;
            }
        }
    }
}

#[inline(always)]
fn xor(mut sum: [u8; TILE_LEN], other: &[u8; TILE_LEN]) -> [u8; TILE_LEN] {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum ^= other);
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_of_this_processor_passes_its_trial() {
        assert_ne!(Width::Portable.trial(), [0; TILE_LEN]);
        assert!(Width::detected().all(|width| width.trial() == Width::Portable.trial()));
    }
}
