//! The runtime's calls, by their pinned indexes. An owner checks each against the runtime's metadata
//! before it signs.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]
#![allow(missing_docs, reason = "the pallets document their calls")]

use alloc::vec::Vec;
use codec::Encode;
use tacet_core::{
    Account, Balance, BlockNumber, Body, Endpoint, Fid, FileId, Hash, Label, MinerId, MinerKey,
    Order, PoolId, Price, Salt, Term, VersionId,
    audit::Probe,
    signed::Signature,
    stamp::{Epoch, Request},
};

#[derive(Clone, Encode)]
pub enum MultiAddress {
    #[codec(index = 0)]
    Id(Account),
}

#[derive(Clone, Encode)]
pub enum Call {
    #[codec(index = 3)]
    Balances(BalancesCall),
    #[codec(index = 8)]
    Utility(UtilityCall),
    #[codec(index = 20)]
    Miners(MinersCall),
    #[codec(index = 21)]
    Records(RecordsCall),
    #[codec(index = 22)]
    Versions(VersionsCall),
    #[codec(index = 23)]
    Audits(AuditsCall),
    #[codec(index = 24)]
    Stamps(StampsCall),
}

impl Call {
    /// Whether the chain refuses a second copy, so that sending one costs a fee at worst.
    pub fn works_once(&self) -> bool {
        matches!(self, Self::Utility(_) | Self::Records(_) | Self::Versions(_) | Self::Stamps(_))
    }

    /// One call that makes all of `calls`, or none of them.
    pub fn all_of(calls: Vec<Self>) -> Self {
        match <[Self; 1]>::try_from(calls) {
            Ok([only]) => only,
            Err(calls) => Self::Utility(UtilityCall::BatchAll { calls }),
        }
    }
}

#[derive(Clone, Encode)]
pub enum BalancesCall {
    #[codec(index = 3)]
    TransferKeepAlive {
        to: MultiAddress,
        #[codec(compact)]
        amount: Balance,
    },
}

#[derive(Clone, Encode)]
pub enum UtilityCall {
    #[codec(index = 2)]
    BatchAll { calls: Vec<Call> },
}

#[derive(Clone, Encode)]
pub enum MinersCall {
    #[codec(index = 0)]
    Register {
        key: MinerKey,
        proof: Signature,
        endpoint: Option<Endpoint>,
        capacity: u64,
        price: Price,
        stake: Balance,
        solo: bool,
    },
    #[codec(index = 1)]
    Update {
        miner: MinerId,
        endpoint: Option<Endpoint>,
        capacity: Option<u64>,
        price: Option<Price>,
    },
    #[codec(index = 2)]
    Deregister { miner: MinerId },
    #[codec(index = 3)]
    CreatePool { founder: MinerId, members: Vec<MinerId> },
    #[codec(index = 4)]
    JoinPool { miner: MinerId, pool: PoolId },
    #[codec(index = 5)]
    Admit { member: MinerId, newcomer: MinerId },
    #[codec(index = 6)]
    LeavePool { miner: MinerId },
    #[codec(index = 8)]
    SetStake { miner: MinerId, stake: Balance },
    #[codec(index = 10)]
    Replace { member: MinerId, outgoing: MinerId, newcomer: MinerId },
    #[codec(index = 11)]
    SetOffer { miner: MinerId, longest_term: Option<BlockNumber>, stamp_price: Option<Balance> },
    #[codec(index = 12)]
    GiveNotice { miner: MinerId },
}

#[derive(Clone, Encode)]
pub enum RecordsCall {
    #[codec(index = 0)]
    Order { pool: PoolId, key: tacet_por::AuditKey, term: Term, orders: Vec<Order> },
    #[codec(index = 1)]
    Delete { pool: PoolId, fids: Vec<Fid> },
    #[codec(index = 3)]
    Renew { pool: PoolId, term: Term, fids: Vec<Fid> },
    #[codec(index = 4)]
    Adopt { pool: PoolId, from: Account, term: Term, fids: Vec<Fid> },
}

#[derive(Clone, Encode)]
pub enum VersionsCall {
    #[codec(index = 0)]
    Create { pool: PoolId, label: Label, salt: Salt, body: Body },
    #[codec(index = 1)]
    Remove { file: FileId, max_steps: u32 },
    #[codec(index = 2)]
    Update { version: VersionId, body: Body },
    #[codec(index = 3)]
    Fork { pool: PoolId, label: Label, salt: Salt, source: VersionId, body: Body },
    #[codec(index = 4)]
    Merge { version: VersionId, other: VersionId, body: Body },
    #[codec(index = 5)]
    Prune { version: VersionId, max_records: u32 },
    #[codec(index = 6)]
    Repack { version: VersionId, body: Body, max_records: u32 },
    #[codec(index = 7)]
    Copy { version: VersionId, pool: PoolId, max_records: u32 },
    #[codec(index = 8)]
    Settle { file: FileId, pool: PoolId, max_steps: u32 },
    #[codec(index = 9)]
    EnsureUnchanged { file: FileId, since: BlockNumber, latest: Option<u32> },
}

impl VersionsCall {
    /// How many records it holds or releases, which is what its weight grows with.
    pub fn records(&self) -> usize {
        match self {
            Self::Create { body, .. }
            | Self::Update { body, .. }
            | Self::Fork { body, .. }
            | Self::Merge { body, .. } => body.records.len(),
            Self::Remove { max_steps: count, .. }
            | Self::Settle { max_steps: count, .. }
            | Self::Copy { max_records: count, .. }
            | Self::Prune { max_records: count, .. } => *count as usize,
            Self::Repack { body, max_records, .. } => body.records.len() + *max_records as usize,
            Self::EnsureUnchanged { .. } => 0,
        }
    }
}

#[derive(Clone, Encode)]
pub enum AuditsCall {
    #[codec(index = 1)]
    Accuse {
        suspect: MinerId,
        probe: Probe,
        block: BlockNumber,
        answer: Hash,
        signature: Signature,
    },
}

#[derive(Clone, Encode)]
pub enum StampsCall {
    #[codec(index = 1)]
    Buy { pool: PoolId, epoch: Epoch, count: u32, max_price: Balance, requests: Vec<Request> },
}
