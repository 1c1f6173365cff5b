//! What goes on chain. Points stay compressed, so decoding these types does no curve arithmetic.

use ark_bls12_381::G2Affine;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

use crate::{Error, point};

/// An owner's public key for audits.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
pub struct AuditKey {
    /// `a·G2`, compressed.
    pub v: [u8; 96],
    /// `a·t·G2`, compressed.
    pub w: [u8; 96],
}

impl AuditKey {
    /// The key's short name, which every tag and weight is bound to.
    pub fn id(&self) -> [u8; 32] {
        blake3::derive_key("tacet audit key v1", &self.encode())
    }

    /// Checks that both points are compressed, in the subgroup, and not the identity.
    ///
    /// A key must pass once before it is given to [`verify`](crate::verify).
    pub fn check(&self) -> Result<(), Error> {
        let sound = self.points()?.iter().all(G2Affine::is_in_correct_subgroup_assuming_on_curve);
        sound.then_some(()).ok_or(Error::MalformedKey)
    }

    /// `v` and `w`, on the curve but perhaps outside the subgroup.
    pub(crate) fn points(&self) -> Result<[G2Affine; 2], Error> {
        let decode = |bytes| point::key_point(bytes).ok_or(Error::MalformedKey);
        Ok([decode(&self.v)?, decode(&self.w)?])
    }
}

/// One chunk among those tagged under a key.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
pub struct ChunkId {
    /// The hash of the chunk's record.
    pub fid: [u8; 32],
    /// The chunk's place in the record, from 0.
    pub number: u32,
}

/// A miner's answer for all the sampled chunks of one key.
#[derive(
    Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo,
)]
pub struct Proof {
    /// The weighted sum of the tags, compressed.
    pub s: [u8; 48],
    /// `M(r)`, little-endian, where `M` is the weighted sum of the chunks.
    pub y: [u8; 32],
    /// `((M(t) - y) / (t - r))·G1`, compressed: the witness that `y` is right.
    pub p: [u8; 48],
}
