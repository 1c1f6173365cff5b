//! The small messages. Records, queries and answers travel as plain bytes.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use codec::{Decode, DecodeAll, Encode};
use http::{HeaderMap, StatusCode};
use tacet_core::{
    Fid, Hash, Leaf,
    signed::{Answer, Signature, Ticket},
};

/// The bytes of a parcel's audit key and powers.
pub const POWERS_PART_LEN: usize = size_of::<tacet_por::AuditKey>() + tacet_por::POWERS_LEN;

/// The bytes of the tags of a record of `len` bytes.
pub fn tags_len(len: u32) -> usize {
    tacet_por::chunk_count(len) as usize * tacet_por::TAG_LEN
}

/// An owner asks a miner for a receipt.
#[derive(Clone, Debug, Encode, Decode)]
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
    pub(crate) const HEADER: &str = "tacet-request";

    /// The request that these headers carry.
    pub fn from_headers(headers: &HeaderMap) -> Option<Self> {
        Self::decode_all(&mut &hex::decode(headers.get(Self::HEADER)?).ok()?[..]).ok()
    }

    /// The record that the receipt is for.
    pub fn leaf(&self) -> Leaf {
        Leaf { owner: self.ticket.owner, fid: self.fid, len: self.len, key: self.key }
    }
}

/// What a miner signs with its answers to some queries.
pub fn answer_statement(root: Hash, queries: &[u8], answers: &[u8]) -> Answer {
    Answer { root, queries: blake3::hash(queries).into(), answers: blake3::hash(answers).into() }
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
    /// The ticket is forged, expired, or for another miner.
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
}

impl Refusal {
    /// The HTTP status to send it with.
    pub fn status(self) -> StatusCode {
        match self {
            Self::Malformed | Self::WrongBytes | Self::BadTags => StatusCode::BAD_REQUEST,
            Self::BadTicket | Self::NoFunds => StatusCode::FORBIDDEN,
            Self::NotSent | Self::NoPowers | Self::UnknownRoot => StatusCode::NOT_FOUND,
            Self::OverQuota => StatusCode::TOO_MANY_REQUESTS,
            Self::Full => StatusCode::INSUFFICIENT_STORAGE,
            Self::Busy | Self::NoPool | Self::CatchingUp => StatusCode::SERVICE_UNAVAILABLE,
            Self::Failed => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}
