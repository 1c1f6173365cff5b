//! An owner's secret on blst, which multiplies in constant time.

use alloc::vec::Vec;

use ark_bls12_381::Fr;

use super::curve::{G1, G2};
use crate::{TAG_LEN, hash, owner};

/// An owner's secrets `a` and `t`, which make its key, its powers and its tags.
pub type Secret = owner::Secret<Blst>;

/// The curve on blst, which is faster.
pub struct Blst;

impl owner::Curve for Blst {
    fn key_point(scalar: &Fr) -> [u8; 96] {
        G2::generator_times(scalar).encode()
    }

    fn multiples(scalars: &[Fr]) -> Vec<u8> {
        scalars.iter().flat_map(|scalar| G1::generator_times(scalar).encode()).collect()
    }

    fn tag(message: &[u8], a: &Fr, content: &Fr) -> [u8; TAG_LEN] {
        G1::hash_times(hash::DOMAIN, message, a).plus(&G1::generator_times(content)).encode()
    }
}
