//! Shacham and Waters' own response, which shows the whole weighted sum and so allows extraction.

use alloc::{vec, vec::Vec};

use ark_bls12_381::Fr;
use ark_ff::AdditiveGroup;

use super::{
    Powers,
    curve::{G1, G2, same_pairing},
};
use crate::{COEFFICIENTS, ChunkId, Error, TAG_LEN, challenge, hash};

/// An answer without the compression.
#[derive(Clone, Copy, Debug)]
pub struct PlainProof<'a> {
    /// The verifier's weight for each chunk.
    pub weights: &'a [u128],
    /// The weighted sum of the tags, compressed.
    pub s: &'a [u8; TAG_LEN],
    /// The coefficients of the weighted sum of the chunks, the constant one first.
    pub sum: &'a [Fr],
}

/// The weighted sum of tags, or `None` if one is malformed.
pub fn sum_tags(tags: &[[u8; TAG_LEN]], weights: &[u128]) -> Option<[u8; TAG_LEN]> {
    let tags: Vec<_> = tags.iter().map(G1::decode).collect::<Option<_>>()?;
    Some(G1::weighted_sum(&tags, weights).encode())
}

impl Powers {
    /// Checks several answers about the same chunks, for about the price of one.
    pub fn verify_plain(&self, chunks: &[ChunkId], proofs: &[PlainProof]) -> Result<(), Error> {
        // The scales are random. A miner that could predict them could send two errors that cancel.
        let mut seed = [0; 32];
        getrandom::fill(&mut seed).map_err(|_| Error::NoRandomness)?;
        let mut stream = challenge::stream("tacet audit plain batch v1", &seed);

        let (mut tags, mut scales) = (Vec::new(), Vec::new());
        let (mut weights, mut sum) = (vec![Fr::ZERO; chunks.len()], vec![Fr::ZERO; COEFFICIENTS]);
        for (part, proof) in proofs.iter().enumerate() {
            let fits = proof.weights.len() == chunks.len() && proof.sum.len() <= COEFFICIENTS;
            let tag = G1::decode(proof.s).filter(|tag| fits && tag.in_subgroup());
            tags.push(tag.ok_or(Error::MalformedProof { part })?);

            let scale = Fr::from(challenge::next_weight(&mut stream));
            weights.iter_mut().zip(proof.weights).for_each(|(to, &c)| *to += scale * Fr::from(c));
            sum.iter_mut().zip(proof.sum).for_each(|(to, term)| *to += scale * term);
            scales.push(scale);
        }

        let key_id = self.key().id();
        let name =
            |(chunk, weight)| G1::hash_times(hash::DOMAIN, &hash::message(&key_id, chunk), weight);
        let content = G1::scaled_sum(&self.points, &sum);
        let signed = chunks.iter().zip(&weights).map(name).fold(content, |sum, x| sum.plus(&x));
        let tags = G1::scaled_sum(&tags, &scales);
        let sound = same_pairing((&tags, &G2::generator()), (&signed, &self.v));
        sound.then_some(()).ok_or(Error::WrongProof)
    }
}
