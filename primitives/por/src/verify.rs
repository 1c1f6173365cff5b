//! The chain's check of a miner's answer.

use alloc::{collections::BTreeSet, vec::Vec};

use ark_bls12_381::{Bls12_381, Fq12, Fr, G1Affine, G1Projective, G2Affine};
use ark_ec::{
    AffineRepr, CurveGroup, PrimeGroup,
    pairing::{MillerLoopOutput, Pairing},
};
use ark_ff::{Field, Zero};
use codec::Encode;

use crate::{
    AuditKey, ChunkId, Error, Proof,
    challenge::{self, Challenge},
    hash, point,
};

/// Pairs in one Miller loop. Each needs 20 kB while it runs, and arkworks gains nothing from more.
const PAIRS_AT_ONCE: usize = 4;

/// Checks a miner's answer to the challenge `seed`: for each key, its sampled chunks and a proof.
///
/// The chunks are a set: their order is of no account, and one listed twice counts once. With no
/// chunks there is nothing to prove, and an honest answer passes.
///
/// Every key must have passed [`AuditKey::check`]. The seed must be this miner's own, and unknown
/// to it beforehand. Time and memory grow linearly with the parts and chunks, which the caller
/// must bound.
pub fn verify(seed: &[u8; 32], parts: &[(AuditKey, &[ChunkId], Proof)]) -> Result<(), Error> {
    // Each equation is scaled by a weight that is fixed only once all the proofs are. In a plain
    // sum, a rogue key's terms could cancel those of an owner whose data is gone.
    let mut scales = challenge::stream("tacet audit batch v1", &(seed, parts).encode());
    let mut tags = G1Projective::zero();
    let mut pairs = Vec::new();

    for (part, (key, chunks, proof)) in parts.iter().enumerate() {
        let [v, w] = key.points()?;
        let (s, y, p) = decode(proof).ok_or(Error::MalformedProof { part })?;
        let challenge = Challenge { seed, key_id: &key.id() };
        let opening = G1Projective::generator() * y - p * challenge.point();
        let mut terms = [s, opening + hashed_ids(&challenge, chunks), p];

        // Only the ratios between the scales matter, so the first may be 1.
        if part > 0 {
            let scale = Fr::from(challenge::next_weight(&mut scales));
            terms = terms.map(|term| term * scale);
        }
        let [s, with_v, with_w] = terms;
        tags += s;
        pairs.extend([(with_v.into_affine(), v), (with_w.into_affine(), w)]);
    }

    pairs.push(((-tags).into_affine(), G2Affine::generator()));
    pairings_cancel(&pairs).then_some(()).ok_or(Error::WrongProof)
}

fn decode(proof: &Proof) -> Option<(G1Projective, Fr, G1Projective)> {
    let (s, p) = (point::proof_point(&proof.s)?, point::proof_point(&proof.p)?);
    Some((s.into(), point::scalar(&proof.y)?, p.into()))
}

/// `x`, the weighted sum of the hashes of the distinct chunks' ids.
fn hashed_ids(challenge: &Challenge, chunks: &[ChunkId]) -> G1Affine {
    let term = |chunk| (hash::message(challenge.key_id, chunk), challenge.weight(chunk));
    hash::weighted_sum(hash::DOMAIN, BTreeSet::from_iter(chunks).into_iter().map(term))
}

/// Whether the product of the pairings is 1.
fn pairings_cancel(pairs: &[(G1Affine, G2Affine)]) -> bool {
    let miller_loop = |pairs: &[(G1Affine, G2Affine)]| {
        Bls12_381::multi_miller_loop(pairs.iter().map(|x| x.0), pairs.iter().map(|x| x.1)).0
    };
    let product = pairs.chunks(PAIRS_AT_ONCE).map(miller_loop).product();
    Bls12_381::final_exponentiation(MillerLoopOutput(product)).is_some_and(|gt| gt.0 == Fq12::ONE)
}
