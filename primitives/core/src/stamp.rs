//! Stamps, which pay a miner for scanning without naming the reader.

use crate::{
    BlockNumber, Hash, MinerId,
    signed::{Message, MinerPayload},
};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

/// How many blocks an epoch has: 30 days on a live chain.
pub const EPOCH_BLOCKS: BlockNumber = 432_000;

/// How many bytes of scanning one stamp pays for.
pub const SCANNED_PER_STAMP: u64 = 1 << 30;

/// The most stamps that are bought from a miner at once.
pub const MAX_PURCHASE: u32 = 1000;

/// How many accounts must have bought under a key, before readers use its stamps.
pub const MIN_BUYERS: u32 = 5;

/// The time for which a miner has one key.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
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
pub struct Epoch(pub u32);

impl Epoch {
    /// The one that has this block.
    pub fn of(block: BlockNumber) -> Self {
        Self(block / EPOCH_BLOCKS)
    }

    /// The first block in which its stamps are void. They last through the next epoch.
    pub fn void_at(self) -> BlockNumber {
        self.0.saturating_add(2).saturating_mul(EPOCH_BLOCKS)
    }

    /// Whether its stamps count in this block.
    pub fn is_valid_at(self, block: BlockNumber) -> bool {
        self <= Self::of(block) && block < self.void_at()
    }
}

/// A miner's public key for one epoch: a compressed point of P-384.
pub type StampKey = [u8; 49];

/// A miner says under which key it issues the stamps of an epoch.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct KeyNotice {
    /// That epoch.
    pub epoch: Epoch,
    /// The key.
    pub key: StampKey,
}

impl Message for MinerPayload<KeyNotice> {
    const CONTEXT: &'static str = "tacet stamp key duty v1";
}

/// A miner's stamps of one epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Issue {
    /// What they are issued under.
    pub key: StampKey,
    /// How many accounts have bought some, beside the miner's operator.
    pub buyers: u32,
    /// How many those have bought.
    pub sold: u32,
}

/// What is asked of one miner: the hash of some blinded stamps.
pub type Request = (MinerId, Hash);

/// One stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen)]
pub struct Stamp {
    /// Whose key it is under.
    pub epoch: Epoch,
    /// What its holder drew at random.
    pub nonce: [u8; 32],
    /// What only that key makes of the nonce.
    pub authenticator: [u8; 48],
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_counts_in_its_own_epoch_and_the_next() {
        let blocks = [EPOCH_BLOCKS - 1, EPOCH_BLOCKS, 3 * EPOCH_BLOCKS - 1, 3 * EPOCH_BLOCKS];
        assert_eq!(blocks.map(|block| Epoch(1).is_valid_at(block)), [false, true, true, false]);
    }
}
