//! Why a key, a proof, powers or tags are refused.

/// Why a key, a proof, powers or tags are refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A point of the key is badly encoded, outside the subgroup, or the identity.
    #[error("the audit key is not two compressed points of G2 other than the identity")]
    MalformedKey,
    /// A field of a proof is badly encoded or outside the subgroup.
    #[error("proof {part} is not two compressed points of G1 and a canonical scalar")]
    MalformedProof {
        /// The proof's place among the parts, from 0.
        part: usize,
    },
    /// The proofs are well formed, but at least one is false.
    #[error("the proofs do not answer the challenge")]
    WrongProof,
    /// The powers are too few or too many.
    #[error("the powers are {found} bytes long, and must be {expected}")]
    PowersLength {
        /// The length of every owner's powers.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A power is badly encoded, outside the subgroup, or the identity.
    #[error("power {exponent} is not a compressed point of G1 other than the identity")]
    MalformedPower {
        /// The power's place, from 0.
        exponent: usize,
    },
    /// The powers are well formed, but are not this key's.
    #[error("the powers do not belong to the audit key")]
    WrongPowers,
    /// There is not one tag for each chunk.
    #[error("the tags are {found} bytes long, and this record's must be {expected}")]
    TagsLength {
        /// The length that the record calls for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A tag is badly encoded, outside the subgroup, or the identity.
    #[error("the tag of chunk {number} is not a compressed point of G1 other than the identity")]
    MalformedTag {
        /// The chunk's number in its record.
        number: u32,
    },
    /// The tags are well formed, but at least one is not its chunk's.
    #[error("the tags do not match the record and the audit key")]
    WrongTags,
    /// More bytes were given as one chunk than a chunk holds.
    #[error("chunk {number} is {found} bytes long, more than a chunk holds")]
    ChunkTooLong {
        /// The chunk's number in its record.
        number: u32,
        /// The length given.
        found: usize,
    },
    /// A check could not be made. This is no fault of what was to be checked.
    #[error("the operating system gave no randomness")]
    NoRandomness,
}
