//! Owners and records, and the manual's derivations written again, apart from the crate's.

use std::sync::LazyLock;

use ark_bls12_381::{Fq, Fr, G1Affine, G1Projective, G2Projective, g1};
use ark_ec::{
    AffineRepr, PrimeGroup,
    hashing::{HashToCurve, curve_maps::wb::WBMap, map_to_curve_hasher::MapToCurveBasedHasher},
};
use ark_ff::{Field, PrimeField, field_hashers::DefaultFieldHasher};
use ark_serialize::{CanonicalDeserialize, CanonicalSerialize};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tacet_por::{
    AuditKey, CHUNK_LEN, ChunkId, Error, POWERS_LEN, Powers, Proof, Secret, TAG_LEN, verify,
};

pub const SEED: [u8; 32] = [7; 32];

pub struct Owner {
    pub secret: Secret,
    pub key: AuditKey,
    pub power_bytes: Vec<u8>,
    pub powers: Powers,
}

/// Each test has a process of its own, so each owner is made only if it needs that one.
pub static OWNERS: [LazyLock<Owner>; 3] =
    [LazyLock::new(|| owner(1)), LazyLock::new(|| owner(2)), LazyLock::new(|| owner(3))];

fn owner(seed: u8) -> Owner {
    let secret = Secret::from_seed(&[seed; 32]);
    let (key, power_bytes) = (secret.key(), secret.powers());
    let powers = Powers::check(&key, &power_bytes).expect("honest powers pass");
    Owner { secret, key, power_bytes, powers }
}

/// A record as a miner holds it.
#[derive(Clone)]
pub struct Held<'a> {
    pub powers: &'a Powers,
    pub fid: [u8; 32],
    pub bytes: Vec<u8>,
    pub tags: Vec<u8>,
}

impl Owner {
    pub fn put(&self, bytes: Vec<u8>) -> Held<'_> {
        let fid = blake3::hash(&bytes).into();
        Held { powers: &self.powers, fid, tags: self.secret.tag(&fid, &bytes), bytes }
    }
}

impl Held<'_> {
    pub fn ids(&self) -> Vec<ChunkId> {
        self.chunks().iter().map(|chunk| chunk.0).collect()
    }

    pub fn chunks(&self) -> Vec<(ChunkId, &[u8], [u8; TAG_LEN])> {
        (self.bytes.chunks(CHUNK_LEN).zip(self.tags.as_chunks().0).zip(0..))
            .map(|((bytes, tag), number)| (ChunkId { fid: self.fid, number }, bytes, *tag))
            .collect()
    }

    pub fn check(&self) -> Result<(), Error> {
        self.powers.check_tags(&self.fid, &self.bytes, &self.tags)
    }

    pub fn prove(&self) -> Proof {
        self.powers.prove(&SEED, &self.chunks()).expect("the tags are points")
    }

    pub fn verify(&self, proof: Proof) -> Result<(), Error> {
        verify(&SEED, &[(*self.powers.key(), &self.ids(), proof)])
    }

    pub fn audit(&self) -> Result<(), Error> {
        self.verify(self.prove())
    }
}

pub fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    ChaCha8Rng::seed_from_u64(len as u64).fill_bytes(&mut bytes);
    bytes
}

pub fn encode<const N: usize>(value: impl CanonicalSerialize) -> [u8; N] {
    let mut bytes = [0; N];
    value.serialize_compressed(&mut bytes[..]).expect("the length fits");
    bytes
}

pub fn decode<T: CanonicalDeserialize>(bytes: &[u8]) -> T {
    T::deserialize_compressed_unchecked(bytes).expect("the encoding is sound")
}

/// Adds `by` to one of a list of compressed points.
pub fn shift(points: &mut [u8], index: usize, by: G1Projective) {
    let point = &mut points.as_chunks_mut::<48>().0[index];
    *point = encode(decode::<G1Projective>(point) + by);
}

/// A point of G1's curve whose order divides the cofactor. Pairings do not see it.
pub fn torsion() -> G1Projective {
    let point = (1u8..).find_map(|x| G1Affine::get_point_from_x_unchecked(Fq::from(x), true));
    point.expect("half of all x are on the curve").mul_bigint(Fr::MODULUS)
}

pub fn key_of(a: Fr, t: Fr) -> AuditKey {
    let g2 = G2Projective::generator();
    AuditKey { v: encode(g2 * a), w: encode(g2 * (a * t)) }
}

pub fn powers_of(first: G1Projective, t: Fr) -> Vec<u8> {
    let next = |last: &G1Projective| Some(if t == Fr::ONE { *last } else { *last * t });
    let points = std::iter::successors(Some(first), next);
    points.take(POWERS_LEN / 48).flat_map(encode::<48>).collect()
}

fn derive(context: &str, input: &[&[u8]], len: usize) -> Fr {
    let mut bytes = vec![0; len];
    blake3::Hasher::new_derive_key(context).update(&input.concat()).finalize_xof().fill(&mut bytes);
    Fr::from_le_bytes_mod_order(&bytes)
}

/// `r` for [`SEED`].
pub fn challenge_point(key: &AuditKey) -> Fr {
    derive("tacet audit point v1", &[&SEED, &key.id()], 64)
}

/// `c_i` for [`SEED`].
pub fn weight(key: &AuditKey, id: &ChunkId) -> Fr {
    derive("tacet audit weight v1", &[&SEED, &key.id(), &id.fid, &id.number.to_le_bytes()], 16)
}

/// `H(id_i)`.
pub fn hash_id(key: &AuditKey, id: &ChunkId) -> G1Affine {
    type H =
        MapToCurveBasedHasher<G1Projective, DefaultFieldHasher<sha2::Sha256>, WBMap<g1::Config>>;
    H::new(b"TACET-AUDIT-V01-CS01-with-BLS12381G1_XMD:SHA-256_SSWU_RO_")
        .and_then(|h| h.hash(&[&key.id()[..], &id.fid, &id.number.to_le_bytes()].concat()))
        .expect("every message has a hash")
}

/// `M_i(at)`.
pub fn evaluate(chunk: &[u8], at: Fr) -> Fr {
    chunk
        .chunks(31)
        .rfold(Fr::from(0u8), |sum, bytes| sum * at + Fr::from_le_bytes_mod_order(bytes))
}
