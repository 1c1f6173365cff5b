//! The owner's side: a key, its powers, and tags.

use alloc::vec::Vec;
use core::{fmt, iter};

use ark_bls12_381::Fr;
use ark_ff::Field;
use zeroize::Zeroize;

use super::{
    curve::{G1, G2},
    polynomial,
};
use crate::{AuditKey, CHUNK_LEN, COEFFICIENTS, ChunkId, challenge, hash};

/// An owner's secrets `a` and `t`. Whoever has them can pass audits without the data.
pub struct Secret {
    a: Fr,
    powers_of_t: Vec<Fr>,
    key: AuditKey,
}

impl Secret {
    /// Derives the secrets. The same seed always gives the same key, powers and tags.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let mut stream = challenge::stream("tacet audit secret v1", seed);
        let a = challenge::next_scalar(&mut stream);
        let t = challenge::next_scalar(&mut stream);

        // Sized beforehand, since growing would leave copies that are never wiped.
        let mut powers_of_t = Vec::with_capacity(COEFFICIENTS);
        let powers = iter::successors(Some(Fr::ONE), |power| Some(*power * t));
        powers_of_t.extend(powers.take(COEFFICIENTS));

        let [v, w] = [a, a * t].map(|scalar| G2::generator_times(&scalar).encode());
        Self { a, powers_of_t, key: AuditKey { v, w } }
    }

    /// The public key, for the chain.
    pub fn key(&self) -> AuditKey {
        self.key
    }

    /// The points `t^j·G1`, for miners: [`POWERS_LEN`](crate::POWERS_LEN) bytes, computed anew on
    /// each call.
    pub fn powers(&self) -> Vec<u8> {
        self.powers_of_t.iter().flat_map(|power| G1::generator_times(power).encode()).collect()
    }

    /// Tags a record: [`TAG_LEN`](crate::TAG_LEN) bytes for each chunk, in order.
    ///
    /// `fid` must be the record's hash. Two contents tagged under one FID would let a miner keep
    /// either, and shift other tags by their difference.
    pub fn tag(&self, fid: &[u8; 32], record: &[u8]) -> Vec<u8> {
        let key_id = self.key.id();
        let tag = |(chunk, number)| {
            let message = hash::message(&key_id, &ChunkId { fid: *fid, number });
            let content = self.a * polynomial::evaluate(chunk, &self.powers_of_t);
            let name = G1::hash_times(hash::DOMAIN, &message, &self.a);
            name.plus(&G1::generator_times(&content)).encode()
        };
        record.chunks(CHUNK_LEN).zip(0..=u32::MAX).flat_map(tag).collect()
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.a.zeroize();
        self.powers_of_t.iter_mut().zeroize();
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Secret").field("key", &self.key).finish_non_exhaustive()
    }
}
