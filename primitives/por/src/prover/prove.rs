//! The miner's answer to a challenge.

use alloc::{collections::BTreeSet, vec::Vec};

use super::{
    Powers,
    curve::{self, G1},
    polynomial::Polynomial,
};
use crate::{CHUNK_LEN, ChunkId, Error, Proof, TAG_LEN, challenge::Challenge};

impl Powers {
    /// Answers the challenge `seed` for this key's sampled chunks, each with its bytes and its tag.
    ///
    /// Their order is of no account, and of a chunk listed twice only the first is read. A short
    /// chunk needs no padding. Damaged bytes are not noticed here: they give a proof that fails.
    pub fn prove(
        &self,
        seed: &[u8; 32],
        chunks: &[(ChunkId, &[u8], [u8; TAG_LEN])],
    ) -> Result<Proof, Error> {
        self.prove_lazily(seed, chunks.iter().copied())
    }

    /// As [`prove`](Self::prove), but holds only one chunk at a time.
    pub fn prove_lazily(
        &self,
        seed: &[u8; 32],
        chunks: impl Iterator<Item = (ChunkId, impl AsRef<[u8]>, [u8; TAG_LEN])>,
    ) -> Result<Proof, Error> {
        let challenge = Challenge { seed, key_id: &self.key().id() };
        let mut seen = BTreeSet::new();
        let (mut tags, mut weights, mut outcome) = (Vec::new(), Vec::new(), Ok(()));

        let terms = chunks.filter(|(id, ..)| seen.insert(*id)).map(|(id, bytes, tag)| {
            let (number, found) = (id.number, bytes.as_ref().len());
            if found > CHUNK_LEN {
                return Err(Error::ChunkTooLong { number, found });
            }
            let weight = challenge.weight(&id);
            tags.push(G1::decode(&tag).ok_or(Error::MalformedTag { number })?);
            weights.push(weight);
            Ok((weight, bytes))
        });
        let terms = terms.map_while(|term| term.map_err(|error| outcome = Err(error)).ok());
        let sum = Polynomial::weighted_sum(terms);
        outcome?;

        let (quotient, y) = sum.divide(challenge.point());
        Ok(Proof {
            s: G1::weighted_sum(&tags, &weights).encode(),
            y: curve::little_endian(&y),
            p: self.commit(&quotient).encode(),
        })
    }
}
