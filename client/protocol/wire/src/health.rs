//! What a miner tells anybody of its set-up, so that its operator can check that from outside.

use codec::{Decode, Encode, MaxEncodedLen};
use tacet_core::BlockNumber;

/// A miner's own word on how it is. Its encoding has one length.
#[derive(Clone, Copy, Debug, Encode, Decode, MaxEncodedLen)]
pub struct Health {
    /// Its clock, in milliseconds since 1970.
    pub unix_millis: u64,
    /// The last block that its node has finalized.
    pub finalized: BlockNumber,
    /// How many more bytes its disk takes, up to what it has yet to fill of its capacity.
    pub room: u64,
    /// Whether some of its pool's records are missing or damaged.
    pub lacks_records: bool,
}
