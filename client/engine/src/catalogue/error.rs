//! Why a name, a link or a version does not lead to something that can be read.

use crate::{Day, Name, target::spell_id};
use alloc::string::String;
use tacet_core::{FileId, PoolId, limits::MAX_NAME_LEN};

/// Why a lookup in the catalogue failed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum LookupError {
    #[error("a name or target has 1 to {MAX_NAME_LEN} bytes, not {0}")]
    BadName(usize),
    #[error("this account has no file called `{0}`")]
    UnknownName(Name),
    #[error("`{0}` may be one of the files that a later release has named")]
    NewerNames(Name),
    #[error("`{typed}` is one version of `{file}`, and this works on whole files")]
    IsVersion { typed: Name, file: Name },
    #[error("`{0}` is a collection, and not a file")]
    IsCollection(Name),
    #[error("`{0}` lists records that another file needs")]
    IsSheet(Name),
    #[error("two files are called `{name}`: {} is private, and {} is public", spell_id(*private), spell_id(*public))]
    Namesakes { name: Name, private: FileId, public: FileId },
    #[error("no public file is known as `{0}`")]
    UnknownPublic(Name),
    #[error(
        "`{name}` has no version {version}{}: its oldest is {oldest} and its newest {latest}",
        if_pruned(*version, *latest)
    )]
    UnknownVersion { name: Name, version: u32, oldest: u32, latest: u32 },
    #[error("the calendar has no day {0}")]
    BadDay(Day),
    #[error("`{name}` has no version of {day} or before: its earliest is of {earliest}")]
    TooEarly { name: Name, day: Day, earliest: Day },
    #[error("there is no pool {0}")]
    UnknownPool(PoolId),
    #[error("this link is damaged or cut short")]
    BadLink,
    #[error("this link is in format {0}")]
    NewerLink(u8),
    #[error("this link is for another chain")]
    OtherChain,
    #[error("`{0}` has been removed")]
    Unshared(Name),
    #[error("this link does not open that version of `{0}`")]
    NotShared(Name),
    #[error("`{0}` has changed since it was looked at")]
    Outdated(Name),
    #[error("`{0}` waits for its pool to prove it")]
    NotReady(Name),
    #[error("`{0}` is gone: its term ran out, or its pool was lost")]
    Gone(Name),
    #[error("the pool of `{0}` has lost part of its newest version, and has paid for that")]
    Damaged(Name),
    #[error("`{name}` is not stored in a way that can be read: {cause}")]
    Malformed { name: Name, cause: String },
    #[error("this read can hide among at most {most} of the {wanted} files that were asked for")]
    SmallCrowd { wanted: usize, most: usize },
    #[error("cannot open `{0}`: {1}")]
    Undecryptable(Name, tacet_encryption::OpenError),
}

/// What to add to the number of a version that is not there. A file has had every one up to its latest.
pub fn if_pruned(version: u32, latest: u32) -> &'static str {
    if (1..latest).contains(&version) { ", which has been pruned" } else { "" }
}
