//! What storage costs its owner, and what a miner must stake for it.

use crate::{Balance, BlockNumber, TOKEN};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

/// The stake for one chunk beside what follows from its pay, so that free storage is backed too.
const CHUNK_STAKE: Balance = TOKEN / 100_000;

/// What one miner asks for keeping one chunk for one block.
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
    serde::Serialize,
    serde::Deserialize,
)]
pub struct Price(pub u64);

impl Price {
    /// One miner's pay for keeping `chunks` for `blocks`.
    pub fn pay(self, chunks: u32, blocks: BlockNumber) -> Balance {
        Balance::from(self.0) * Balance::from(chunks) * Balance::from(blocks)
    }

    /// What each miner stakes for them: more than it stands to earn, so dropping them never pays.
    pub fn collateral(self, chunks: u32, blocks: BlockNumber) -> Balance {
        self.pay(chunks, blocks)
            .saturating_mul(2)
            .saturating_add(CHUNK_STAKE * Balance::from(chunks))
    }
}

/// For how long an owner prepays, and at what price at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Term {
    /// How many blocks from now.
    pub blocks: BlockNumber,
    /// Keeps a miner from raising its price under a transaction that is on its way.
    pub max_price: Price,
}

/// What a pool would take for some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct PoolQuote {
    /// The pool's price, which an order gives as its `max_price`.
    pub price: Price,
    /// The rent for the term, to all of the pool's seats together.
    pub rent: Balance,
    /// What is held for the records, and given back when they are deleted.
    pub deposit: Balance,
    /// Whether the pool takes orders, and has the room and the stake for this one.
    pub fits: bool,
}

/// What a chain's spec and runtime set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Parameters {
    /// The length of a slot.
    pub slot_millis: u64,
    /// The blocks from one of a miner's audits to the next.
    pub audit_period: BlockNumber,
    /// For how many periods a sample may stay unanswered before each miss slashes.
    pub grace_periods: u32,
    /// The least stake of any miner.
    pub min_stake: Balance,
    /// The zero bits with which the hash of a new miner's key must begin.
    pub difficulty: u8,
}
