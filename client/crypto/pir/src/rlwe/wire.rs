//! The bytes of queries and answers.

use super::Layout;
use super::ring::{DEGREE, MODULUS, MODULUS_BITS, Poly};
use crate::Error;
use crate::limits::require;
#[cfg(feature = "std")]
use {super::pages::Pages, super::ring::Staggered, rayon::prelude::*};

/// Bits that an answer keeps of `a`. It needs more than `b`, as the secret multiplies its error.
pub const A_BITS: usize = 26;
/// Bits that an answer keeps of `b`.
pub const B_BITS: usize = 18;

pub const QUERY_ROW_LEN: usize = DEGREE * MODULUS_BITS / 8;
pub const ANSWER_COLUMN_LEN: usize = DEGREE * (A_BITS + B_BITS) / 8;
pub const A_LEN: usize = DEGREE * A_BITS / 8;

/// Checks that `query` is well formed for `layout`.
///
/// [`answer`](super::answer) refuses a whole batch for one bad query, so check each as it arrives.
pub fn check_query(layout: Layout, query: &[u8]) -> Result<(), Error> {
    check_len(layout, query)?;
    let mut b = Poly::ZERO;
    let mut rows = query.chunks_exact(QUERY_ROW_LEN).enumerate();
    rows.try_for_each(|(row, bytes)| read_query_row(row, bytes, &mut b))
}

/// Each ciphertext's `b`, in NTT form.
#[cfg(feature = "std")]
pub fn expand_query(layout: Layout, query: &[u8]) -> Result<Pages<Staggered>, Error> {
    check_len(layout, query)?;
    let mut all = Pages::<Staggered>::zeroed(layout.ciphertexts())?;
    let rows = all.par_iter_mut().zip(query.par_chunks_exact(QUERY_ROW_LEN)).enumerate();
    rows.try_for_each(|(row, (b, bytes))| read_query_row(row, bytes, &mut b.poly))?;
    Ok(all)
}

fn check_len(layout: Layout, query: &[u8]) -> Result<(), Error> {
    let (expected, found) = (layout.query_len(), query.len());
    require(found == expected, Error::WrongQueryLength { expected, found })
}

pub fn write_query_row(b: &Poly, bytes: &mut [u8]) {
    pack::<MODULUS_BITS>(b, bytes, |value| value);
}

fn read_query_row(row: usize, bytes: &[u8], b: &mut Poly) -> Result<(), Error> {
    unpack::<MODULUS_BITS>(bytes, b);
    b.0.iter().try_for_each(|&value| require(value < MODULUS, Error::UnreducedQuery { row, value }))
}

/// Switches a sum's `a`, given by its coefficients, down to the answer's modulus and packs it.
pub fn write_answer_a(a: &Poly, column: &mut [u8]) {
    pack::<A_BITS>(a, &mut column[..A_LEN], switch_down::<A_BITS>);
}

/// The same for its `b`.
pub fn write_answer_b(b: &Poly, column: &mut [u8]) {
    pack::<B_BITS>(b, &mut column[A_LEN..], switch_down::<B_BITS>);
}

/// Unpacks a ciphertext whose `a` is modulo 2^[`A_BITS`] and whose `b` is modulo 2^[`B_BITS`].
pub fn read_answer_column(column: &[u8], a: &mut Poly, b: &mut Poly) {
    unpack::<A_BITS>(&column[..A_LEN], a);
    unpack::<B_BITS>(&column[A_LEN..], b);
}

/// Rounds to the top `BITS` bits. The modulus is so near 2^50 that a shift can stand in for the
/// division, at a cost that the failure bound counts.
fn switch_down<const BITS: usize>(value: u64) -> u64 {
    let dropped = MODULUS_BITS - BITS;
    (value.wrapping_add(1 << (dropped - 1)) >> dropped) & ((1 << BITS) - 1)
}

/// Lays `BITS`-bit fields end to end, low bits first. Eight of them fill `BITS` whole bytes.
fn pack<const BITS: usize>(poly: &Poly, bytes: &mut [u8], field: impl Fn(u64) -> u64) {
    for (values, bytes) in poly.0.as_chunks::<8>().0.iter().zip(bytes.as_chunks_mut::<BITS>().0) {
        let mut words = [0u64; 8];
        for (index, &value) in values.iter().enumerate() {
            let (word, shift) = (index * BITS / 64, index * BITS % 64);
            words[word] |= field(value) << shift;
            words[word + 1] |= field(value) >> 1 >> (63 - shift);
        }
        for (bytes, word) in bytes.chunks_mut(8).zip(words) {
            bytes.copy_from_slice(&word.to_le_bytes()[..bytes.len()]);
        }
    }
}

fn unpack<const BITS: usize>(bytes: &[u8], poly: &mut Poly) {
    for (values, bytes) in poly.0.as_chunks_mut::<8>().0.iter_mut().zip(bytes.as_chunks::<BITS>().0)
    {
        for (index, value) in values.iter_mut().enumerate() {
            let start = (index * BITS / 8).min(BITS - 8);
            let mut word = [0; 8];
            word.copy_from_slice(&bytes[start..start + 8]);
            *value = (u64::from_le_bytes(word) >> (index * BITS - start * 8)) & ((1 << BITS) - 1);
        }
    }
}
