//! Why a request failed. Programs rely on the codes, so those never change.

use axum::{
    Extension, Json,
    http::StatusCode,
    response::{AppendHeaders, IntoResponse, Response},
};
use serde_json::json;
use tacet_sdk::{CollectionError, Error, IpfsError, TreeError};

/// The code of a read that may have failed for what it wanted.
pub const UNREADABLE: &str = "unreadable";

#[derive(Clone)]
pub struct Failure {
    status: StatusCode,
    pub code: &'static str,
    pub message: String,
}

impl Failure {
    pub fn new(status: StatusCode, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into() }
    }

    pub fn not_found(message: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", message)
    }

    pub fn busy(count: usize, kind: &str) -> Self {
        let message = format!("the server is busy with {count} {kind}\nTry again shortly.");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "busy", message)
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "bad_request", message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::from(&error)
    }
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        use Error::*;
        let (status, code) = match error {
            Ipfs(IpfsError::NoSuchPath { .. })
            | Tree(TreeError::NoSuchPath(_))
            | UnknownCid(_)
            | UnknownName(_)
            | UnknownPublic(_)
            | IsVersion { .. }
            | IsCollection(_)
            | UnknownVersion { .. }
            | TooEarly { .. }
            | UnknownPool(_)
            | OtherChain
            | Unshared(_)
            | NotShared(_) => (StatusCode::NOT_FOUND, "not_found"),
            Ipfs(IpfsError::Io(_)) => (StatusCode::INTERNAL_SERVER_ERROR, "failed"),
            TooLarge | Ipfs(IpfsError::TooLarge { .. }) => {
                (StatusCode::PAYLOAD_TOO_LARGE, "too_large")
            }
            BadName(_)
            | Ipfs(_)
            | NoRoots
            | BadArchive(_)
            | WouldPublishSecret(_)
            | BadDay(_)
            | BadLink
            | NewerLink(_)
            | BadTerm { .. }
            | MessageTooLong(_)
            | NotTree(_)
            | OtherKind(..) => (StatusCode::BAD_REQUEST, "bad_request"),
            NoFunds(_) => (StatusCode::PAYMENT_REQUIRED, "no_funds"),
            OverBudget { .. } | PriceRose { .. } => (StatusCode::PAYMENT_REQUIRED, "too_dear"),
            IsPublic(_)
            | Namesakes { .. }
            | IsPrivate(_)
            | OtherPool { .. }
            | Displaces { .. }
            | Reverts { .. }
            | NameTaken(_)
            | Collection(CollectionError::IsManifest(_))
            | Raced { .. }
            | Refused { .. } => (StatusCode::CONFLICT, "conflict"),
            Outdated(_) => (StatusCode::PRECONDITION_FAILED, "outdated"),
            SmallCrowd { .. } => (StatusCode::CONFLICT, "small_crowd"),
            Gone(_) | Damaged(_) => (StatusCode::GONE, "gone"),
            OutcomeUnknown { .. } | Unconfirmed(_) => (StatusCode::BAD_GATEWAY, "outcome_unknown"),
            // Clients try a 5xx again, which would tell a miner that what it spoilt was wanted.
            Unreadable { .. }
            | WrongBytes { .. }
            | WrongFid(_)
            | Malformed { .. }
            | NewerNames(_)
            | NewerFormat { .. }
            | Sealed(..)
            | Tree(_)
            | Pir(_) => (StatusCode::FAILED_DEPENDENCY, UNREADABLE),
            NodeDown { .. }
            | BadNode(_)
            | CannotProve
            | NodeBehind { .. }
            | UnsupportedChain(_)
            | NewerChain { .. }
            | NodeSyncing(_)
            | ChainStalled(_)
            | NotReady(_)
            | NoQuorum { .. }
            | PoolSuspended(_)
            | PoolStalled(..) => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
            PoolNotOpen(_)
            | PoolFull { .. }
            | PoolUnderstaked(_)
            | TermTooLong { .. }
            | NoPool(_) => (StatusCode::INSUFFICIENT_STORAGE, "no_room"),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, "failed"),
        };
        Self::new(status, code, error.to_string())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let body = json!({ "error": { "code": self.code, "message": self.message } });
        let later = AppendHeaders((self.code == "busy").then_some(("retry-after", "5")));
        (self.status, later, Extension(self), Json(body)).into_response()
    }
}
