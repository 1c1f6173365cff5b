//! Challenges, their outcomes, and disputes over answers to private reads.

use crate::{
    Account, Balance, BlockNumber, Hash, MinerId,
    limits::{HISTORY_LEN, MAX_SEATS, SAMPLE_LEN},
    signed::{Message, MinerPayload, Signature},
};
use alloc::{vec, vec::Vec};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use tacet_por::{AuditKey, ChunkId, Proof};

/// The sampled chunks that one owner tagged with one key.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Part {
    /// Who pays for them.
    pub owner: Account,
    /// The key of their tags.
    pub key: AuditKey,
    /// Which they are.
    pub chunks: Vec<ChunkId>,
}

/// How the seed of a proof begins, if it says whom that proof is for.
const BOUND_SEED: &[u8] = b"tacet/";

/// What a proof is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The chain's audit, or a summons.
    Audit = 0,
    /// A verifier's check.
    Check = 1,
}

impl Purpose {
    /// The seed of such a proof by `miner`. It names both in the open, so that no other miner is tricked
    /// into making that proof, and keeps 168 bits of `random`.
    pub fn seed(self, miner: MinerId, mut random: Hash) -> Hash {
        let name = [BOUND_SEED, &[self as u8], &miner.0.to_le_bytes()].concat();
        random[..name.len()].copy_from_slice(&name);
        random
    }

    /// Whether a proof with this `seed` can serve only this purpose and `miner`, or else none that the chain
    /// has named. The first runtime names none.
    pub fn admits(self, miner: MinerId, seed: &Hash) -> bool {
        !seed.starts_with(BOUND_SEED) || self.seed(miner, *seed) == *seed
    }
}

/// A sample that a miner must prove it holds.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Challenge {
    /// What the sample and the proof's weights were drawn from.
    pub seed: Hash,
    /// The block that drew it.
    pub issued: BlockNumber,
    /// How many chunks it was drawn from, or 0 if a verifier chose it.
    pub population: u32,
    /// The sample.
    pub parts: Vec<Part>,
}

impl MaxEncodedLen for Challenge {
    fn max_encoded_len() -> usize {
        let part = <(Account, AuditKey, u8, ChunkId)>::max_encoded_len();
        <(Hash, BlockNumber, u32, u8)>::max_encoded_len() + SAMPLE_LEN * part
    }
}

/// Some of a sample's chunks: bit `i` stands for the `i`th, counting through the parts.
pub type ChunkSet = u16;

const _: () = assert!(SAMPLE_LEN <= ChunkSet::BITS as usize);

impl Challenge {
    /// The chunks for which `chosen` holds.
    pub fn select(&self, chosen: impl Fn(&Part, &ChunkId) -> bool) -> ChunkSet {
        let chunks = self.parts.iter().flat_map(|part| part.chunks.iter().map(move |c| (part, c)));
        let bits = (0..ChunkSet::BITS).zip(chunks).filter(|(_, (part, chunk))| chosen(part, chunk));
        bits.map(|(bit, _)| 1 << bit).sum()
    }

    /// The sample less some chunks, and less the parts that this leaves empty.
    pub fn without(&self, mut left_out: ChunkSet) -> Vec<Part> {
        let mut parts = self.parts.clone();
        for part in &mut parts {
            part.chunks.retain(|_| {
                let stays = left_out & 1 == 0;
                left_out >>= 1;
                stays
            });
        }
        parts.retain(|part| !part.chunks.is_empty());
        parts
    }
}

/// A miner's answer to its challenge.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Response {
    /// The chunks left out, all of which must have been deleted or declared lost. The miner
    /// names them, so that a deletion cannot spoil a response that is already on its way.
    pub left_out: ChunkSet,
    /// A proof for each part that remains.
    pub proofs: Vec<Proof>,
}

impl Message for MinerPayload<Response> {
    const CONTEXT: &'static str = "tacet audit duty v1";
}

/// What the off-chain worker asks of a miner on its own node.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Assignment {
    /// The miner.
    pub miner: MinerId,
    /// The block that the worker runs on.
    pub block: BlockNumber,
    /// Its open challenge.
    pub challenge: Challenge,
    /// The chunks that have been deleted since, or that it has declared lost.
    pub deleted: ChunkSet,
}

/// What the miner gives back.
pub type SignedResponse = (MinerPayload<Response>, Signature);

/// One entry of a miner's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum Outcome {
    /// It proved a sample.
    #[codec(index = 0)]
    Passed {
        /// How many blocks after the challenge.
        latency: BlockNumber,
        /// How many chunks it proved.
        sampled: u32,
        /// How many they were drawn from.
        population: u32,
    },
    /// A period went by with its sample unanswered.
    #[codec(index = 1)]
    Missed,
    /// Its pool found that it had signed a wrong answer to a private read.
    #[codec(index = 2)]
    WrongAnswer,
}

/// How a miner has done in audits.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Standing {
    /// The block in which it joined its pool, or came back from a suspension.
    pub seated_at: BlockNumber,
    /// The block of its next challenge, or of its next miss if one is open then.
    pub next: BlockNumber,
    /// Whether it is on probation, and so gets a seat with its first pass.
    pub repairs: bool,
    /// How many periods in a row it has missed.
    pub unanswered: u32,
    /// How many audits it has passed.
    pub passed: u32,
    /// How many it has missed.
    pub missed: u32,
    /// How many disputes it has lost.
    pub wrong_answers: u32,
    /// How often a verifier has had it challenged on chain.
    pub summoned: u32,
    /// How often it has had another miner challenged.
    pub complaints: u32,
    /// The block in which it last did.
    pub complained_at: Option<BlockNumber>,
    /// Its rent, bounties and sales of stamps.
    pub earned: Balance,
    /// The stake that it has lost.
    pub slashed: Balance,
    /// Its latest outcomes with their blocks, the oldest first.
    pub history: Vec<(BlockNumber, Outcome)>,
}

impl MaxEncodedLen for Standing {
    fn max_encoded_len() -> usize {
        let history = 2 + HISTORY_LEN * <(BlockNumber, Outcome)>::max_encoded_len();
        <([u32; 8], Option<BlockNumber>, bool, [Balance; 2])>::max_encoded_len() + history
    }
}

/// A query of random bytes. It selects no record, so publishing it gives nothing away.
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
pub struct Probe {
    /// The ACA root that it is for.
    pub root: Hash,
    /// That shelf's highest index.
    pub slots: u16,
    /// What its bytes are expanded from.
    pub seed: Hash,
}

impl Probe {
    /// The probe that the chain accepts. Mixing in a recent block's hash stops anyone from saving
    /// up wrong answers from one outage and having each punished later. Mixing in the accuser stops
    /// others from copying the accusation to take its reward.
    pub fn bound_to(self, block: &Hash, accuser: Account) -> Self {
        let seed = blake3::derive_key("tacet probe seed v1", &(self.seed, block, accuser).encode());
        Self { seed, ..self }
    }

    /// The bytes to send.
    pub fn query(&self) -> Vec<u8> {
        let mut query = vec![0; self.slots.into()];
        blake3::Hasher::new_keyed(&self.seed).finalize_xof().fill(&mut query);
        query
    }
}

/// An accusation that waits for the pool's votes.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Dispute {
    /// Who put up the bond.
    pub accuser: Account,
    /// How much.
    pub bond: Balance,
    /// When.
    pub opened: BlockNumber,
    /// What the suspect was asked.
    pub probe: Probe,
    /// The hash of the answer that it signed.
    pub answer: Hash,
    /// The hash of each other member's own answer.
    pub votes: Vec<(MinerId, Hash)>,
}

impl MaxEncodedLen for Dispute {
    fn max_encoded_len() -> usize {
        let votes = 1 + MAX_SEATS as usize * <(MinerId, Hash)>::max_encoded_len();
        <(Account, Balance, BlockNumber, Probe, Hash)>::max_encoded_len() + votes
    }
}

/// A member's own answer to a disputed probe.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Vote {
    /// The accused.
    pub suspect: MinerId,
    /// The probe's seed, which tells this dispute from others.
    pub seed: Hash,
    /// The hash of the answer.
    pub answer: Hash,
}

impl Message for MinerPayload<Vote> {
    const CONTEXT: &'static str = "tacet vote duty v1";
}
