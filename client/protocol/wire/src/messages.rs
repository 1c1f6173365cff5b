//! The small messages. Records, queries and answers travel as plain bytes.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use crate::MinerError;
use codec::{Decode, Encode, MaxEncodedLen};
use ed25519_dalek::VerifyingKey;
use tacet_core::{
    Fid, Hash, Leaf, MinerKey, PoolId,
    signed::{Answer, Message, Receipt, Signature, Ticket},
};

/// The bytes of a tagged record's audit key and powers.
pub const POWERS_PART_LEN: usize = size_of::<tacet_por::AuditKey>() + tacet_por::POWERS_LEN;

/// The bytes of the tags of a record of `len` bytes.
pub fn tags_len(len: u32) -> usize {
    tacet_por::chunk_count(len) as usize * tacet_por::TAG_LEN
}

/// An owner asks a miner for a receipt.
#[derive(Clone, Debug, Encode, Decode, MaxEncodedLen)]
pub struct ReceiptRequest {
    /// Who asks, whom, and until when.
    pub ticket: Ticket,
    /// The owner's account's signature of the ticket.
    pub signature: Signature,
    /// The hash of the record.
    pub fid: Fid,
    /// Its length.
    pub len: u32,
    /// The id of the audit key that it is tagged with.
    pub key: Hash,
}

impl ReceiptRequest {
    /// The record that the receipt is for.
    pub fn leaf(&self) -> Leaf {
        Leaf { owner: self.ticket.owner, fid: self.fid, len: self.len, key: self.key }
    }

    /// `signature`, if it is the receipt that was asked of the miner with this key. One bad receipt
    /// would fail a whole order on chain, and cost its fee.
    pub fn check(
        &self,
        signature: Signature,
        pool: PoolId,
        key: MinerKey,
        genesis: &Hash,
    ) -> Result<Signature, MinerError> {
        let receipt = Receipt { pool, leaf: self.leaf(), expires: self.ticket.expires };
        is_signed(&receipt, genesis, key, &signature)
            .then_some(signature)
            .ok_or(MinerError::WrongReply)
    }
}

/// The route that a relayed request is for.
#[derive(Clone, Debug, Encode, Decode)]
pub enum Call {
    /// `POST /v1/receipts`.
    #[codec(index = 0)]
    Renew(ReceiptRequest),
    /// `PUT /v1/records`.
    #[codec(index = 1)]
    Upload(ReceiptRequest),
    /// `POST /v1/shelves/ROOT`.
    #[codec(index = 2)]
    Query(Hash),
    /// `GET /v1/shelves/ROOT`.
    #[codec(index = 3)]
    Shelf(Hash),
    /// `POST /v2/pages`.
    #[codec(index = 4)]
    Pages,
    /// `POST /v2/stamped`.
    #[codec(index = 5)]
    Stamped,
}

/// The routes by which a reader gets bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// PIR for pages.
    Pages,
    /// The same, paid for with stamps.
    Stamped,
    /// PIR for whole records of the shelf with this root.
    Records(Hash),
    /// All of that shelf.
    Shelf(Hash),
}

impl From<Reading> for Call {
    fn from(reading: Reading) -> Self {
        match reading {
            Reading::Pages => Self::Pages,
            Reading::Stamped => Self::Stamped,
            Reading::Records(root) => Self::Query(root),
            Reading::Shelf(root) => Self::Shelf(root),
        }
    }
}

impl Call {
    /// How many bytes follow the first one of an encoded call.
    pub fn arguments_len(index: u8) -> Option<usize> {
        match index {
            0 | 1 => Some(ReceiptRequest::max_encoded_len()),
            2 | 3 => Some(Hash::max_encoded_len()),
            4 | 5 => Some(0),
            _ => None,
        }
    }
}

/// What a miner signs with its answers to some queries.
pub fn answer_statement(root: Hash, queries: &[u8], answers: &[u8]) -> Answer {
    Answer { root, queries: blake3::hash(queries).into(), answers: blake3::hash(answers).into() }
}

/// Whether `key` signed `message` for the chain with this genesis hash.
pub fn is_signed(
    message: &impl Message,
    genesis: &Hash,
    key: MinerKey,
    signature: &Signature,
) -> bool {
    VerifyingKey::from_bytes(&key.0)
        .and_then(|key| key.verify_strict(&message.digest(genesis), &signature.into()))
        .is_ok()
}

/// Why a miner will not do as asked. It sends a code and never text, which might not be safe to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, thiserror::Error)]
pub enum Refusal {
    /// The request breaks the protocol or its limits.
    #[codec(index = 0)]
    #[error("it did not understand the request")]
    Malformed,
    /// Its queue is full. The same request may succeed in a moment.
    #[codec(index = 1)]
    #[error("it is busy")]
    Busy,
    /// It has not seen itself in a pool.
    #[codec(index = 2)]
    #[error("it sits in no pool")]
    NoPool,
    /// The ticket, a stamp or a verifier's check is forged, expired, used, or for another miner.
    #[codec(index = 3)]
    #[error("it did not accept the upload ticket; its node or yours may be behind the chain")]
    BadTicket,
    /// The owner's account is empty.
    #[codec(index = 4)]
    #[error("it sees no funds in this account")]
    NoFunds,
    /// The owner has too many records waiting to be ordered.
    #[codec(index = 5)]
    #[error("it holds too many of this account's unordered records; they expire in 600 blocks")]
    OverQuota,
    /// Its capacity or its disk is used up.
    #[codec(index = 6)]
    #[error("it is full")]
    Full,
    /// It would take the record, but has not been sent it.
    #[codec(index = 7)]
    #[error("it has not been sent the record")]
    NotSent,
    /// The bytes do not hash to their FID.
    #[codec(index = 8)]
    #[error("the bytes that it received do not match their FID")]
    WrongBytes,
    /// The shelf was never in this state, or not lately.
    #[codec(index = 9)]
    #[error("it does not know this state of the shelf; its node or yours may be behind the chain")]
    UnknownRoot,
    /// It lacks some of the records, and is fetching them from its pool.
    #[codec(index = 10)]
    #[error("it lacks some records of the shelf, and is catching up")]
    CatchingUp,
    /// Its disk or its node failed. Its log says how.
    #[codec(index = 11)]
    #[error("its disk or its node failed")]
    Failed,
    /// It would take the record, with its audit key's powers.
    #[codec(index = 12)]
    #[error("it has not been sent the audit key's powers")]
    NoPowers,
    /// It could not prove the record with these tags or powers.
    #[codec(index = 13)]
    #[error("the tags or powers that it received are wrong")]
    BadTags,
    /// It cannot read a record that a challenge, or a read from a collection, needs.
    #[codec(index = 14)]
    #[error("it lacks a record that the request needs")]
    Lacking,
    /// The request, or the reason for refusing it, is one that only a later release knows.
    #[codec(index = 15)]
    #[error(
        "it runs another release, and one side does not know the other's format; upgrade the older"
    )]
    Unsupported,
}

impl Refusal {
    /// The refusal that a reply's body names.
    pub fn from_body(mut code: &[u8]) -> Self {
        Self::decode(&mut code).unwrap_or(Self::Unsupported)
    }
}
