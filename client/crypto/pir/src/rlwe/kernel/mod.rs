//! The NTT and the sums of products, where a scan spends its time, once for each instruction set.
//!
//! Every kernel takes and returns fully reduced values, so all give the same bits. Only for sums of
//! products may one have a *working form* of its own, in which zero is still all zeros.

#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod avx2;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod ifma;
mod portable;
#[cfg(test)]
mod tests;

use alloc::{vec, vec::Vec};

use super::ring::{MODULUS, Poly};
use super::sample;
use crate::self_test::{choose, once};

/// The most products that a kernel adds up before it reduces. Each is two streams of memory,
/// and more of those than this overwhelm the caches.
pub const GROUP: usize = 4;

/// One product of a sum, with both factors in NTT form and then in the kernel's working form.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    pub plain: &'a Poly,
    pub factor: &'a Poly,
}

#[derive(Clone, Copy)]
pub struct Kernel {
    /// The negacyclic NTT. Value `i` is the polynomial at `ROOT^(2 * bit_reverse(i) + 1)`.
    pub forward: fn(&mut Poly),
    /// Undoes `forward`.
    pub inverse: fn(&mut Poly),
    /// Puts residues into the working form.
    pub to_working: fn(&mut Poly),
    /// Undoes `to_working`.
    pub from_working: fn(&mut Poly),
    /// Adds at most [`GROUP`] terms to a sum in the working form.
    pub accumulate: fn(&mut Poly, &[Term<'_>]),
}

/// Fastest first.
const ACCELERATED: &[fn() -> Option<Kernel>] = &[
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    ifma::detect,
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    avx2::detect,
];

impl Kernel {
    /// The fastest that this processor runs rightly.
    pub fn best() -> Self {
        once!(Kernel, Kernel::first_right(ACCELERATED.iter().filter_map(|detect| detect())))
    }

    fn first_right(candidates: impl IntoIterator<Item = Self>) -> Self {
        choose("RLWE", candidates, portable::KERNEL, |it| it.trial() == portable::KERNEL.trial())
    }

    /// What comes of every step in turn, on a fixed input.
    fn trial(self) -> Vec<Poly> {
        let mut polys = vec![Poly::ZERO; 3];
        for (row, poly) in polys.iter_mut().enumerate() {
            sample::uniform(row, poly);
            poly.0[..3].copy_from_slice(&[0, MODULUS / 2, MODULUS - 1]);
            (self.forward)(poly);
            (self.to_working)(poly);
        }
        if let [sum, plain, factor] = &mut polys[..] {
            (1..=GROUP)
                .for_each(|len| (self.accumulate)(sum, &[Term { plain, factor }; GROUP][..len]));
        }
        polys.iter_mut().for_each(self.from_working);
        (self.inverse)(&mut polys[0]);
        polys
    }

    /// Puts one polynomial's worth of a record into NTT form, and that into the working form.
    pub fn transform(self, bytes: &[u8], poly: &mut Poly) {
        poly.read_plain(bytes);
        (self.forward)(poly);
        (self.to_working)(poly);
    }
}
