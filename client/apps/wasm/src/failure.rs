//! Why a job failed, in words for somebody who calls the package: the cause, and then the remedy.

use crate::{MAX_CONTENT_LEN, MAX_INDEX_LEN, bridge::Thrown};
use alloc::{format, string::String, vec::Vec};
use core::fmt::{self, Display};
use serde::Serialize;
use tacet_engine::{
    HostError,
    catalogue::LookupError,
    chain::{NodeError, Rejection},
    cost::CostError,
    files::RenewError,
    put::{PlanError, UploadError},
    read::ReadError,
    store::ContentError,
};

#[derive(Serialize)]
pub struct Failure {
    code: Code,
    message: String,
}

/// `ErrorCode` in `client/apps/js/src/error.ts` says what each means.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
enum Code {
    BadArgument,
    NotFound,
    NotReady,
    Unreadable,
    Malformed,
    TooLarge,
    NoFunds,
    TooDear,
    NotStored,
    Refused,
    SmallCrowd,
    BadNode,
    NewerChain,
    /// JavaScript threw, and rethrows that.
    Thrown,
    #[cfg(target_os = "none")]
    Crashed,
}

impl Code {
    fn because(self, cause: impl Display, remedy: &str) -> Failure {
        Failure { code: self, message: format!("{cause}\n{remedy}").trim_end().into() }
    }
}

impl Failure {
    pub fn bad_argument(cause: impl Display) -> Self {
        Code::BadArgument.because(format_args!("an argument is not usable: {cause}"), "")
    }

    pub fn no_such_path(path: Vec<u8>) -> Self {
        Code::NotFound.because(tacet_tree::Error::NoSuchPath(path), "")
    }

    pub fn too_large() -> Self {
        Self::over_limit(
            "A version in content format 2 has no such limit, unless it is read by its FID. The tacet command has none.",
        )
    }

    /// The same for a version that can be read by the part.
    pub fn part_too_large() -> Self {
        Self::over_limit("Read a file with `stream`, or less of it with `path` or `range`.")
    }

    fn over_limit(remedy: &str) -> Self {
        let limit = format!("this package holds at most {} MiB in memory", MAX_CONTENT_LEN >> 20);
        Code::TooLarge.because(limit, remedy)
    }

    pub fn changed() -> Self {
        Code::NotStored.because(ContentError::Changed, "Store it again.")
    }

    pub fn unreadable(cause: impl Display) -> Self {
        Code::Unreadable.because(cause, "")
    }

    pub fn index_too_large() -> Self {
        let limit = format!("this version's index has over {} MiB", MAX_INDEX_LEN >> 20);
        Code::TooLarge.because(limit, "Use the tacet command.")
    }

    #[cfg(target_os = "none")]
    pub fn crashed(cause: impl Display) -> Self {
        Code::Crashed.because(format_args!("the Wasm module stopped: {cause}"), "")
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl HostError for Failure {}

impl From<Thrown> for Failure {
    fn from(thrown: Thrown) -> Self {
        Code::Thrown.because(thrown.message, "")
    }
}

impl From<ContentError> for Failure {
    fn from(error: ContentError) -> Self {
        match error {
            ContentError::Changed => Self::changed(),
            ContentError::TooLarge | ContentError::NoRoom => Self::too_large(),
        }
    }
}

impl From<NodeError> for Failure {
    fn from(error: NodeError) -> Self {
        let (code, remedy) = match error {
            NodeError::BadReply(_) => (Code::BadNode, "Connect to a Tacet node of this release."),
            NodeError::CannotProve => {
                (Code::BadNode, "Connect to a later one, or pass `trustNode` if it is your own.")
            }
            NodeError::Behind { .. } | NodeError::Stale(_) => {
                (Code::BadNode, "Wait for it, or connect to another.")
            }
            NodeError::Unsupported(_) | NodeError::NewerApi(_) => {
                (Code::NewerChain, "Upgrade this package.")
            }
            NodeError::Stalled(_) => (Code::BadNode, "Try again once it moves."),
            NodeError::PoolStalled(..) => (
                Code::NotReady,
                "It can be read once the pool's miners are back. Storing it again pays nothing twice.",
            ),
        };
        code.because(error, remedy)
    }
}

impl From<Rejection> for Failure {
    fn from(error: Rejection) -> Self {
        match error {
            Rejection::NoFunds(_) => Code::NoFunds.because(error, "Send it some."),
            Rejection::Refused { .. } => Code::Refused.because(error, ""),
        }
    }
}

impl From<CostError> for Failure {
    fn from(error: CostError) -> Self {
        let (code, remedy) = match error {
            CostError::NoFunds { .. } => (Code::NoFunds, "Send it some, or choose a shorter term."),
            CostError::PriceRose { .. } => {
                (Code::TooDear, "`quotePublic` gives the cost, and `maxCost` allows it.")
            }
            CostError::OverBudget { .. } | CostError::DryRun(_) => {
                (Code::TooDear, "Allow more with `maxCost`, or choose a shorter term.")
            }
        };
        code.because(error, remedy)
    }
}

impl From<RenewError> for Failure {
    fn from(error: RenewError) -> Self {
        Code::Refused.because(error, "Try again later.")
    }
}

impl From<LookupError> for Failure {
    fn from(error: LookupError) -> Self {
        use {
            Code::{BadArgument, NotFound},
            LookupError::*,
        };
        let (code, remedy) = match error {
            BadName(_) => (BadArgument, "Choose another."),
            UnknownName(_) | NewerNames(_) | UnknownPublic(_) => (
                NotFound,
                "Give OWNER/NAME, a FID or a share link, or else an `account` from `unlock`.",
            ),
            Outdated(_) => (Code::Refused, "Look at it again."),
            IsCollection(_) => (NotFound, "Read it with the tacet command."),
            IsVersion { .. } | IsSheet(_) | Namesakes { .. } => {
                (BadArgument, "Name the file by its id.")
            }
            UnknownVersion { .. } | TooEarly { .. } => (NotFound, "`versions` lists them."),
            BadDay(_) => (BadArgument, "Give one as YEAR-MONTH-DAY."),
            UnknownPool(_) => (NotFound, "Leave out `pool`."),
            BadLink => (BadArgument, "Copy all of it again."),
            NewerLink(_) => (BadArgument, "Upgrade this package."),
            OtherChain => (NotFound, "Connect to that one."),
            Unshared(_) | NotShared(_) => (NotFound, "Ask its owner for another link."),
            NotReady(_) => (Code::NotReady, "Try again in a few blocks."),
            Damaged(_) => (Code::NotStored, "Store it under another name."),
            Gone(_) => (NotFound, "Its owner can store it again."),
            Malformed { .. } => (Code::Malformed, "Try another of its versions."),
            SmallCrowd { .. } => (Code::SmallCrowd, "Give a lower `minCrowd`."),
            Undecryptable(..) => (Code::Malformed, "Ask its owner for another link."),
        };
        code.because(error, remedy)
    }
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        use {Code::Malformed, ReadError::*};
        let (code, remedy) = match error {
            Unreadable { .. } => (
                Code::Unreadable,
                "Try again later, or with `via: \"shelf\"`, which needs only one of them.",
            ),
            WrongBytes { .. } => (
                Code::Unreadable,
                "Asking again soon tells the miner that you wanted a record which it spoiled.",
            ),
            Pir(_) => (Code::Unreadable, "Try `via: \"shelf\"`."),
            WrongFid(_) => (Malformed, "Try another of its versions."),
            NewerIncrement { .. } => (Malformed, "Upgrade this package."),
        };
        code.because(error, remedy)
    }
}

impl From<PlanError> for Failure {
    fn from(error: PlanError) -> Self {
        use {
            Code::{BadArgument, NotStored},
            PlanError::*,
        };
        let (code, remedy) = match error {
            MessageTooLong(_) => (BadArgument, "Shorten it."),
            BadTerm { .. } => (BadArgument, "Give another `keepDays`."),
            IsPublic(_) | IsPrivate(_) | Frozen(_) | Displaces { .. } | Reverts { .. } => {
                (BadArgument, "Choose another name.")
            }
            NoEncryptionKey => (BadArgument, "Give an account from `unlock`."),
            OtherPool { .. } => (BadArgument, "Leave out `pool`."),
            PoolNotOpen(_)
            | PoolSuspended(_)
            | PoolFull { .. }
            | PoolUnderstaked(_)
            | TermTooLong { .. }
            | NoPool(_) => {
                (NotStored, "Nothing was paid. Choose another `pool`, or a shorter term.")
            }
            NoRandomness(_) => (NotStored, "Nothing was paid."),
            Lookup(error) => return error.into(),
        };
        code.because(error, remedy)
    }
}

impl From<UploadError> for Failure {
    fn from(error: UploadError) -> Self {
        match error {
            UploadError::NoQuorum { .. } => Code::NotStored
                .because(error, "Try again, which resumes, or choose another `pool`."),
            UploadError::Raced { .. } => {
                Code::Refused.because(error, "Store it again to add it on top.")
            }
            UploadError::Rejected(rejection) => rejection.into(),
        }
    }
}
