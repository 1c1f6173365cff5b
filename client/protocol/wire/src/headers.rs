//! The parts of messages that travel in the head of an HTTP message.

use crate::{ReceiptRequest, Refusal};
use codec::DecodeAll;
use http::{HeaderMap, StatusCode};
use tacet_core::{profile::Introduction, signed::Signature};

pub(crate) const INTRODUCTION: &str = "tacet-member";

/// The member that these headers say is asking, unchecked.
pub fn introduction_in(headers: &HeaderMap) -> Option<(Introduction, Signature)> {
    decode(headers, INTRODUCTION)
}

fn decode<T: DecodeAll>(headers: &HeaderMap, name: &str) -> Option<T> {
    T::decode_all(&mut &hex::decode(headers.get(name)?).ok()?[..]).ok()
}

impl ReceiptRequest {
    pub(crate) const HEADER: &str = "tacet-request";

    /// The request that these headers carry.
    pub fn from_headers(headers: &HeaderMap) -> Option<Self> {
        decode(headers, Self::HEADER)
    }
}

impl Refusal {
    /// The HTTP status to send it with.
    pub fn status(self) -> StatusCode {
        match self {
            Self::Malformed | Self::WrongBytes | Self::BadTags => StatusCode::BAD_REQUEST,
            Self::BadTicket | Self::NoFunds => StatusCode::FORBIDDEN,
            Self::NotSent | Self::NoPowers | Self::UnknownRoot | Self::Lacking => {
                StatusCode::NOT_FOUND
            }
            Self::OverQuota => StatusCode::TOO_MANY_REQUESTS,
            Self::Full => StatusCode::INSUFFICIENT_STORAGE,
            Self::Busy | Self::NoPool | Self::CatchingUp => StatusCode::SERVICE_UNAVAILABLE,
            Self::Unsupported => StatusCode::NOT_IMPLEMENTED,
            Self::Failed => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}
