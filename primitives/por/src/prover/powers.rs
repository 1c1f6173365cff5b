//! An owner's powers, and the checks that keep an owner from getting an honest miner slashed.

use alloc::vec::Vec;
use core::fmt;

use ark_bls12_381::G1Affine;
use ark_ec::AffineRepr;

use super::{
    curve::{G1, G2, same_pairing},
    polynomial::Polynomial,
};
use crate::{
    AuditKey, CHUNK_LEN, COEFFICIENTS, ChunkId, Error, POWERS_LEN, TAG_LEN, challenge, hash,
};

/// What a miner needs to check an owner's tags and to prove that it holds that owner's chunks.
pub struct Powers {
    key: AuditKey,
    pub(super) v: G2,
    /// `t^j·G1` for each coefficient of a chunk.
    pub(super) points: Vec<G1>,
}

impl Powers {
    /// Checks a stranger's key, and that these are its powers.
    pub fn check(key: &AuditKey, bytes: &[u8]) -> Result<Self, Error> {
        let powers = Self::load(key, bytes)?;
        // A part of small order would slip through the pairings below and end up in a proof, which
        // the chain would refuse. A check of the sum alone would miss it one time in three.
        if let Some(exponent) = powers.points.iter().position(|point| !point.in_subgroup()) {
            return Err(Error::MalformedPower { exponent });
        }

        // Checks that each power is t times the one before, for the t with w = t·v.
        let weights = random_weights(COEFFICIENTS - 1)?;
        let lower = G1::weighted_sum(&powers.points, &weights);
        let higher = G1::weighted_sum(&powers.points[1..], &weights);
        let w = G2::decode(&key.w).ok_or(Error::MalformedKey)?;
        let sound = same_pairing((&higher, &powers.v), (&lower, &w));
        sound.then_some(powers).ok_or(Error::WrongPowers)
    }

    /// Reads powers that passed [`check`](Self::check) before they were stored.
    ///
    /// Damaged bytes give an error, or later a failing proof. Never use it on a stranger's.
    pub fn load(key: &AuditKey, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() != POWERS_LEN {
            return Err(Error::PowersLength { expected: POWERS_LEN, found: bytes.len() });
        }
        key.check()?;
        let v = G2::decode(&key.v).ok_or(Error::MalformedKey)?;
        let decode =
            |(exponent, bytes)| G1::decode(bytes).ok_or(Error::MalformedPower { exponent });
        let points: Vec<_> =
            bytes.as_chunks().0.iter().enumerate().map(decode).collect::<Result<_, _>>()?;

        // Scaled powers would still step by t, but the chain multiplies y by the true generator.
        if points.first() != Some(&G1::from_arkworks(&G1Affine::generator())) {
            return Err(Error::WrongPowers);
        }
        Ok(Self { key: *key, v, points })
    }

    /// The key that these powers belong to.
    pub fn key(&self) -> &AuditKey {
        &self.key
    }

    /// Checks that `tags` are the record's. If they pass, so will every proof made from them.
    ///
    /// That `fid` is the record's hash is for the caller to check.
    pub fn check_tags(&self, fid: &[u8; 32], record: &[u8], tags: &[u8]) -> Result<(), Error> {
        let chunks = record.chunks(CHUNK_LEN);
        let expected = chunks.len() * TAG_LEN;
        if tags.len() != expected {
            return Err(Error::TagsLength { expected, found: tags.len() });
        }
        // As with the powers, each must be in the subgroup on its own.
        let decode = |(bytes, number)| {
            G1::decode(bytes).filter(G1::in_subgroup).ok_or(Error::MalformedTag { number })
        };
        let tags: Vec<_> =
            tags.as_chunks().0.iter().zip(0..=u32::MAX).map(decode).collect::<Result<_, _>>()?;

        let weights = random_weights(chunks.len())?;
        let content = Polynomial::weighted_sum(weights.iter().copied().zip(chunks));

        // This uses the verifier's hash function, so that tags that pass here also pass on chain.
        let key_id = self.key.id();
        let messages =
            (0..=u32::MAX).map(|number| hash::message(&key_id, &ChunkId { fid: *fid, number }));
        let names = hash::weighted_sum(hash::DOMAIN, messages.zip(weights.iter().copied()));

        let signed = G1::from_arkworks(&names).plus(&self.commit(&content));
        let tags = G1::weighted_sum(&tags, &weights);
        let sound = same_pairing((&tags, &G2::generator()), (&signed, &self.v));
        sound.then_some(()).ok_or(Error::WrongTags)
    }

    /// `polynomial(t)·G1`.
    pub(super) fn commit(&self, polynomial: &Polynomial) -> G1 {
        G1::scaled_sum(&self.points, polynomial.coefficients())
    }
}

impl fmt::Debug for Powers {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Powers").field("key", &self.key).finish_non_exhaustive()
    }
}

/// Random weights. An owner that could predict them could send two errors that cancel. It gets one
/// blind guess for each upload, so 64 bits are enough.
fn random_weights(count: usize) -> Result<Vec<u128>, Error> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).map_err(|_| Error::NoRandomness)?;
    let mut stream = challenge::stream("tacet audit upload check v1", &seed);
    Ok((0..count).map(|_| challenge::next_weight(&mut stream) >> 64).collect())
}
