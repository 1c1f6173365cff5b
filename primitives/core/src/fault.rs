//! Records that miners have lost, and miners that have fallen silent.

use crate::{
    Account, Balance, BlockNumber, Fid, MinerId, PoolId,
    signed::{Message, MinerPayload},
};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;

/// A miner's word on records of its pool, each named by its owner and FID.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Declaration {
    /// Those that it has lost. It pays their owners, and is no longer audited on them.
    pub lost: Vec<(Account, Fid)>,
    /// Those that it had declared lost, and has again.
    pub found: Vec<(Account, Fid)>,
}

impl Declaration {
    /// How many records it names.
    pub fn count(&self) -> usize {
        self.lost.len() + self.found.len()
    }
}

impl Message for MinerPayload<Declaration> {
    const CONTEXT: &'static str = "tacet declaration v1";
}

/// A record that some miners have declared lost.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Fault {
    /// Who ordered it.
    pub owner: Account,
    /// The hash of its bytes.
    pub fid: Fid,
    /// Who has lost it.
    pub miners: Vec<MinerId>,
    /// Whether all but f members had, so that the pool has lost it. A change of seats leaves this as it is.
    pub is_total: bool,
}

/// A miner whose sample has gone unanswered for the whole grace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
#[non_exhaustive]
pub struct Suspension {
    /// The block in which it began.
    pub since: BlockNumber,
    /// For how many periods its slashing has been put off, because many miners missed at once.
    pub deferred_periods: u32,
}

impl Suspension {
    #[doc(hidden)]
    pub fn new(since: BlockNumber, deferred_periods: u32) -> Self {
        Self { since, deferred_periods }
    }
}

/// A change in what is suspended or lost, in a form that needs no metadata to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub enum FaultEvent {
    /// A miner was suspended.
    #[codec(index = 0)]
    Suspended(PoolId, MinerId),
    /// A suspended miner is back.
    #[codec(index = 1)]
    Reinstated(PoolId, MinerId),
    /// A miner declared an owner's record lost, and paid the owner this much.
    #[codec(index = 2)]
    DeclaredLost(PoolId, MinerId, Account, Fid, Balance),
    /// A miner has such a record again.
    #[codec(index = 3)]
    DeclaredFound(PoolId, MinerId, Account, Fid),
}
