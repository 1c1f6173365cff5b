//! Why a job failed, in words for somebody who calls the package: the cause, and then the remedy.

use crate::{MAX_CONTENT_LEN, bridge::Thrown};
use alloc::{
    format,
    string::{String, ToString},
};
use core::fmt::Display;
use serde::Serialize;
use tacet_core::limits::MAX_NAME_LEN;
use tacet_engine::{Error, Printable};

#[derive(Serialize)]
pub struct Failure {
    code: Code,
    message: String,
}

/// `ErrorCode` in `client/apps/js/src/error.ts` says what each means.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Code {
    BadArgument,
    NotFound,
    NotReady,
    Unreadable,
    Malformed,
    TooLarge,
    NoFunds,
    NotStored,
    BadNode,
    /// JavaScript threw, and rethrows that.
    Thrown,
    #[cfg(target_os = "none")]
    Crashed,
}

impl Code {
    pub fn because(self, message: impl Into<String>) -> Failure {
        Failure { code: self, message: message.into() }
    }
}

impl Failure {
    pub fn bad_argument(cause: impl Display) -> Self {
        Code::BadArgument.because(format!("an argument is not usable: {cause}"))
    }

    pub fn bad_node(cause: impl Display) -> Self {
        Code::BadNode.because(format!(
            "the node's reply is not usable: {}\nConnect to a Tacet node of this release.",
            Printable(cause.to_string().as_bytes())
        ))
    }

    pub fn too_large() -> Self {
        Code::TooLarge.because(format!(
            "this package reads and stores at most {} MiB at a time\nUse the tacet command.",
            MAX_CONTENT_LEN >> 20
        ))
    }

    #[cfg(target_os = "none")]
    pub fn crashed(cause: impl Display) -> Self {
        Code::Crashed.because(format!("the Wasm module stopped: {cause}"))
    }
}

impl From<Thrown> for Failure {
    fn from(thrown: Thrown) -> Self {
        Code::Thrown.because(thrown.message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        use Code::{BadArgument, Malformed, NotFound, NotReady, Unreadable};
        const ASK_OWNER: &str = "Ask its owner for another link.";
        let (code, cause, remedy) = match error {
            Error::BadNode(cause) => return Self::bad_node(cause),
            Error::BadName(len) => (
                BadArgument,
                format!("a name or target has 1 to {MAX_NAME_LEN} bytes, not {len}"),
                "Choose another.",
            ),
            Error::UnknownName(name) | Error::NewerNames(name) | Error::UnknownPublic(name) => (
                NotFound,
                format!("no public file is known as `{name}`"),
                "Give OWNER/NAME, a FID, or a share link.",
            ),
            Error::UnknownVersion { name, version, oldest, latest } => (
                NotFound,
                format!("`{name}` has versions {oldest} to {latest}, and not {version}"),
                "`versions` lists them.",
            ),
            Error::UnknownPool(pool) => {
                (NotFound, format!("there is no pool {pool}"), "Leave out `pool`.")
            }
            Error::BadLink => {
                (BadArgument, "this link is damaged or cut short".into(), "Copy all of it again.")
            }
            Error::NewerLink(format) => {
                (BadArgument, format!("this link is in format {format}"), "Upgrade this package.")
            }
            Error::OtherChain => {
                (NotFound, "this link is for another chain".into(), "Connect to that one.")
            }
            Error::Unshared(name) => (NotFound, format!("`{name}` has been removed"), ASK_OWNER),
            Error::NotShared(name) => {
                (NotFound, format!("this link does not open that version of `{name}`"), ASK_OWNER)
            }
            Error::NotReady(name) => (
                NotReady,
                format!("`{name}` is still being stored, or its term has run out"),
                "Try again in a few blocks.",
            ),
            Error::Gone(name) => (
                NotFound,
                format!("`{name}` is gone: its term ran out, or its pool was lost"),
                "Its owner can clear the name with `tacet rm`, and store it again.",
            ),
            Error::Unreadable { pool, failures } => (
                Unreadable,
                format!("too few of pool {pool}'s miners answered rightly{failures}"),
                "Try again later, or with `via: \"shelf\"`, which needs only one of them.",
            ),
            Error::WrongBytes { pool, miner } => (
                Unreadable,
                format!("miner {miner} of pool {pool} returned other bytes than were stored"),
                "Asking again soon tells the miner that you wanted a record which it spoiled.",
            ),
            Error::Malformed { name, cause } => (
                Malformed,
                format!("`{name}` is not stored in a way that can be read: {cause}"),
                "Try another of its versions.",
            ),
            Error::Sealed(name, cause) => {
                (Malformed, format!("cannot open `{name}`: {cause}"), ASK_OWNER)
            }
            Error::Pir(cause) => (
                Unreadable,
                format!("cannot make or read a private query: {cause}"),
                "Try `via: \"shelf\"`.",
            ),
        };
        code.because(format!("{cause}\n{remedy}"))
    }
}
