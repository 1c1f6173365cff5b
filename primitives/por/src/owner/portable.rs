//! An owner's secret on arkworks, which needs neither `std` nor C.

use alloc::vec::Vec;

use ark_bls12_381::{Fr, G1Projective, G2Projective};
use ark_ec::{AffineRepr, PrimeGroup, ScalarMul};

use super::{Curve, Secret, compress_to};
use crate::{TAG_LEN, hash};

/// An owner's secrets `a` and `t`. Its multiplications take a time that depends on them.
pub type PortableSecret = Secret<Arkworks>;

/// The curve in pure Rust, for hosts that have no C compiler.
pub struct Arkworks;

impl Curve for Arkworks {
    fn key_point(scalar: &Fr) -> [u8; 96] {
        compress_to(&(G2Projective::generator() * scalar))
    }

    fn multiples(scalars: &[Fr]) -> Vec<u8> {
        let points = G1Projective::generator().batch_mul(scalars);
        points.iter().flat_map(compress_to::<TAG_LEN>).collect()
    }

    fn tag(message: &[u8], a: &Fr, content: &Fr) -> [u8; TAG_LEN] {
        let name = hash::weighted_sum(hash::DOMAIN, [(message.to_vec(), 1)].into_iter());
        compress_to(&(name.into_group() * a + G1Projective::generator() * content))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CHUNK_LEN, challenge};

    #[test]
    fn it_makes_the_same_key_powers_and_tags_as_blst() {
        let (ours, theirs) =
            (PortableSecret::from_seed(&[7; 32]), crate::Secret::from_seed(&[7; 32]));
        assert_eq!(ours.key(), theirs.key());
        assert_eq!(ours.powers(), theirs.powers());

        // The first chunk is all zeros, so its content adds the identity.
        let mut record = alloc::vec![0; 3 * CHUNK_LEN + 5];
        challenge::stream("a record", &[]).fill(&mut record[CHUNK_LEN..]);
        for len in [0, 1, CHUNK_LEN, record.len()] {
            assert_eq!(ours.tag(&[1; 32], &record[..len]), theirs.tag(&[1; 32], &record[..len]));
        }
    }
}
