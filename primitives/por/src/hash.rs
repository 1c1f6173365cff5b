//! Weighted sums of RFC 9380 hashes to G1.
//!
//! The RFC maps a message to two points of a helper curve, carries them over an isogeny, and clears
//! the cofactor. The last two steps respect addition, so here they are done once, on the sum.

use alloc::vec::Vec;

use ark_bls12_381::{Fq, Fr, G1Affine, g1};
use ark_ec::{
    AffineRepr, CurveGroup, VariableBaseMSM,
    hashing::curve_maps::{swu::SWUConfig, wb::WBConfig},
    short_weierstrass::{Affine, Projective, SWCurveConfig},
};
use ark_ff::{
    AdditiveGroup, BigInteger, Field, MontFp, PrimeField, Zero,
    field_hashers::{DefaultFieldHasher, HashToField},
};
use codec::Encode;
use sha2::Sha256;

use crate::ChunkId;

/// The domain separation tag of `H`.
pub(crate) const DOMAIN: &[u8] = b"TACET-AUDIT-V01-CS01-with-BLS12381G1_XMD:SHA-256_SSWU_RO_";

/// The helper curve, 11-isogenous to G1's.
type Helper = <g1::Config as WBConfig>::IsogenousCurve;

/// A square root of minus the suite's constant `Z`, which is 11.
const ROOT_OF_MINUS_Z: Fq = MontFp!(
    "674008237974212438248723729577393239183484355108025529917084410198223800758598092373770506194640977045288353413059"
);

/// `id_i`, the message that a chunk's tag signs.
pub(crate) fn message(key_id: &[u8; 32], chunk: &ChunkId) -> Vec<u8> {
    (key_id, chunk).encode()
}

/// The sum of `weight·H(message)`.
pub(crate) fn weighted_sum(
    domain: &[u8],
    terms: impl Iterator<Item = (Vec<u8>, u128)>,
) -> G1Affine {
    let hasher = <DefaultFieldHasher<Sha256> as HashToField<Fq>>::new(domain);
    let (points, weights): (Vec<_>, Vec<_>) = terms
        .map(|(message, weight)| {
            let [first, second]: [Fq; 2] = hasher.hash_to_field(&message);
            (map_to_helper(first) + map_to_helper(second), Fr::from(weight))
        })
        .unzip();
    let sum = Projective::<Helper>::msm_unchecked(&Projective::normalize_batch(&points), &weights);
    isogeny(sum.into_affine()).unwrap_or_else(G1Affine::zero).clear_cofactor()
}

/// The simplified SWU map, with one exponentiation. Arkworks' takes two, and two inversions, which
/// would be most of a verification's time.
fn map_to_helper(u: Fq) -> Projective<Helper> {
    let (a, b, z) = (Helper::COEFF_A, Helper::COEFF_B, Helper::ZETA);

    // The two candidates for x are `top / bottom`, and `ratio` times that.
    let ratio = z * u.square();
    let shift = ratio.square() + ratio;
    let top = b * (shift + Fq::ONE);
    let bottom = a * if shift.is_zero() { z } else { -shift };

    // The first calls for y² = `height / cube`. As the modulus is 3 mod 4, `root` squares to that
    // or to its negative, and in the second case it leads to the other candidate's y.
    let square = bottom.square();
    let cube = square * bottom;
    let height = (top.square() + a * square) * top + b * cube;
    let product = height * cube;
    let root = product * raise_to_quarter_modulus(product * cube.square());
    let (top, y) = if root.square() * cube == height {
        (top, root)
    } else {
        (ratio * top, ratio * u * root * ROOT_OF_MINUS_Z)
    };

    let y = if y.into_bigint().is_odd() == u.into_bigint().is_odd() { y } else { -y };
    Projective::new_unchecked(top * bottom, y * cube, bottom)
}

/// Four bits at a time, which takes a fifth less than arkworks' one.
fn raise_to_quarter_modulus(base: Fq) -> Fq {
    let mut powers = [Fq::ONE; 16];
    (1..16).for_each(|at| powers[at] = powers[at - 1] * base);
    let exponent = (Fq::MODULUS >> 2).to_bytes_be();
    exponent.iter().flat_map(|byte| [byte >> 4, byte & 15]).fold(Fq::ONE, |mut power, digit| {
        for _ in 0..4 {
            power.square_in_place();
        }
        power * powers[usize::from(digit)]
    })
}

/// Carries a point to G1's curve. `None` stands for the identity.
fn isogeny(point: Affine<Helper>) -> Option<G1Affine> {
    let (x, y) = point.xy()?;
    let at_x = |terms: &[Fq]| terms.iter().rfold(Fq::ZERO, |sum, term| sum * x + term);
    let map = g1::Config::ISOGENY_MAP;
    Some(G1Affine::new_unchecked(
        at_x(map.x_map_numerator) * at_x(map.x_map_denominator).inverse()?,
        y * at_x(map.y_map_numerator) * at_x(map.y_map_denominator).inverse()?,
    ))
}

#[cfg(test)]
mod tests {
    use ark_ec::hashing::{curve_maps::swu::SWUMap, map_to_curve_hasher::MapToCurve};

    use super::*;
    use crate::prover::curve::{self, G1};

    #[test]
    fn both_halves_match_the_rfc_9380_vectors() {
        let domain = b"QUUX-V01-CS02-with-BLS12381G1_XMD:SHA-256_SSWU_RO_";
        let vectors = [
            (
                "",
                "852926add2207b76ca4fa57a8734416c8dc95e24501772c8\
                 14278700eed6d1e4e8cf62d9c09db0fac349612b759e79a1",
            ),
            (
                "abc",
                "83567bc5ef9c690c2ab2ecdf6a96ef1c139cc0b2f284dca0\
                 a9a7943388a49a3aee664ba5379a7655d3c68900be2f6903",
            ),
        ];
        for (message, expected) in vectors {
            let ours = weighted_sum(domain, [(message.into(), 1)].into_iter());
            let theirs = G1::hash_times(domain, message.as_bytes(), &Fr::ONE);
            assert_eq!(hex::encode(curve::compress(&ours)), expected);
            assert_eq!(hex::encode(theirs.encode()), expected);
        }
    }

    #[test]
    fn both_halves_agree_on_weighted_sums() {
        for count in [0u32, 1, 2, 16, 70] {
            // Repeated terms make the multiplication double a point where it would add two.
            let terms = (0..count).map(|i| ((i / 2).encode(), u128::MAX / u128::from(i / 2 + 1)));
            let theirs = terms.clone().fold(G1::identity(), |sum, (message, weight)| {
                sum.plus(&G1::hash_times(DOMAIN, &message, &weight.into()))
            });
            assert_eq!(curve::compress(&weighted_sum(DOMAIN, terms)), theirs.encode());
        }
    }

    #[test]
    fn the_map_matches_arkworks_at_its_exceptional_inputs() {
        let pole = ROOT_OF_MINUS_Z.inverse().unwrap();
        for u in [Fq::ZERO, pole, -pole, Fq::ONE, -Fq::ONE] {
            assert_eq!(map_to_helper(u), SWUMap::<Helper>::map_to_curve(u).unwrap());
        }
    }
}
