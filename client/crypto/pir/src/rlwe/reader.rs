//! The reader's side: making a query, and decrypting its answer.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::hint::black_box;

use super::kernel::{Kernel, Term};
use super::layout::SELECTOR_LEN;
use super::ring::{self, PLAIN_BITS, PLAIN_LEN, Poly, SCALE};
use super::wire::{self, A_BITS, ANSWER_COLUMN_LEN, B_BITS, QUERY_ROW_LEN};
use super::{Layout, gadget, sample};
use crate::limits::{self, require};
use crate::parallel::*;
use crate::random::{self, Seed};
use crate::selection::{NO_SLOT, indicator};
use crate::{Error, memory};

/// The secret of one query, which decodes its answer.
pub struct Secret {
    layout: Layout,
    /// The wanted slot's place in the answer.
    place: usize,
    /// The ternary secret, in NTT form.
    pub(super) poly: Box<Poly>,
    /// The same in the kernel's working form.
    working: Box<Poly>,
}

/// Makes a query for the `wanted` slot under a fresh secret. `None` makes a dummy.
///
/// The query has [`Layout::query_len`] bytes, and takes the same work whatever is wanted.
pub fn query(layout: Layout, wanted: Option<usize>) -> Result<(Secret, Vec<u8>), Error> {
    query_from(layout, wanted, &random::seed()?)
}

/// The `key` yields the secret and the noise. It must be fresh: the difference of two queries under
/// one key would show which slots they want.
pub(super) fn query_from(
    layout: Layout,
    wanted: Option<usize>,
    key: &Seed,
) -> Result<(Secret, Vec<u8>), Error> {
    limits::check_wanted(wanted, layout.slots)?;
    let slot = wanted.unwrap_or(NO_SLOT);
    let (wanted_row, place) = (slot / layout.per_row, slot % layout.per_row);
    let kernel = Kernel::best();

    let [poly, working] = [(); 2].map(|()| Box::new(Poly::ZERO));
    let mut secret = Secret { layout, place: place >> layout.folds, poly, working };
    sample::ternary(key, &mut secret.poly);
    (kernel.forward)(&mut secret.poly);
    secret.working.0.copy_from_slice(&secret.poly.0);
    (kernel.to_working)(&mut secret.working);

    // The constants that a ciphertext adds to its `b`, and takes from its `a`. The second kind
    // encrypts a multiple of the secret.
    let message = |row: usize| match row.checked_sub(layout.rows()) {
        None => (SCALE * u64::from(indicator(row, wanted_row)), 0),
        Some(number) => {
            let bit = indicator((place >> (number / SELECTOR_LEN)) & 1, 1);
            let power = gadget::POWERS[number % 2] * u64::from(bit);
            if number % SELECTOR_LEN < 2 { (0, power) } else { (power, 0) }
        }
    };

    let mut query = memory::filled(layout.query_len(), 0)?;
    let (mut a, mut b) = (Poly::ZERO, Poly::ZERO);
    for (row, bytes) in query.chunks_exact_mut(QUERY_ROW_LEN).enumerate() {
        let (to_b, from_a) = message(row);
        sample::uniform(row, &mut a);
        sample::noise(key, row, &mut b);
        b.0[0] = ring::add(b.0[0], to_b);
        (kernel.forward)(&mut b);
        for ((b, &a), &s) in b.0.iter_mut().zip(&a.0).zip(&secret.poly.0) {
            *b = ring::add(*b, ring::mul(ring::sub(a, from_a), s));
        }
        wire::write_query_row(&b, bytes);
    }
    Ok((secret, query))
}

impl Secret {
    /// Decrypts the wanted slot, zero-padded to the shelf's width, on the current rayon pool.
    ///
    /// Any answer of the right length decrypts to something: check the record against its hash.
    pub fn decode(&self, answer: &[u8]) -> Result<Vec<u8>, Error> {
        let (expected, found) = (self.layout.answer_len(), answer.len());
        require(found == expected, Error::WrongAnswerLength { expected, found })?;
        let start = self.place * self.layout.polys_per_slot() * ANSWER_COLUMN_LEN;
        let columns = answer[start..].par_chunks_exact(ANSWER_COLUMN_LEN);

        let mut record = memory::filled(self.layout.width, 0)?;
        let pieces = record.par_chunks_mut(PLAIN_LEN).zip(columns);
        pieces.for_each(|(bytes, column)| self.decrypt(column, bytes));
        Ok(record)
    }

    // Not inlined, or its polynomials would take up stack in every frame of rayon's recursion.
    #[inline(never)]
    fn decrypt(&self, column: &[u8], bytes: &mut [u8]) {
        let dropped = A_BITS - PLAIN_BITS;
        let mut plain = [[0; 2]; ring::DEGREE];
        for (pair, phase) in plain.iter_mut().zip(&self.phase(column).0) {
            let [low, high, ..] = (phase.wrapping_add(1 << (dropped - 1)) >> dropped).to_le_bytes();
            *pair = [low, high];
        }
        bytes.copy_from_slice(&plain.as_flattened()[..bytes.len()]);
    }

    /// `b - a * secret` modulo 2^[`A_BITS`]: the plaintext in the top bits, and noise below.
    pub(super) fn phase(&self, column: &[u8]) -> Poly {
        let kernel = Kernel::best();
        let (a, mut b) = (&mut { Poly::ZERO }, Poly::ZERO);
        wire::read_answer_column(column, a, &mut b);

        // The product stays within 2^37 of zero, so the NTT modulo q gives it exactly.
        (kernel.forward)(a);
        (kernel.to_working)(a);
        let product = &mut { Poly::ZERO };
        (kernel.accumulate)(product, &[Term { plain: a, factor: &self.working }]);
        (kernel.from_working)(product);
        (kernel.inverse)(product);
        for (b, &product) in b.0.iter_mut().zip(&product.0) {
            let product = ring::to_signed(product).cast_unsigned();
            *b = (*b << (A_BITS - B_BITS)).wrapping_sub(product) & ((1 << A_BITS) - 1);
        }
        b
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.poly.0.fill(0);
        self.working.0.fill(0);
        self.place = 0;
        black_box(self);
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secret").field("layout", &self.layout).finish_non_exhaustive()
    }
}
