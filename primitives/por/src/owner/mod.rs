//! The owner's side: a key, its powers, and tags.

pub(crate) mod chunk;
#[cfg(feature = "portable")]
mod portable;

#[cfg(feature = "portable")]
pub use portable::{Arkworks, PortableSecret};

use alloc::vec::Vec;
use core::{fmt, iter, marker::PhantomData};

use ark_bls12_381::Fr;
use ark_ff::Field;
use ark_serialize::CanonicalSerialize;
use zeroize::Zeroize;

use crate::{AuditKey, CHUNK_LEN, COEFFICIENTS, ChunkId, TAG_LEN, challenge, hash};

/// The group operations that an owner needs. Every result is compressed.
pub trait Curve {
    /// `scalar·G2`.
    fn key_point(scalar: &Fr) -> [u8; 96];

    /// `scalar·G1` for each scalar, end to end.
    fn multiples(scalars: &[Fr]) -> Vec<u8>;

    /// `a·H(message) + content·G1`.
    fn tag(message: &[u8], a: &Fr, content: &Fr) -> [u8; TAG_LEN];
}

/// An owner's secrets `a` and `t`. Whoever has them can pass audits without the data.
pub struct Secret<C> {
    a: Fr,
    powers_of_t: Vec<Fr>,
    key: AuditKey,
    curve: PhantomData<C>,
}

impl<C: Curve> Secret<C> {
    /// Derives the secrets. The same seed always gives the same key, powers and tags.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let mut stream = challenge::stream("tacet audit secret v1", seed);
        let a = challenge::next_scalar(&mut stream);
        let t = challenge::next_scalar(&mut stream);

        // Sized beforehand, since growing would leave copies that are never wiped.
        let mut powers_of_t = Vec::with_capacity(COEFFICIENTS);
        let powers = iter::successors(Some(Fr::ONE), |power| Some(*power * t));
        powers_of_t.extend(powers.take(COEFFICIENTS));

        let [v, w] = [a, a * t].map(|scalar| C::key_point(&scalar));
        Self { a, powers_of_t, key: AuditKey { v, w }, curve: PhantomData }
    }

    /// The public key, for the chain.
    pub fn key(&self) -> AuditKey {
        self.key
    }

    /// The points `t^j·G1`, for miners: [`POWERS_LEN`](crate::POWERS_LEN) bytes, computed anew on
    /// each call.
    pub fn powers(&self) -> Vec<u8> {
        C::multiples(&self.powers_of_t)
    }

    /// Tags a record: [`TAG_LEN`] bytes for each chunk, in order.
    ///
    /// `fid` must be the record's hash. Two contents tagged under one FID would let a miner keep
    /// either, and shift other tags by their difference.
    pub fn tag(&self, fid: &[u8; 32], record: &[u8]) -> Vec<u8> {
        let key_id = self.key.id();
        let tag = |(chunk, number)| {
            let message = hash::message(&key_id, &ChunkId { fid: *fid, number });
            let content = self.a * chunk::evaluate(chunk, &self.powers_of_t);
            C::tag(&message, &self.a, &content)
        };
        record.chunks(CHUNK_LEN).zip(0..=u32::MAX).flat_map(tag).collect()
    }
}

impl<C> Drop for Secret<C> {
    fn drop(&mut self) {
        self.a.zeroize();
        self.powers_of_t.iter_mut().zeroize();
    }
}

impl<C> fmt::Debug for Secret<C> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Secret").field("key", &self.key).finish_non_exhaustive()
    }
}

/// A point or a number, in the compressed form that arkworks and blst share.
pub(crate) fn compress_to<const N: usize>(value: &impl CanonicalSerialize) -> [u8; N] {
    let mut bytes = [0; N];
    value.serialize_compressed(bytes.as_mut_slice()).expect("each caller names its type's length");
    bytes
}
