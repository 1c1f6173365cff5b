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

/// The fastest kernel that this processor runs.
pub fn best() -> Kernel {
    ACCELERATED.iter().find_map(|detect| detect()).unwrap_or(portable::accumulate)
}
