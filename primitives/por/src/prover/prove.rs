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
        let challenge = Challenge { seed, key_id: &self.key().id() };
        let mut seen = BTreeSet::new();
        let (mut tags, mut weights, mut contents) = (Vec::new(), Vec::new(), Vec::new());

        for (id, bytes, tag) in chunks.iter().filter(|(id, ..)| seen.insert(*id)) {
            let number = id.number;
            if bytes.len() > CHUNK_LEN {
                return Err(Error::ChunkTooLong { number, found: bytes.len() });
            }
            let weight = challenge.weight(id);
            contents.push(*bytes);
            tags.push(G1::decode(tag).ok_or(Error::MalformedTag { number })?);
            weights.push(weight);
        }

        let (quotient, y) = Polynomial::weighted_sum(weights.iter().copied().zip(contents))
            .divide(challenge.point());
        Ok(Proof {
            s: G1::weighted_sum(&tags, &weights).encode(),
            y: curve::little_endian(&y),
            p: self.commit(&quotient).encode(),
        })
    }
}
