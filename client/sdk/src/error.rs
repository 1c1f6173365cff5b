//! What can go wrong. Each message gives the cause, and then the remedy.

use crate::{
    Address, AuditError, CollectionError, IpfsError, MinerFailures, Name, Printable,
    history::MAX_MESSAGE_LEN,
};
use std::{fmt, io, path::PathBuf};
use tacet_core::{
    BlockNumber, MinerId, PoolId,
    limits::{MAX_FILE_RECORDS, MAX_NAME_LEN},
};
use tacet_keys::KeyFileError;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error(
        "cannot reach a node at {url}: {cause}\n\
         Start one with `tacet-node --dev`, or name another with --node or TACET_NODE."
    )]
    NodeDown { url: String, cause: String },

    #[error(
        "the node's reply is not usable: {}\n\
         Check that --node names a Tacet node of this release, or try another node.",
        Printable(.0.as_bytes())
    )]
    BadNode(String),

    #[error(
        "this chain has version {found} of TacetApi, and this release reads up to {known}\n\
         Upgrade tacet."
    )]
    NewerChain { found: u32, known: u32 },

    #[error(
        "the node at {0} is still catching up with the chain, so what it shows is out of date\n\
         Wait for it, or name another with --node or TACET_NODE."
    )]
    NodeSyncing(String),

    #[error(
        "the transaction was included in block {block}, and its outcome is unknown: the node did \
         not give that block's events ({})\n\
         See whether it took effect, with `tacet ls` or `tacet account show`, before you repeat it.",
        Printable(cause.as_bytes())
    )]
    OutcomeUnknown { block: BlockNumber, cause: String },

    #[error(
        "the chain has finalized no block for {0} s\n\
         Nothing is lost. Run the same command again once it moves."
    )]
    ChainStalled(u64),

    #[error("the chain refused: {} ({})", Printable(advice.as_bytes()), Printable(name.as_bytes()))]
    Refused { name: String, advice: String },

    #[error(
        "account {0} has too few tokens for this\n\
         Have someone run `tacet account send {0} AMOUNT`. On a development chain, put \
         `--suri //Alice` before `account`."
    )]
    NoFunds(Address),

    #[error(
        "the secret is not usable: {0}\n\
         Give the 12 or 24 words that `tacet account new` showed, or a development key such as \
         //Alice."
    )]
    BadSecret(String),

    #[error("not an address: one is about 48 letters and digits, as `tacet account show` prints")]
    BadAddress,

    #[error("a name has 1 to {MAX_NAME_LEN} bytes, and this one has {0}; choose one with --name")]
    BadName(usize),

    #[error(
        "this account has no file called `{0}`\n\
         `tacet ls` lists its files. Another account's public file is OWNER/NAME, or its FID."
    )]
    UnknownName(Name),

    #[error(
        "cannot tell whether this account has a file called `{0}`: a later release has stored some \
         of its files, under names that this one cannot read\n\
         Upgrade tacet."
    )]
    NewerNames(Name),

    #[error(
        "`{name}` has {part} in format {format}, which this release cannot read\nUpgrade tacet."
    )]
    NewerFormat { name: Name, part: &'static str, format: u8 },

    #[error(
        "no public file is known as `{0}`\n\
         Ask its owner for the OWNER/NAME or FID that `tacet put --public` printed. For a file of \
         your own, give your account with --suri or `tacet account import`."
    )]
    UnknownPublic(Name),

    #[error(
        "`{name}` has no version {version}\n\
         Its oldest is {oldest} and its newest {latest}; `tacet log` lists them."
    )]
    UnknownVersion { name: Name, version: u32, oldest: u32, latest: u32 },

    #[error(
        "this link is damaged or cut short\n\
         Copy all of it again, from `tacet:` to its end."
    )]
    BadLink,

    #[error("this link is in format {0}, which this release cannot read\nUpgrade tacet.")]
    NewerLink(u8),

    #[error("this link is for another chain\nName a node of that chain with --node or TACET_NODE.")]
    OtherChain,

    #[error("`{0}`, which this link opened, has been removed\nAsk its owner for a new link.")]
    Unshared(Name),

    #[error(
        "this link does not open that version of `{0}`\n\
         Ask its owner for one that does: `tacet share NAME` makes a link to every version."
    )]
    NotShared(Name),

    #[error(
        "`{0}` cannot be read: it is still being stored, or its term has run out\n\
         Try again in a few blocks. Its owner's `tacet ls` says which."
    )]
    NotReady(Name),

    #[error(
        "`{0}` is gone: its term ran out, or its pool was lost\n\
         Store it again with `tacet put`, or clear its name with `tacet rm`."
    )]
    Gone(Name),

    #[error("a term is one block to {longest_years} years\nGive --keep one such as 30d or 1y.")]
    BadTerm { longest_years: u64 },

    #[error("there is no miner {0}\n`tacet miner ls` lists the miners.")]
    UnknownMiner(MinerId),

    #[error("miner {0} sits in no replicated pool, so no other can check its answers")]
    NotReplicated(MinerId),

    #[error(
        "pool {pool} gave no answers to compare: the miner and 2f+1 that agree must reply{failures}\n\
         Nothing was paid. Try again later."
    )]
    Inconclusive { pool: PoolId, failures: MinerFailures },

    #[error(
        "pool {0}'s miners have too little stake to back this file\n\
         Nothing was paid. Choose another pool from `tacet pool ls`, or a shorter --keep."
    )]
    PoolUnderstaked(PoolId),

    #[error(
        "this account already has a file called `{0}`\n\
         Choose another name, or remove that one first with `tacet rm`."
    )]
    NameTaken(Name),

    #[error(
        "`{0}` is public, and so would this version be\n\
         Give --public to publish it, or store it privately under another --name."
    )]
    IsPublic(Name),

    #[error(
        "`{0}` is private, and all of a file's versions are\n\
         Leave out --public, or publish this under another --name."
    )]
    IsPrivate(Name),

    #[error(
        "`{name}` is in pool {pool}, and its versions stay there\n\
         Leave out --pool and --replicas, choose another --name, or use `tacet move`."
    )]
    OtherPool { name: Name, pool: PoolId },

    #[error(
        "`{name}` is on its way to pool {to}\n\
         Finish that with `tacet move` and no --pool, or give it up with --pool {from}."
    )]
    Moving { name: Name, from: PoolId, to: PoolId },

    #[error(
        "another version of `{name}` was stored first, so this one was not\n{}",
        after_race(*parent, saved.as_ref())
    )]
    Raced { name: Name, parent: u32, saved: Option<PathBuf> },

    #[error(
        "the content changed while it was being read\n\
         No version was added. Run the command again once nothing is writing to it."
    )]
    Changed,

    #[error(
        "this range has no commits\nGive --range OLDER..NEWER, or leave it out for all of them."
    )]
    NoCommits,

    #[error("a message has {MAX_MESSAGE_LEN} bytes at most, and this one has {0}\nShorten it.")]
    MessageTooLong(usize),

    #[error(
        "a version has at most {MAX_FILE_RECORDS} records, about 32 GiB, and this one has more\n\
         Split it, for example with `split -b 30G`."
    )]
    TooLarge,

    #[error(
        "one of `{0}` and `{1}` is a folder, and the other is not\n\
         `tacet get` each of them, and compare or combine them by hand."
    )]
    OtherKind(Name, Name),

    #[error("`{0}` is not a folder, so it has no paths\nLeave out --path.")]
    NotTree(Name),

    #[error(
        "this is a folder, and cannot be written as one stream\nGive -o FOLDER, or choose a file in it with --path."
    )]
    IsTree,

    #[error(
        "`{0}` is another account's, so nothing can be merged into it\n\
         Make a copy of your own with `tacet fork`, and merge into that."
    )]
    NotOwn(Name),

    #[error(
        "merging `{other}` into `{name}` would publish it\n\
         If that is meant, `tacet get` it and `tacet put --public` the result."
    )]
    WouldPublish { name: Name, other: Name },

    #[error(
        "conflict markers are still in {0}\n\
         Keep one side of each conflict, delete the marker lines, and run the command again."
    )]
    Unresolved(String),

    #[error("there is no pool {0}\n`tacet pool ls` lists the pools.")]
    UnknownPool(PoolId),

    #[error("pool {0} has too few members to take files\nChoose another from `tacet pool ls`.")]
    PoolNotOpen(PoolId),

    #[error(
        "pool {pool} is full: it has room for {room} bytes, and this file needs {needed}\n\
         Nothing was paid. Choose another pool from `tacet pool ls`, or remove some files."
    )]
    PoolFull { pool: PoolId, room: u64, needed: u64 },

    #[error(
        "no open pool of that replication has sound audits, a fair price, and room and stake for \
         {0} bytes\n\
         `tacet pool ls` shows them all. Name one with --pool, or ask for other --replicas."
    )]
    NoPool(u64),

    #[error(
        "pool {pool} cannot take this file: {signed} of its miners signed for it, and {quorum} must\
         {failures}\n\
         Run the same command again to resume, or choose another pool (`tacet pool ls`)."
    )]
    NoQuorum { pool: PoolId, signed: usize, quorum: usize, failures: MinerFailures },

    #[error(
        "the request is on chain, but pool {0} has proved nothing for {1} blocks\n\
         It takes effect once one of the pool's miners is back. Nothing is paid twice if you run \
         the same command again."
    )]
    PoolStalled(PoolId, u32),

    #[error(
        "too few of pool {pool}'s miners answered rightly{failures}\n\
         Nothing was written. Try again later, or with `--via shelf`, which needs only one of them."
    )]
    Unreadable { pool: PoolId, failures: MinerFailures },

    #[error(
        "miner {miner} of pool {pool} returned other bytes than were stored\n\
         Nothing was written. Asking again, or complaining, tells the miner that you wanted a \
         record which it spoiled; wait a while first if that matters."
    )]
    WrongBytes { pool: PoolId, miner: MinerId },

    #[error(
        "`{0}` does not hash to the FID that its owner gave for it\n\
         Nothing can be read from it. Ask the owner to store it again."
    )]
    WrongFid(Name),

    #[error(
        "`{name}` is not stored in a way that can be read: {cause}\n\
         Try another of its versions, or ask its owner to store it again."
    )]
    Malformed { name: Name, cause: String },

    #[error(
        "nobody has pinned {0}\n\
         `tacet ls` lists this account's pins, and `tacet ipfs import` makes one from a CAR. Another \
         account's pin is found by its root alone."
    )]
    UnknownCid(String),

    #[error("this CAR names no root, so there is nothing to pin\nExport it again with its root.")]
    NoRoots,

    #[error("this is a folder, and not a CAR file\nPin it with `tacet ipfs add`.")]
    FolderForCar,

    #[error(transparent)]
    Ipfs(#[from] IpfsError),

    #[error(transparent)]
    Audit(#[from] AuditError),

    #[error(transparent)]
    Collection(#[from] CollectionError),

    #[error(transparent)]
    Tree(#[from] tacet_tree::Error),

    #[error("cannot open `{0}`: {1}")]
    Sealed(Name, #[source] tacet_encryption::OpenError),

    #[error("cannot make or read a private query: {0}")]
    Pir(#[from] tacet_pir::Error),

    #[error(transparent)]
    KeyFile(#[from] KeyFileError),

    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
}

impl Error {
    /// The system refused to let us do `action`.
    #[doc(hidden)]
    pub fn io(action: impl Into<String>, source: io::Error) -> Self {
        Self::Io { action: action.into(), source }
    }

    pub(crate) fn bad_node(cause: impl fmt::Display) -> Self {
        Self::BadNode(cause.to_string())
    }
}

#[doc(hidden)]
impl From<tacet_engine::Error> for Error {
    fn from(error: tacet_engine::Error) -> Self {
        use tacet_engine::Error as Read;
        match error {
            Read::BadNode(cause) => Self::BadNode(cause),
            Read::BadName(len) => Self::BadName(len),
            Read::UnknownName(name) => Self::UnknownName(name.into()),
            Read::NewerNames(name) => Self::NewerNames(name.into()),
            Read::UnknownPublic(name) => Self::UnknownPublic(name.into()),
            Read::UnknownVersion { name, version, oldest, latest } => {
                Self::UnknownVersion { name: name.into(), version, oldest, latest }
            }
            Read::UnknownPool(pool) => Self::UnknownPool(pool),
            Read::BadLink => Self::BadLink,
            Read::NewerLink(format) => Self::NewerLink(format),
            Read::OtherChain => Self::OtherChain,
            Read::Unshared(name) => Self::Unshared(name.into()),
            Read::NotShared(name) => Self::NotShared(name.into()),
            Read::NotReady(name) => Self::NotReady(name.into()),
            Read::Gone(name) => Self::Gone(name.into()),
            Read::Unreadable { pool, failures } => Self::Unreadable { pool, failures },
            Read::WrongBytes { pool, miner } => Self::WrongBytes { pool, miner },
            Read::Malformed { name, cause } => Self::Malformed { name: name.into(), cause },
            Read::Sealed(name, cause) => Self::Sealed(name.into(), cause),
            Read::Pir(cause) => Self::Pir(cause),
        }
    }
}

fn after_race(parent: u32, saved: Option<&PathBuf>) -> String {
    let kept = saved.map_or(String::new(), |path| format!("Your content is saved in {path:?}. "));
    let advice = match parent {
        0 => "Put it again to add it as the next version, or under another --name.".into(),
        _ => format!(
            "Put it again to add it on top, or keep both sides' changes:\n  \
             tacet fork NAME@{parent} MINE && tacet put PATH --name MINE && tacet merge NAME MINE"
        ),
    };
    kept + &advice
}
