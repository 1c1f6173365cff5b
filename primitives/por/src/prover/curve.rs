//! The group operations that the prover needs, through blst's safe API.
//!
//! That API speaks of signatures: a public key is a multiple of a generator, and a signature a
//! multiple of a hash. Both are computed in constant time.

use alloc::vec::Vec;

use ark_bls12_381::{Fr, G1Affine, G2Affine};
use ark_ec::AffineRepr;
use ark_ff::PrimeField;
use blst::{
    MultiPoint, blst_fp12, blst_p1_affine, blst_p2_affine, min_pk,
    min_sig::{self, AggregateSignature, PublicKey, Signature},
};
use zeroize::Zeroizing;

use crate::owner::compress_to;

/// A point of G1's curve.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct G1(blst_p1_affine);

impl G1 {
    pub fn identity() -> Self {
        Self(blst_p1_affine::default())
    }

    /// Decodes a compressed point other than the identity. It may be outside the subgroup.
    pub fn decode(bytes: &[u8; 48]) -> Option<Self> {
        let point = Self(Signature::uncompress(bytes).ok()?.into());
        (point != Self::identity()).then_some(point)
    }

    pub fn from_arkworks(point: &G1Affine) -> Self {
        Self::decode(&compress(point)).unwrap_or_else(Self::identity)
    }

    pub fn encode(&self) -> [u8; 48] {
        Signature::from(self.0).compress()
    }

    pub fn in_subgroup(&self) -> bool {
        Signature::from(self.0).subgroup_check()
    }

    /// `scalar·G1`.
    pub fn generator_times(scalar: &Fr) -> Self {
        // Only zero is refused as a key.
        min_pk::SecretKey::from_bytes(&*big_endian(scalar))
            .map_or_else(|_| Self::identity(), |key| Self(key.sk_to_pk().into()))
    }

    /// `scalar·H(message)`.
    pub fn hash_times(domain: &[u8], message: &[u8], scalar: &Fr) -> Self {
        min_sig::SecretKey::from_bytes(&*big_endian(scalar))
            .map_or_else(|_| Self::identity(), |key| Self(key.sign(message, domain, &[]).into()))
    }

    pub fn plus(&self, other: &Self) -> Self {
        let lift = |point: &Self| AggregateSignature::from_signature(&point.0.into());
        let mut sum = lift(self);
        sum.add_aggregate(&lift(other));
        Self(sum.to_signature().into())
    }

    /// The sum of `weight·point`, as far as both lists go.
    pub fn weighted_sum(points: &[Self], weights: &[u128]) -> Self {
        Self::sum_of_multiples(points, weights.iter().map(|weight| weight.to_le_bytes()))
    }

    /// The sum of `scalar·point`, as far as both lists go.
    pub fn scaled_sum(points: &[Self], scalars: &[Fr]) -> Self {
        Self::sum_of_multiples(points, scalars.iter().map(little_endian))
    }

    fn sum_of_multiples<const N: usize>(
        points: &[Self],
        factors: impl Iterator<Item = [u8; N]>,
    ) -> Self {
        let (points, factors): (Vec<_>, Vec<_>) = (points.iter().map(|point| point.0).zip(factors))
            .filter(|(_, factor)| *factor != [0; N])
            .unzip();
        // blst cannot take an empty list.
        if points.is_empty() {
            return Self::identity();
        }
        // Short factors take less time.
        let used = |factor: &[u8; N]| factor.iter().rposition(|&byte| byte != 0);
        let len = factors.iter().filter_map(used).max().map_or(N, |last| last + 1);
        let factors: Vec<u8> = factors.iter().flat_map(|factor| &factor[..len]).copied().collect();
        let sum = points.mult(&factors, 8 * len);
        Self(AggregateSignature::from(sum).to_signature().into())
    }
}

/// A point of G2's curve.
pub(crate) struct G2(blst_p2_affine);

impl G2 {
    pub fn generator() -> Self {
        Self::decode(&compress_to(&G2Affine::generator())).expect("the generator is on the curve")
    }

    /// Decodes a compressed point. It may be the identity, or outside the subgroup.
    pub fn decode(bytes: &[u8; 96]) -> Option<Self> {
        Some(Self(PublicKey::uncompress(bytes).ok()?.into()))
    }

    pub fn encode(&self) -> [u8; 96] {
        PublicKey::from(self.0).compress()
    }

    /// `scalar·G2`.
    pub fn generator_times(scalar: &Fr) -> Self {
        let key = min_sig::SecretKey::from_bytes(&*big_endian(scalar));
        Self(key.map(|key| key.sk_to_pk().into()).unwrap_or_default())
    }
}

/// Whether two pairings are equal.
pub(crate) fn same_pairing(left: (&G1, &G2), right: (&G1, &G2)) -> bool {
    let miller_loop = |(p, q): (&G1, &G2)| blst_fp12::miller_loop(&q.0, &p.0);
    blst_fp12::finalverify(&miller_loop(left), &miller_loop(right))
}

/// An arkworks point in the compressed form that both libraries share.
pub(crate) fn compress(point: &G1Affine) -> [u8; 48] {
    compress_to(point)
}

pub(crate) fn little_endian(scalar: &Fr) -> [u8; 32] {
    compress_to(&scalar.into_bigint())
}

fn big_endian(secret: &Fr) -> Zeroizing<[u8; 32]> {
    let mut bytes = Zeroizing::new(little_endian(secret));
    bytes.reverse();
    bytes
}
