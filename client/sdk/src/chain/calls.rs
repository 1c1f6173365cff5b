//! The runtime's calls, by their pinned indexes. Each is checked against the node's metadata
//! before it is signed.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use codec::Encode;
use tacet_core::{
    Balance, BlockNumber, Endpoint, Fid, Hash, Label, MinerId, MinerKey, Order, PoolId, Price,
    Term, audit::Probe, signed::Signature,
};

type MultiAddress = subxt::utils::MultiAddress<tacet_core::Account, ()>;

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
}

impl Call {
    /// Whether the chain refuses a second copy, so that sending one costs a fee at worst.
    pub fn works_once(&self) -> bool {
        matches!(self, Self::Utility(_) | Self::Records(_) | Self::Versions(_))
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
}

#[derive(Clone, Encode)]
pub enum RecordsCall {
    #[codec(index = 0)]
    Order { pool: PoolId, key: tacet_por::AuditKey, term: Term, orders: Vec<Order> },
    #[codec(index = 1)]
    Delete { pool: PoolId, fids: Vec<Fid> },
    #[codec(index = 3)]
    Renew { pool: PoolId, term: Term, fids: Vec<Fid> },
}

#[derive(Clone, Encode)]
pub enum VersionsCall {
    #[codec(index = 0)]
    Create { pool: PoolId, label: Label, records: Vec<Fid> },
    #[codec(index = 1)]
    Remove { pool: PoolId, entry: u32, name_hash: Hash, max_records: u32 },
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
