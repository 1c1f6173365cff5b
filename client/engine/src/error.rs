//! Why a read fails. Each client words these itself, since the remedies are its own.

use crate::Name;
use alloc::{
    collections::BTreeMap,
    string::{String, ToString},
    vec::Vec,
};
use core::fmt;
use tacet_core::{MinerId, PoolId};
use tacet_wire::{MinerError, Refusal};

/// Why a file cannot be found or read.
#[derive(Debug)]
#[allow(missing_docs, reason = "the fields are what their names say")]
pub enum Error {
    /// The node's reply fails a check.
    BadNode(String),
    /// A name has this many bytes, which are too few or too many.
    BadName(usize),
    /// The reader's account has no such file.
    UnknownName(Name),
    /// It is not found, but a later release has named some of the account's files.
    NewerNames(Name),
    /// No public file has this name or FID.
    UnknownPublic(Name),
    /// The file has no such version.
    UnknownVersion { name: Name, version: u32, oldest: u32, latest: u32 },
    /// There is no such pool.
    UnknownPool(PoolId),
    /// The link is damaged or cut short.
    BadLink,
    /// The link is in a later release's format.
    NewerLink(u8),
    /// The link is for another chain.
    OtherChain,
    /// The link's file has been removed.
    Unshared(Name),
    /// The link opens another version.
    NotShared(Name),
    /// Some record is on no shelf, yet or any more.
    NotReady(Name),
    /// The file's pool is lost.
    Gone(Name),
    /// Too few miners answered rightly.
    Unreadable { pool: PoolId, failures: MinerFailures },
    /// A solo miner returned other bytes than were stored.
    WrongBytes { pool: PoolId, miner: MinerId },
    /// The version breaks the format.
    Malformed { name: Name, cause: String },
    /// A note or a record does not decrypt.
    Sealed(Name, tacet_encryption::OpenError),
    /// A query could not be made, or an answer decoded.
    Pir(tacet_pir::Error),
}

impl Error {
    pub(crate) fn bad_node(cause: impl fmt::Display) -> Self {
        Self::BadNode(cause.to_string())
    }
}

/// What went wrong with each miner that failed. It prints one to a line.
#[derive(Clone, Debug, Default)]
pub struct MinerFailures(pub BTreeMap<MinerId, MinerError>);

impl MinerFailures {
    /// The miners whose replies came and were wrong.
    pub fn liars(&self) -> Vec<MinerId> {
        self.miners(|error| *error == MinerError::WrongReply)
    }

    /// The miners that refused, or whose replies did not come in time.
    pub fn silent(&self) -> Vec<MinerId> {
        self.miners(|error| *error != MinerError::WrongReply)
    }

    /// The miners that failed in some way.
    pub fn miners(&self, whose: impl Fn(&MinerError) -> bool) -> Vec<MinerId> {
        self.0.iter().filter(|(_, error)| whose(error)).map(|(&miner, _)| miner).collect()
    }

    /// Whether some miner gave one of these refusals.
    pub fn any_refused(&self, refusals: &[Refusal]) -> bool {
        self.0.values().any(|error| matches!(error, MinerError::Refused(r) if refusals.contains(r)))
    }
}

impl fmt::Display for MinerFailures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(miner, error)| write!(f, "\n  miner {miner}  {error}"))
    }
}
