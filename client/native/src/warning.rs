//! What a caller should know of an operation that goes on.

use crate::Address;
use std::{fmt, path::PathBuf, time::Duration};
use tacet_core::{BlockNumber, PoolId};
use tacet_engine::{chain::Stale, read::Exposure};

/// Something that may not be what the user meant.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// This is a Tacet home or a part of one, a miner's or a node's key, or the rest of a killed read.
    SecretLeftOut(PathBuf),
    /// This is a socket, a pipe or a device.
    SpecialFileLeftOut(PathBuf),
    /// This symbolic link of a public folder leads out of it, or to nothing.
    DanglingLink(PathBuf),
    /// This `.git` folder is published, and with it all that was ever committed.
    HistoryPublished(PathBuf),
    /// A stream ended before its first byte.
    EmptyStream,
    /// A folder has nothing in it.
    EmptyFolder,
    /// This folder, one of several paths, has nothing in it.
    #[doc(hidden)]
    NothingIn(PathBuf),
    /// A folder is put in the place of a bucket, and lacks some of the objects that were written through S3.
    ObjectsKept {
        /// How many.
        count: usize,
        /// The path of the first, as it is shown.
        first: String,
    },
    /// A link is made to one version of a bucket, which its gateway will prune.
    PassingVersion,
    /// A fork of the account's own file is given a term, which their shared records then have.
    SharedTerm,
    /// The repository lacks its older commits.
    ShallowClone,
    /// The target also spells the file or version that has this id.
    Twin(String),
    /// The last finalized block that any node shows is over a minute old.
    StaleHead {
        /// Its height.
        block: BlockNumber,
        /// Its age by this machine's clock. The genesis has none.
        age: Option<Duration>,
    },
    /// A node has failed, and the next is asked.
    NodeLeft {
        /// Its address.
        url: String,
        /// How it failed.
        cause: String,
    },
    /// Nodes are believed without proof.
    Trusted,
    /// The home had no chain, and no genesis was given, so the node's was taken.
    FirstUse {
        /// The hash of that chain's first block.
        genesis: [u8; 32],
        /// Whether the home could be written, and so refuses other chains from now on.
        is_pinned: bool,
    },
    /// One operator has more than f of this pool's 3f+1 seats.
    DominatedPool(PoolId),
    /// The oldest pin of a CID could not be read, and these accounts have pinned it too.
    OtherPins(Vec<Address>),
    /// A term is shorter than was wanted, as its pool takes no longer one.
    TermCut {
        /// That pool.
        pool: PoolId,
        /// The most that it takes.
        longest: Duration,
    },
    /// The stamps for this pool would pay for few more reads, or none.
    StampsLow(PoolId),
    /// A read goes on without the stamps that it was to have, for this cause.
    Unstamped(String),
    /// A read hides little. It waits for the listener before it asks miners what would show that.
    Exposed(Exposure),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SecretLeftOut(path) => write!(f, "{path:?} was left out: it has, or may have, a key, a phrase or Tacet's private data"),
            Self::SpecialFileLeftOut(path) => write!(f, "{path:?} was left out: it is a socket, a pipe or a device"),
            Self::DanglingLink(path) => write!(f, "{path:?} is a link to something that the folder does not hold, so it will dangle for readers"),
            Self::HistoryPublished(path) => write!(f, "{path:?} is published too, with every file that was ever committed. `git archive` makes a copy without it"),
            Self::EmptyStream => f.write_str("the input was empty, so this version has 0 bytes. Check whatever was to write it"),
            Self::EmptyFolder => f.write_str("the folder is empty, and so is this version. Check that it is mounted"),
            Self::NothingIn(path) => write!(f, "{path:?} is empty. Check that it is mounted"),
            Self::ObjectsKept { count, first } => write!(f, "this folder lacks or excludes {count} of the objects that were written to its bucket through S3, such as {first}. They are kept, as only S3 deletes them"),
            Self::PassingVersion => f.write_str("an S3 gateway wrote this version, and will prune it once the bucket changes. The link then stops working. For one that lasts, fork the version and share that"),
            Self::SharedTerm => f.write_str("a fork shares its records with its source, so a longer term also keeps that version of the source, even once the fork is removed"),
            Self::ShallowClone => f.write_str("this is a shallow clone, so its history is cut short, and older commits cannot be added later. `git fetch --unshallow` completes it"),
            &Self::StaleHead { block, age } => write!(f, "{}, so what follows may be out of date. The node is behind, the chain has stopped, or this machine's clock is fast", Stale { block, age }),
            Self::NodeLeft { url, cause } => write!(f, "passing over the node at {url}: {cause}"),
            Self::Trusted => f.write_str("the node is trusted without proof. Whoever runs it can see what you read, and change what you are told"),
            Self::FirstUse { genesis, is_pinned } => write!(f, "the node's word was taken that the chain's genesis is 0x{}. Compare that with a source that you trust. {}", hex::encode(genesis), if *is_pinned { "Any other is refused from now on" } else { "The home folder cannot be written, so it is not pinned" }),
            Self::Twin(other) => write!(f, "this name has two meanings. The other is {other}"),
            Self::DominatedPool(pool) => write!(f, "one operator has over a third of the seats of pool {pool}, so its files are no safer than in a solo pool, and are read as from one"),
            Self::OtherPins(owners) => {
                let owners = Vec::from_iter(owners.iter().map(Address::to_string)).join(", ");
                write!(f, "the oldest pin of this CID has failed. Name the owner of another to read that, but wait a while if miners must not learn which CID you want: {owners}")
            }
            Self::TermCut { pool, longest } => write!(f, "pool {pool} takes terms of {} days at most, so no more is prepaid. `tacet ls` shows when the file ends, and whether it must move", longest.as_secs() / 86_400),
            Self::StampsLow(pool) => write!(f, "the stamps for pool {pool} are running low. Without them, reads wait behind stamped ones. `tacet stamps buy` gets more"),
            Self::Unstamped(cause) => write!(f, "this read goes on without stamps: {cause}"),
            Self::Exposed(exposure) => exposure.fmt(f),
        }
    }
}
