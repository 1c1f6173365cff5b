//! The bounds on everything that a stranger can send.

/// The most blocks that one round samples, and the most paths that one request proves.
pub const MAX_SAMPLE: u32 = 1024;

/// The most bytes in any response.
pub const MAX_PROOF_LEN: usize = 16 << 20;

/// The most blocks in a kit.
pub const MAX_BLOCKS: usize = 1 << 20;

/// The most bytes in a block.
pub const MAX_BLOCK_LEN: usize = 2 << 20;

/// The most bytes in a block's id, or in a root.
pub const MAX_ID_LEN: usize = 128;

/// The most kits in one round.
pub const MAX_KITS: usize = 1024;

/// The most chunks that one request of an extraction combines.
pub const MAX_GROUP: usize = 16;

/// The most links on a path of DPDP's skip list. A million blocks need about half as many.
pub const MAX_DEPTH: u8 = 192;

/// How many rounds a BJO kit has sentinels for.
pub const BJO_ROUNDS: u32 = 256;

/// The blocks in a round of BJO. So many catch the loss of 1 % more than 99 times in 100.
pub(crate) const BJO_ROUND_BLOCKS: u32 = 512;

// Offsets into a kit's data can exceed 32 bits, and are held in a `usize`.
const _: () = assert!(usize::BITS >= 64);
