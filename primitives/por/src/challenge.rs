//! What prover and verifier both derive from a challenge's seed.

use ark_bls12_381::Fr;
use ark_ff::PrimeField;
use blake3::{Hasher, OutputReader};
use codec::Encode;

use crate::ChunkId;

/// A challenge as it falls on one key.
pub(crate) struct Challenge<'a> {
    pub seed: &'a [u8; 32],
    pub key_id: &'a [u8; 32],
}

impl Challenge<'_> {
    /// The weight `c_i`. It ignores the rest of the sample, from which chunks may be dropped.
    pub fn weight(&self, chunk: &ChunkId) -> u128 {
        let input = (self.seed, self.key_id, chunk).encode();
        next_weight(&mut stream("tacet audit weight v1", &input))
    }

    /// The point `r`. It need not depend on `s`: only one `s` can pass, so a miner has no choice
    /// to make after seeing `r`.
    pub fn point(&self) -> Fr {
        next_scalar(&mut stream("tacet audit point v1", &(self.seed, self.key_id).encode()))
    }
}

/// Endless bytes derived from `input`.
pub(crate) fn stream(context: &str, input: &[u8]) -> OutputReader {
    Hasher::new_derive_key(context).update(input).finalize_xof()
}

/// Takes a weight of 128 bits from a stream.
pub(crate) fn next_weight(stream: &mut OutputReader) -> u128 {
    let mut bytes = [0; 16];
    stream.fill(&mut bytes);
    u128::from_le_bytes(bytes)
}

/// Takes a scalar from a stream. Reducing 512 bits leaves no bias worth the name.
pub(crate) fn next_scalar(stream: &mut OutputReader) -> Fr {
    let mut bytes = [0; 64];
    stream.fill(&mut bytes);
    Fr::from_le_bytes_mod_order(&bytes)
}
