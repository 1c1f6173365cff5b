//! Why a request to a bucket failed.

use std::sync::Arc;
use tacet_native::Error;

/// Why a request failed. All that waited for the same work are told.
#[derive(Clone, Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Failure {
    #[error("this account has no private folder of this name")]
    NoSuchBucket,
    #[error(
        "this account has a file of this name that is no private folder in frames\nChoose another name."
    )]
    NameTaken,
    #[error(
        "this bucket is not empty\nDelete its objects first. If it lists none, `tacet ls BUCKET` shows what it has."
    )]
    NotEmpty,
    #[error("this bucket has no such key")]
    NoSuchKey,
    #[error("the object is not as the request's condition says")]
    Unmet,
    #[error(
        "others have changed this bucket meanwhile, and this write was not made\nTry it again."
    )]
    Overtaken,
    #[error("a bucket holds at most 1 TiB\nUse another.")]
    Full,
    #[error(
        "this key is no free path, and a file called .tacet-s3 is where such keys are kept\nDelete that file."
    )]
    NoRoom,
    /// Whether it failed may depend on what was wanted, so a miner would learn that from another try.
    #[error("{0}\nNo miner is asked for this again for {minutes} minutes.", minutes = crate::scans::MEMORY.as_secs() / 60)]
    Unreadable(Arc<Error>),
    #[error(transparent)]
    Other(Arc<Error>),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Unreadable { .. }
            | Error::WrongBytes { .. }
            | Error::WrongFid(_)
            | Error::Malformed { .. }
            | Error::Sealed(..)
            | Error::Pir(_) => Self::Unreadable(error.into()),
            _ => Self::Other(error.into()),
        }
    }
}

impl Failure {
    /// That of a task which has ended without an answer, as all do when the program ends.
    pub(crate) fn unanswered(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Error::io("finish a background task", std::io::Error::other(cause)).into()
    }
}
