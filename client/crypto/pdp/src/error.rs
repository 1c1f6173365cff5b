//! Why an operation failed.

use crate::scheme::Scheme;

/// Why an operation failed. Only [`Refused`](Self::Refused) is a verdict on a miner's proof.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The proof is malformed or false.
    #[error("the proof is refused: {0}")]
    Refused(&'static str),
    /// The scheme is private, and no secret was given.
    #[error("this scheme needs the owner's secret; use the account that prepared the kit")]
    NeedsSecret,
    /// The secret did not make this kit.
    #[error("the kit belongs to another owner; use the account that prepared it")]
    WrongSecret,
    /// A block is missing, or has not the length that the kit gives it.
    #[error("block {} is missing or has the wrong length; restore it from a copy", hex::encode(id))]
    Unreadable {
        /// The block's id.
        id: Vec<u8>,
    },
    /// Part of BJO's parity is missing.
    #[error("the parity cannot be read at byte {offset}; restore it from a copy")]
    UnreadableParity {
        /// Where the read began.
        offset: u64,
    },
    /// A kit, a challenge or an update breaks its format.
    #[error("the {what} is malformed: {why}; fetch or make it again")]
    Malformed {
        /// What was read.
        what: &'static str,
        /// The rule that it breaks.
        why: &'static str,
    },
    /// A kit has a format that this build does not know.
    #[error("the kit has the newer format {found}; upgrade Tacet to read it")]
    Newer {
        /// The format's version.
        found: u8,
    },
    /// A count or a length is outside its limits.
    #[error("{what} must be from {min} to {max}, and is {found}")]
    OutOfRange {
        /// What was counted.
        what: &'static str,
        /// The least allowed.
        min: usize,
        /// The most allowed.
        max: usize,
        /// The number given.
        found: usize,
    },
    /// The kits of one round differ in scheme or key.
    #[error("the kits differ in scheme or owner; audit them in separate rounds")]
    MixedKits,
    /// The scheme lacks a capability.
    #[error("{scheme} cannot {action}; prepare the data with a scheme that can")]
    Unsupported {
        /// The scheme.
        scheme: Scheme,
        /// What was asked of it.
        action: &'static str,
    },
    /// The challenge was made for another scheme or kit.
    #[error("the challenge does not fit these kits; use those that it was made for")]
    WrongChallenge,
    /// BJO's sentinels are all spent.
    #[error("all {supply} sentinels are spent; prepare a new kit to audit again")]
    SentinelsSpent {
        /// The rounds that the kit began with.
        supply: u32,
    },
    /// The update follows another version of the list.
    #[error("the update follows another version of the list; apply each once, in order")]
    StaleUpdate,
    /// The miner did not answer a request that an update needs.
    #[error("the miner did not answer: {0}; try again or ask another")]
    NoAnswer(String),
    /// An extraction stopped, since nothing useful came back.
    #[error("none of the miner's last {responses} responses was good ({last}); ask another")]
    GaveUp {
        /// The bad responses in a row.
        responses: u32,
        /// What was wrong with the last.
        last: String,
    },
    /// An extraction gave all the blocks but these.
    #[error("{lost} blocks could not be extracted; ask another miner for them")]
    Incomplete {
        /// How many blocks are missing.
        lost: usize,
    },
    /// The output or a temporary file failed.
    #[error("extracted data could not be stored: {0}; check the disk and try again")]
    Io(String),
    /// BJO's parity does not fit in memory.
    #[error("no memory for {bytes} bytes of parity; split the data or choose another scheme")]
    NoMemory {
        /// The parity's length.
        bytes: usize,
    },
    /// The name is none of the five.
    #[error("no scheme is called {0:?}; choose s-pdp, dpdp, sw-priv, sw-pub or bjo")]
    UnknownScheme(String),
    /// A challenge or a salt could not be drawn.
    #[error("the operating system gave no randomness; try again")]
    NoRandomness,
}

impl Error {
    pub(crate) const FALSE_PROOF: Self = Self::Refused("it does not answer the challenge");
    pub(crate) const MALFORMED_PROOF: Self = Self::Refused("it is malformed");

    pub(crate) const fn kit(why: &'static str) -> Self {
        Self::Malformed { what: "kit", why }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Io(error.to_string())
    }
}

pub(crate) fn ensure(holds: bool, error: Error) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(error) }
}

pub(crate) fn within(
    what: &'static str,
    found: usize,
    min: usize,
    max: usize,
) -> Result<(), Error> {
    ensure((min..=max).contains(&found), Error::OutOfRange { what, min, max, found })
}
