//! What can go wrong, and what to do about it.

use crate::{MIN_DIGEST_LEN, WideCid, block::resize};
use cid::Cid;
use std::{fmt::Display, io, path::PathBuf};

/// Why IPFS content could not be read or made. Messages are safe to print.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The caller's reader or writer failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file system refused.
    #[error("cannot read {path:?}: {source}")]
    Unreadable {
        /// What was read.
        path: PathBuf,
        /// The system's answer.
        source: io::Error,
    },
    /// UnixFS has no way to hold this entry of a folder.
    #[error("cannot add {path:?}: {why}")]
    CannotAdd {
        /// The entry.
        path: PathBuf,
        /// The cause and the remedy.
        why: &'static str,
    },
    /// A field of [`Settings`](crate::Settings) is out of range.
    #[error("the {name} cannot be {found}; choose one from {min} to {max}")]
    BadSetting {
        /// Which.
        name: &'static str,
        /// Its value.
        found: usize,
        /// The least allowed.
        min: usize,
        /// The most allowed.
        max: usize,
    },
    /// The text is not a CID.
    #[error("{0:?} is not a CID; give a whole one, such as bafy… or Qm…, with no path after it")]
    NotCid(String),
    /// A root holds its block inline, and that is too long to be a pin's name.
    #[error(
        "{0} holds its block inline, in over 64 bytes, so it cannot be a pin's root; add the content \
         again without inlining, or inside a folder that is not inlined"
    )]
    InlineRoot(String),
    /// The file does not begin as a CAR does.
    #[error("this is not a CAR file: {0}")]
    NotCar(&'static str),
    /// The CAR ends before the part that begins at `offset` does.
    #[error("the CAR is cut short in the part that begins at byte {offset}; get a whole copy")]
    Truncated {
        /// Where the unfinished part begins.
        offset: u64,
    },
    /// The CAR's framing is wrong.
    #[error("the CAR is damaged at byte {offset}: {why}; export or download it again")]
    BadCar {
        /// Where the faulty part begins.
        offset: u64,
        /// What is wrong with it.
        why: &'static str,
    },
    /// The CAR is of neither version 1 nor 2.
    #[error("this CAR is of version {0}; export it again as version 1 or 2")]
    CarVersion(u64),
    /// A limit was passed.
    #[error("{what} is beyond the limit of {limit} {unit}; split the content into smaller parts")]
    TooLarge {
        /// What passed it.
        what: String,
        /// The most that is allowed.
        limit: usize,
        /// What is counted.
        unit: &'static str,
    },
    /// The store lacks a block.
    #[error("block {cid} is missing; export the whole DAG from a node that has all of it")]
    MissingBlock {
        /// The block.
        cid: Cid,
    },
    /// A block's bytes are not those that its CID names.
    #[error("block {cid} does not match its hash, so it is damaged or forged; get another copy")]
    WrongHash {
        /// What the block claims to be.
        cid: Cid,
    },
    /// The CID's hash function is not one that is checked here.
    #[error(
        "block {cid} uses hash {:#x} with {} bytes, which cannot be checked; add the content \
         again with sha2-256",
        cid.hash().code(),
        cid.hash().size()
    )]
    UnknownHash {
        /// The block.
        cid: Cid,
    },
    /// The CID's digest is too short to name one block.
    #[error(
        "block {cid} has a digest of {} bytes, and under {MIN_DIGEST_LEN} can be forged; add the \
         content again with a whole sha2-256",
        cid.hash().size()
    )]
    ShortDigest {
        /// The block.
        cid: Cid,
    },
    /// The block's links cannot be found.
    #[error(
        "block {cid} uses codec {:#x}, whose links cannot be read; encode the content as dag-pb, \
         dag-cbor, dag-json or raw",
        cid.codec()
    )]
    UnknownCodec {
        /// The block.
        cid: Cid,
    },
    /// The block is not what its codec, or the block that links to it, says.
    #[error("block {cid} is malformed: {why}; ask its author to add the content again")]
    BadBlock {
        /// The block.
        cid: Cid,
        /// What is wrong with it.
        why: Box<str>,
    },
    /// A path leads nowhere.
    #[error("there is no {path:?} in {cid}; check the path's spelling and case")]
    NoSuchPath {
        /// The last block that the path reached.
        cid: Cid,
        /// What was left of the path there.
        path: Box<str>,
    },
    /// The block is a folder, a symlink or other data.
    #[error("{cid} is not a file; name a file within it, or get it as a CAR")]
    NotFile {
        /// The block.
        cid: Cid,
    },
}

impl Error {
    pub(crate) fn bad_block(cid: &WideCid, why: impl Display) -> Self {
        // A decoder's message may quote the block.
        let why = why.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
        Self::BadBlock { cid: resize(cid), why }
    }
}

/// Refuses a `count` over `limit`.
pub(crate) fn within(
    count: usize,
    limit: usize,
    unit: &'static str,
    what: impl Display,
) -> Result<(), Error> {
    if count > limit {
        return Err(Error::TooLarge { what: what.to_string(), limit, unit });
    }
    Ok(())
}
