//! Everything that is signed outside an ordinary transaction.

use crate::{Account, BlockNumber, Endpoint, Hash, Leaf, MinerId, MinerKey, PoolId, Proof};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

/// An Ed25519 signature by a miner's key.
pub type Signature = [u8; 64];

/// A message that a key can sign.
pub trait Message: Encode {
    /// Names the kind and version of the message, so that no signature passes for another kind's.
    const CONTEXT: &'static str;

    /// The bytes to sign. They hold only on the chain with this genesis hash.
    fn digest(&self, genesis: &Hash) -> Hash {
        blake3::derive_key(Self::CONTEXT, &(genesis, self).encode())
    }
}

/// A miner's key agrees to be registered by this operator.
#[derive(Clone, Debug, Encode)]
pub struct Registration {
    /// The account that will manage the miner.
    pub operator: Account,
}

impl Message for Registration {
    const CONTEXT: &'static str = "tacet registration v1";
}

/// A miner says where it listens, in the DHT. Of two notices, the one that expires later holds.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct AddressNotice {
    /// The miner's key.
    pub key: MinerKey,
    /// Where it listens.
    pub endpoint: Endpoint,
    /// The first block in which this no longer holds.
    pub expires: BlockNumber,
}

impl Message for AddressNotice {
    const CONTEXT: &'static str = "tacet whereabouts v1";
}

/// An owner lets the bearer use up its upload quota at one miner.
#[derive(Clone, Debug, Encode, Decode, MaxEncodedLen)]
pub struct Ticket {
    /// Who will order the records.
    pub owner: Account,
    /// The miner that is asked for receipts.
    pub miner: MinerId,
    /// The block in which the ticket, and the receipts given for it, expire.
    pub expires: BlockNumber,
}

impl Message for Ticket {
    const CONTEXT: &'static str = "tacet ticket v1";
}

/// A miner holds a record durably, and will until `expires` is final.
#[derive(Clone, Debug, Encode)]
pub struct Receipt {
    /// The pool that the record is for.
    pub pool: PoolId,
    /// Its owner, FID, length and audit key.
    pub leaf: Leaf,
    /// The last block in which it can be ordered.
    pub expires: BlockNumber,
}

impl Message for Receipt {
    const CONTEXT: &'static str = "tacet receipt v1";
}

/// What a miner signs with its answer to a private read, so that a wrong one can be disputed.
#[derive(Clone, Debug, Encode)]
pub struct Answer {
    /// The ACA root that the queries were made for.
    pub root: Hash,
    /// The hash of the queries.
    pub queries: Hash,
    /// The hash of the answers.
    pub answers: Hash,
}

impl Message for Answer {
    const CONTEXT: &'static str = "tacet answer v1";
}

/// The payload of a transaction that no account signs or pays for. The miner's own key signs it,
/// and the calls take it as their argument `duty`.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct MinerPayload<Work> {
    /// Who did the work.
    pub miner: MinerId,
    /// The best block when it did.
    pub block: BlockNumber,
    /// The work.
    pub work: Work,
}

impl Message for MinerPayload<Endpoint> {
    const CONTEXT: &'static str = "tacet endpoint duty v1";
}

/// Proofs for the tasks at the front of a pool's queue.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Batch {
    /// The serial number of the first task.
    pub first: u64,
    /// A proof for each task, leaving none out.
    pub proofs: Vec<Proof>,
}

impl Message for MinerPayload<Batch> {
    const CONTEXT: &'static str = "tacet batch duty v1";
}
