//! Arrays of polynomials, on huge pages when they are large enough to fill some.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::slice;

use memmap2::MmapMut;

use super::ring::{Poly, Staggered};
use crate::{Error, memory};

const HUGE_PAGE_LEN: usize = 2 << 20;

/// A type that can live in a memory map.
///
/// # Safety
///
/// Any bytes must be a valid value, `ZERO` must be all zeros, and alignment at most a page's.
pub unsafe trait Mappable: Clone {
    const ZERO: Self;
}

// SAFETY: an array of integers, aligned to 64 bytes.
unsafe impl Mappable for Poly {
    const ZERO: Self = Self::ZERO;
}

// SAFETY: a `Poly` and an array of integers.
unsafe impl Mappable for Staggered {
    const ZERO: Self = Self::ZERO;
}

pub enum Pages<T> {
    /// Small arrays stay on the heap, as a process may hold only so many maps.
    Heap(Vec<T>),
    Mapped(MmapMut),
}

impl<T: Mappable> Pages<T> {
    pub fn zeroed(len: usize) -> Result<Self, Error> {
        let bytes = len.saturating_mul(size_of::<T>());
        if bytes < HUGE_PAGE_LEN {
            return memory::filled(len, T::ZERO).map(Self::Heap);
        }
        let map = MmapMut::map_anon(bytes).map_err(|_| Error::OutOfMemory { bytes })?;
        // Only a hint: without huge pages the scan is slower, and still right.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(map))
    }
}

impl<T: Mappable> Deref for Pages<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Heap(items) => items,
            // SAFETY: the map is private, page-aligned and this long, and any bytes are a `T`.
            Self::Mapped(map) => unsafe {
                slice::from_raw_parts(map.as_ptr().cast(), map.len() / size_of::<T>())
            },
        }
    }
}

impl<T: Mappable> DerefMut for Pages<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(items) => items,
            // SAFETY: as in `deref`, and `self` is borrowed exclusively.
            Self::Mapped(map) => unsafe {
                slice::from_raw_parts_mut(map.as_mut_ptr().cast(), map.len() / size_of::<T>())
            },
        }
    }
}
