//! The SDK's released error. Each message gives the cause, and then a remedy that holds in any program.
//! Advice about flags and commands is added by `tacet`.
//!
//! `Name::new` is released as returning this error, whose variants hold names and the features'
//! errors. So all of those share a crate, and it lies below the features.

mod audit;
pub mod collection;
mod from;

pub use audit::AuditError;
pub use collection::CollectionError;

use crate::{Address, Name};
use std::{fmt, io, path::PathBuf};
use tacet_core::{
    Balance, BlockNumber, MinerId, PoolId, Price,
    limits::{MAX_FILE_RECORDS, MAX_NAME_LEN},
};
use tacet_engine::{
    MinerFailures, Printable,
    catalogue::if_pruned,
    cost::{Cost, tokens},
    history::MAX_MESSAGE_LEN,
};
use tacet_ipfs::Error as IpfsError;
use tacet_keys::KeyFileError;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error("cannot reach a node at {url}: {cause}\nStart one, or name another.")]
    NodeDown { url: String, cause: String },

    #[error(
        "the node's reply is not usable: {}\n\
         Use a Tacet node of this release, or try another node.",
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
         Wait for it, or use another."
    )]
    NodeSyncing(String),

    #[error("none of the nodes will do:{}\nName another.", .0.iter().map(|(url, cause)| format!("\n  {url}  {cause}")).collect::<String>())]
    NoNode(Vec<(String, String)>),

    #[error(
        "the node cannot prove what it says, as those of the first release cannot\n\
         Use a later one. Choose to trust this one only if it is your own."
    )]
    CannotProve,

    #[error(
        "the node is at block {head}, and a later one, {seen}, has been seen from this home\n\
         Wait for it, or use another."
    )]
    NodeBehind { head: BlockNumber, seen: BlockNumber },

    #[error(
        "this release cannot follow the chain, which has {}\nUpgrade tacet, or trust a node of your own.",
        Printable(.0.as_bytes())
    )]
    UnsupportedChain(String),

    #[error(
        "the node at {url} serves the chain whose genesis is 0x{}, and not 0x{}\nUse another node{}.",
        hex::encode(found), hex::encode(expected),
        pin.iter().map(|path| format!(". To leave the chain that {path:?} pins, remove that file")).collect::<String>()
    )]
    WrongChain { url: String, found: [u8; 32], expected: [u8; 32], pin: Option<PathBuf> },

    #[error(
        "{0:?} is damaged, or from a later release\n\
         Remove it, and give the chain's genesis the next time that you connect."
    )]
    BadPin(PathBuf),

    #[error("the proxy's address is not usable: {0}\nGive one such as socks5h://127.0.0.1:9050.")]
    BadProxy(&'static str),

    #[error(
        "the transaction was included in block {block}, and its outcome is unknown: the node did \
         not give that block's events ({})\n\
         See whether it took effect before you repeat it.",
        Printable(cause.as_bytes())
    )]
    OutcomeUnknown { block: BlockNumber, cause: String },

    #[error(
        "the transaction may have gone through: {0}\nSee through another node whether it took effect, before you repeat it."
    )]
    Unconfirmed(String),

    #[error(
        "the chain has finalized no block for {0} s\n\
         Nothing is lost. Try again once it moves."
    )]
    ChainStalled(u64),

    #[error("the chain refused: {} ({})", Printable(advice.as_bytes()), Printable(name.as_bytes()))]
    Refused { name: String, advice: String },

    #[error("account {0} has too few tokens for this\nHave someone send it some.")]
    NoFunds(Address),

    #[error("this would cost {}\nIt was a dry run, so nothing was paid.", tokens(.0.total()))]
    DryRun(Cost),

    #[error(
        "this would cost {}, and the most allowed is {}\nAllow more, or ask for less.",
        tokens(cost.total()), tokens(*max)
    )]
    OverBudget { cost: Cost, max: Balance },

    #[error(
        "this file's rent would rise steeply: it last paid {} for a chunk and a block, and pool {pool} \
         asks {}\nSee the cost in a dry run and allow that much, or move the file to a cheaper pool.",
        last.0, now.0
    )]
    PriceRose { pool: PoolId, last: Price, now: Price },

    #[error(
        "{0} is an account's phrase or a miner's key, and anybody could read it\nStore it privately, or leave it out."
    )]
    WouldPublishSecret(String),

    #[error(
        "the secret is not usable: {0}\n\
         Give the account's 12 or 24 words, or a development key such as //Alice."
    )]
    BadSecret(String),

    #[error("account {0} is saved under a passphrase\nGive that, or the account's phrase.")]
    PassphraseNeeded(Address),

    #[error(
        "this passphrase is not that of account {0}\n\
         Try again. If it is forgotten, only the account's phrase restores the account."
    )]
    WrongPassphrase(Address),

    #[error("the passphrase is not usable: {0}\nGive one line of text.")]
    BadPassphrase(String),

    #[error(
        "the encrypted account is not usable: {0}\n\
         Use another copy of its file, or the account's phrase."
    )]
    BadAccountFile(String),

    #[error("not an address: one is about 48 letters and digits")]
    BadAddress,

    #[error("a name has 1 to {MAX_NAME_LEN} bytes, and this one has {0}\nChoose another.")]
    BadName(usize),

    #[error(
        "this account has no file called `{0}`\n\
         Another account's public file is OWNER/NAME, or its FID."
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
        "`{typed}` is one version of `{file}`, and this works on whole files\nName the file alone."
    )]
    IsVersion { typed: Name, file: Name },

    #[error("`{0}` is a collection, and not a file\nAsk for it as one.")]
    IsCollection(Name),

    #[error("`{0}` lists records that another file needs\nRemove or prune that file instead.")]
    IsSheet(Name),

    #[error(
        "two files are called `{name}`: {private} is private, and {public} is public\nName one by its id."
    )]
    Namesakes { name: Name, private: String, public: String },

    #[error("no public file is known as `{0}`\nAsk its owner for its OWNER/NAME or FID.")]
    UnknownPublic(Name),

    #[error(
        "`{name}` has no version {version}{}\nIts oldest is {oldest} and its newest {latest}.",
        if_pruned(*version, *latest)
    )]
    UnknownVersion { name: Name, version: u32, oldest: u32, latest: u32 },

    #[error("the calendar has no day {0}\nGive one as YEAR-MONTH-DAY, such as 2026-03-01.")]
    BadDay(String),

    #[error("`{name}` has no version of {day} or before\nIts earliest is of {earliest}, in UTC.")]
    TooEarly { name: Name, day: String, earliest: String },

    #[error(
        "this link is damaged or cut short\n\
         Copy all of it again, from `tacet:` to its end."
    )]
    BadLink,

    #[error("this link is in format {0}, which this release cannot read\nUpgrade tacet.")]
    NewerLink(u8),

    #[error("this link is for another chain\nUse a node of that chain.")]
    OtherChain,

    #[error("`{0}`, which this link opened, has been removed\nAsk its owner for a new link.")]
    Unshared(Name),

    #[error("this link does not open that version of `{0}`\nAsk its owner for one that does.")]
    NotShared(Name),

    #[error(
        "`{0}` cannot be read: it waits for its pool to prove it\n\
         Try again in a few blocks."
    )]
    NotReady(Name),

    #[error(
        "`{0}` is gone: its term ran out, or its pool was lost\n\
         Store it again. If this is an old version, newer ones may still be there."
    )]
    Gone(Name),

    #[error(
        "the pool of `{0}` has lost part of its newest version, and has paid for that\n\
         Store it under another name. Its older versions may still be read."
    )]
    Damaged(Name),

    #[error("a term is one block to {longest_years} years\nGive one such as 30d or 1y.")]
    BadTerm { longest_years: u64 },

    #[error("there is no miner {0}")]
    UnknownMiner(MinerId),

    #[error("miner {0} sits in no replicated pool, so no other can check its answers")]
    NotReplicated(MinerId),

    #[error(
        "pool {pool} gave no answers to compare: the miner and f+1 that agree must reply{failures}\n\
         Nothing was paid. Try again later."
    )]
    Inconclusive { pool: PoolId, failures: MinerFailures },

    #[error(
        "pool {0}'s miners have too little stake to back this file\n\
         Nothing was paid. Choose another pool, or a shorter term."
    )]
    PoolUnderstaked(PoolId),

    #[error(
        "this account already has a file called `{0}`\n\
         Choose another name, or remove that one first."
    )]
    NameTaken(Name),

    #[error(
        "`{0}` is public, and takes no private version\n\
         Store this under another name. If you did not publish that file, distrust this node, and \
         whatever else signs for the account."
    )]
    IsPublic(Name),

    #[error(
        "`{0}` is private, and all of a file's versions are\n\
         Store it privately, or publish it under another name."
    )]
    IsPrivate(Name),

    #[error(
        "`{name}` is in pool {pool}, and its versions stay there\n\
         Ask for no pool, or choose another name."
    )]
    OtherPool { name: Name, pool: PoolId },

    #[error(
        "this folder leaves no room for {path}, which was written to `{name}` through S3: a path \
         would be both a file and a folder\n\
         Rename what is in its way, or delete it through S3."
    )]
    Displaces { name: Name, path: String },

    #[error(
        "this folder's {path} is older than the one that was written to `{name}` through S3, and \
         would undo that\n\
         Fetch the newer one, or touch yours to have it replace that."
    )]
    Reverts { name: Name, path: String },

    #[error(
        "`{name}` is on its way to pool {to}, from pool {from}\n\
         Finish that move, or give it up."
    )]
    Moving { name: Name, from: PoolId, to: PoolId },

    #[error("nothing says which versions of `{0}` to keep\nGive a rule, or name one to drop.")]
    NoRule(Name),

    #[error(
        "version {version} is the newest of `{name}`, and that one is always kept\n\
         Store another version first, or remove the whole file."
    )]
    IsNewest { name: Name, version: u32 },

    #[error(
        "stored anew, version {version} of `{name}` would make a later one need over \
         {MAX_FILE_RECORDS} records\n\
         Keep its base too, or drop all that come before it."
    )]
    CannotRepack { name: Name, version: u32 },

    #[error(
        "another version of `{name}` was stored first, so this one was not\n\
         {}Store it again to add it on top, or store it under another name.",
        saved.as_ref().map_or(String::new(), |path| format!("Your content is saved in {path:?}. "))
    )]
    Raced { name: Name, parent: u32, saved: Option<PathBuf> },

    #[error("`{0}` has changed since it was looked at, so nothing was done\nLook at it again.")]
    Outdated(Name),

    #[error(
        "this folder cannot be stored: {0}\nRename or leave out what is at fault, or send a plain tar archive."
    )]
    BadArchive(String),

    #[error(
        "the content changed while it was being read\n\
         No version was added. Try again once nothing is writing to it."
    )]
    Changed,

    #[error("this range has no commits\nGive one as OLDER..NEWER, or none for all of them.")]
    NoCommits,

    #[error("a message has {MAX_MESSAGE_LEN} bytes at most, and this one has {0}\nShorten it.")]
    MessageTooLong(usize),

    #[error(
        "a version has at most 1 TiB, or in format 1 {MAX_FILE_RECORDS} records, about 32 GiB, and this \
         one has more\n\
         Split it."
    )]
    TooLarge,

    #[error(
        "this would be read whole, and a site holds at most 512 MiB of such a version\n\
         Name it as OWNER/NAME or by a link, or have its owner store it in content format 2."
    )]
    TooLargeForSite,

    #[error(
        "one of `{0}` and `{1}` is a folder, and the other is not\n\
         Read each of them, and compare or combine them by hand."
    )]
    OtherKind(Name, Name),

    #[error("`{0}` is not a folder, so it has no paths\nAsk for all of it.")]
    NotTree(Name),

    #[error(
        "this is a folder, and cannot be written as one stream\n\
         Write it as a folder, or choose a file in it."
    )]
    IsTree,

    #[error(
        "`{0}` is a folder, and only a file has a range of bytes\n\
         Choose a file in it, or ask for all of it."
    )]
    RangeOfFolder(Name),

    #[error(
        "`{name}` has {size} bytes, and this range has none of them\n\
         Start before the end. The first byte is number 0."
    )]
    BadRange { name: Name, size: u64 },

    #[error(
        "`{0}` is another account's, so nothing can be merged into it\n\
         Fork it, and merge into your fork."
    )]
    NotOwn(Name),

    #[error(
        "merging `{other}` into `{name}` would publish it\n\
         Merge it into a private file. If you did not publish `{name}`, distrust this node, and \
         whatever else signs for the account."
    )]
    WouldPublish { name: Name, other: Name },

    #[error(
        "conflict markers are still in {0}\n\
         Keep one side of each conflict, delete the marker lines, and try again."
    )]
    Unresolved(String),

    #[error("there is no pool {0}")]
    UnknownPool(PoolId),

    #[error("pool {0} has too few members to take files\nChoose another.")]
    PoolNotOpen(PoolId),

    #[error(
        "pool {0} is suspended: its miners have stopped proving what they hold\n\
         Its files stay, and can be renewed. Wait for it, or use another pool and name."
    )]
    PoolSuspended(PoolId),

    #[error(
        "pool {pool} is full: it has room for {room} bytes, and this file needs {needed}\n\
         Nothing was paid. Choose another pool, or remove some files."
    )]
    PoolFull { pool: PoolId, room: u64, needed: u64 },

    #[error(
        "no open pool of that replication has enough different operators, sound audits, a fair \
         price, and room and stake for {0} bytes\n\
         Name a pool, or ask for another replication."
    )]
    NoPool(u64),

    #[error(
        "pool {pool} takes terms of {days} days at most\n\
         Ask for a shorter one and renew it later, or use another pool."
    )]
    TermTooLong { pool: PoolId, days: u64 },

    #[error(
        "pool {pool} asks {} for a stamp, over ten times the usual price\n\
         Nothing was paid. Name the most that you will pay, to buy them all the same.",
        tokens(*price)
    )]
    StampsDear { pool: PoolId, price: Balance },

    #[error(
        "no miner of pool {0} has a key for these stamps\n\
         Reads work without them. A miner announces its key within a few blocks, unless it or its chain is of the first release."
    )]
    NoStampsSold(PoolId),

    #[error(
        "some of pool {pool}'s miners have been paid for stamps, and have not issued them{failures}\n\
         The others' are kept. `tacet stamps collect` asks these again, and costs nothing."
    )]
    StampsWithheld { pool: PoolId, failures: MinerFailures },

    #[error(
        "pool {pool} cannot take this file: {signed} of its miners signed for it, and {quorum} \
         must{failures}\n\
         Try again, which resumes, or choose another pool."
    )]
    NoQuorum { pool: PoolId, signed: usize, quorum: usize, failures: MinerFailures },

    #[error(
        "the request is on chain, but pool {0} has proved nothing for {1} blocks\n\
         It takes effect once one of the pool's miners is back. Nothing is paid twice if you try \
         again."
    )]
    PoolStalled(PoolId, u32),

    #[error(
        "too few of pool {pool}'s miners answered rightly{failures}\n\
         Nothing was written. Try again later."
    )]
    Unreadable { pool: PoolId, failures: MinerFailures },

    #[error(
        "miner {miner} of pool {pool} returned other bytes than were stored\n\
         Nothing was written. Asking again, or complaining, tells the miner that you wanted a \
         record which it spoiled; wait a while first if that matters."
    )]
    WrongBytes { pool: PoolId, miner: MinerId },

    #[error(
        "this read can hide among at most {most} of the {wanted} files that were asked for\n\
         Nothing was sent that would show more. Accept a smaller crowd, or read it once its pool has more files."
    )]
    SmallCrowd { wanted: usize, most: usize },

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

    #[error("nobody has pinned {0}\nAnother account's pin is found by its root alone.")]
    UnknownCid(String),

    #[error("this CAR names no root, so there is nothing to pin\nExport it again with its root.")]
    NoRoots,

    #[error("this is a folder, and not a CAR file\nAdd it as UnixFS.")]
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

    /// The node's reply fails a check.
    #[doc(hidden)]
    pub fn bad_node(cause: impl fmt::Display) -> Self {
        Self::BadNode(cause.to_string())
    }

    /// Its message without the remedy.
    pub(crate) fn cause(&self) -> String {
        self.to_string().lines().next().unwrap_or_default().into()
    }
}
