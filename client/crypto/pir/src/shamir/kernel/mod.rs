//! Multiply-and-add over GF(256), once for each instruction set.

#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod avx2;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod gfni;
mod portable;
#[cfg(target_feature = "simd128")]
mod simd128;
#[cfg(test)]
mod tests;

use core::array;

use crate::self_test::{choose, once};

/// Rows that a kernel adds in one call. Each sum is loaded and stored once for all of them.
pub const GROUP: usize = 8;
/// Bytes of each row that a kernel takes in one step.
pub const STRIP_LEN: usize = 128;

/// One sum's factor for each row of a group.
pub type Weights = [u8; GROUP];
/// A group of rows of one length.
pub type Rows<'a> = [&'a [[u8; STRIP_LEN]]; GROUP];

/// A piece of one sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Strip(pub [u8; STRIP_LEN]);

impl Strip {
    pub const ZERO: Self = Self([0; STRIP_LEN]);
}

/// Adds the rows to as many sums as there are weights. The strips go by position, then by sum.
pub type Kernel = fn(&mut [Strip], Rows<'_>, &[Weights]);

/// Fastest first.
const ACCELERATED: &[fn() -> Option<Kernel>] = &[
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    gfni::detect,
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    avx2::detect,
    #[cfg(target_feature = "simd128")]
    || Some(simd128::accumulate),
];

/// The fastest kernel that this processor runs rightly.
pub fn best() -> Kernel {
    once!(Kernel, first_right(ACCELERATED.iter().filter_map(|detect| detect())))
}

fn first_right(candidates: impl IntoIterator<Item = Kernel>) -> Kernel {
    let bytes: [u8; 256] = array::from_fn(|at| at.to_le_bytes()[0].wrapping_mul(167));
    let rows = array::from_fn(|row| &bytes[16 * row..].as_chunks().0[..1]);
    let run = |kernel: &Kernel| {
        let mut sums = [Strip([0x5a; STRIP_LEN]); 2];
        kernel(&mut sums, rows, &[[0, 1, 2, 0x1b, 0x80, 0xa7, 0xf0, 0xff], [0x35; GROUP]]);
        sums
    };
    let portable: Kernel = portable::accumulate;
    choose("Shamir", candidates, portable, |kernel| run(kernel) == run(&portable))
}
