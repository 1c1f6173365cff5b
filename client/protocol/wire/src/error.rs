//! How long a miner is waited for, and how asking it can fail, whatever carries the bytes.

use crate::Refusal;
use alloc::string::String;
use core::time::Duration;

/// How long a miner may take over a request, beside the time that its bytes take.
pub const REPLY_TIMEOUT: Duration = Duration::from_secs(20);

/// How long a miner may take to queue and scan: a full shelf, from disk, on a slow machine.
pub const SCAN_TIMEOUT: Duration = Duration::from_secs(300);

/// The slowest link that is waited for, in bytes a second. A put shares its link a dozen ways.
const SLOWEST_LINK: u64 = 8 << 10;

/// Why a miner did not give what was asked of it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MinerError {
    /// It has not told the chain where it listens.
    #[error("it has not announced an endpoint")]
    NoEndpoint,
    /// No connection could be made.
    #[error("{0}")]
    Unreachable(String),
    /// Its address is not on the public internet, and such addresses are not allowed.
    #[error("{0} is a private address, and is not dialled")]
    Private(String),
    /// Whatever listens there did not prove that it holds the miner's key.
    #[error("its endpoint did not prove that it holds the miner's key")]
    WrongKey,
    /// It took too long.
    #[error("timed out after {} s", .0.as_secs())]
    TimedOut(Duration),
    /// The connection ended early.
    #[error("the connection broke")]
    Broken,
    /// It said no.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// It replied with something else than was asked for.
    #[error("its reply is wrong")]
    WrongReply,
}

/// How long `len` bytes may take.
pub fn transfer_time(len: usize) -> Duration {
    Duration::from_millis((len as u64 * 1000).div_ceil(SLOWEST_LINK))
}
