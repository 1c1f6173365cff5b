//! What `tacet audit` and verifiers ask of a miner.

use alloc::vec::Vec;
use codec::{Decode, Encode};
use core::num::NonZeroU64;
use tacet_core::Fid;

/// The longest [`AuditRequest`], encoded.
pub const MAX_AUDIT_REQUEST_LEN: usize = 16 << 20;

/// The most pins and files in one round.
pub const MAX_AUDIT_SUBJECTS: usize = 1024;

/// The most updates to one kit. After that, the owner prepares a new kit.
pub const MAX_KIT_UPDATES: usize = 32;

/// The most bytes of kits, updates and CID indexes in one round.
pub const MAX_AUDIT_MATERIAL: usize = 256 << 20;

/// An upper bound on a verifier's encoded check, and on the reply to one.
pub const MAX_CHECK_LEN: usize = 8 << 10;

/// A challenge, and the records that tell a miner how to answer it.
#[derive(Clone, Debug, Encode, Decode)]
pub struct AuditRequest {
    /// One for each pin or file.
    pub subjects: Vec<Material>,
    /// A challenge of `tacet-pdp`, encoded.
    pub challenge: Vec<u8>,
}

/// The records that hold what was prepared for one pin or file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct Material {
    /// Its kit: the TagList, and any skip list or sentinels.
    pub kit: Vec<Fid>,
    /// Each update to the skip list, the oldest first.
    pub updates: Vec<Vec<Fid>>,
    /// The outer code's parity.
    pub parity: Vec<Fid>,
    /// A pin's CID index.
    pub index: Vec<Fid>,
}

/// A challenge of `tacet_pdp::matrix`.
#[derive(Clone, Debug, Encode, Decode)]
pub struct MatrixRequest {
    /// The records that make the matrix, with their lengths, by rising FID.
    pub records: Vec<(Fid, u32)>,
    /// The challenge vector consists of the powers of this number.
    pub challenge: NonZeroU64,
}

impl MatrixRequest {
    /// How much a miner must read for it.
    pub fn bytes(&self) -> u64 {
        self.records.iter().map(|&(_, len)| u64::from(len)).sum()
    }
}
