//! Strict decoding: each point and scalar has exactly one encoding that is accepted.

use ark_bls12_381::{Fr, G1Affine, G2Affine};
use ark_ec::AffineRepr;
use ark_serialize::CanonicalDeserialize;

/// A point of G1's subgroup, which may be the identity.
pub(crate) fn proof_point(bytes: &[u8; 48]) -> Option<G1Affine> {
    // The pairing ignores a component of small order, so without the subgroup check one proof would
    // have many valid encodings.
    G1Affine::deserialize_compressed(bytes.as_slice()).ok()
}

/// A point of G2's curve other than the identity, not checked for the subgroup.
pub(crate) fn key_point(bytes: &[u8; 96]) -> Option<G2Affine> {
    // With `a` or `t` zero, anyone could answer without the data.
    G2Affine::deserialize_compressed_unchecked(bytes.as_slice()).ok().filter(|key| !key.is_zero())
}

/// A little-endian scalar below the group's order.
pub(crate) fn scalar(bytes: &[u8; 32]) -> Option<Fr> {
    Fr::deserialize_compressed(bytes.as_slice()).ok()
}
