//! Miners that check each other between the chain's audits.

use crate::{
    Account, Balance, BlockNumber, Hash, Miner, MinerId,
    audit::Part,
    signed::{Message, MinerPayload, Signature},
};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use tacet_por::Proof;

/// What a verifier asks of a miner of another pool.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Check {
    /// Who is asked.
    pub suspect: MinerId,
    /// What the proofs' weights are drawn from.
    pub seed: Hash,
    /// The sample.
    pub parts: Vec<Part>,
}

impl Message for MinerPayload<Check> {
    const CONTEXT: &'static str = "tacet check v1";
}

/// A check that is due, and the miner to put it to.
pub type DueCheck = (Miner, Check);

/// A miner's signed proof of one part of a check.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct SignedProof {
    /// The check's seed.
    pub seed: Hash,
    /// The proof.
    pub proof: Proof,
    /// The miner's signature of the [`Attestation`].
    pub signature: Signature,
}

/// What a miner signs with each proof that it gives a verifier.
#[derive(Clone, Debug, Encode)]
pub struct Attestation<'a> {
    /// Who asked.
    pub verifier: MinerId,
    /// The block of the check's payload.
    pub block: BlockNumber,
    /// The check's seed.
    pub seed: Hash,
    /// What was to be proved.
    pub part: &'a Part,
    /// The proof.
    pub proof: &'a Proof,
}

impl Message for Attestation<'_> {
    const CONTEXT: &'static str = "tacet attestation v1";
}

/// A verifier says that a miner did not prove part of a check.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Complaint {
    /// That miner.
    pub suspect: MinerId,
    /// The part, which it must now prove on chain.
    pub part: Part,
    /// The wrong proof that it signed, if it did. Then there is no fee.
    pub evidence: Option<SignedProof>,
}

impl Message for MinerPayload<Complaint> {
    const CONTEXT: &'static str = "tacet complaint duty v1";
}

/// Marks a miner's open challenge as one that a verifier's complaint caused.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Summons {
    /// That verifier.
    pub verifier: MinerId,
    /// Its operator.
    pub payer: Account,
    /// What is on hold there, until the miner answers or misses.
    pub fee: Balance,
    /// The block for which the miner's own next audit was set.
    pub resumes: BlockNumber,
}
