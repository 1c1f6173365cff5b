//! The protocol's limits.

use crate::BlockNumber;

/// The longest record, in bytes.
pub const MAX_RECORD_LEN: u32 = 8 << 20;

/// The most records that one version needs, with its bases: about 32 GiB. Naming them must fit one
/// block.
pub const MAX_FILE_RECORDS: u32 = 4096;

/// The most versions in a recovery plan.
pub const MAX_PLAN_VERSIONS: usize = 256;

/// The longest note of a version, encoded.
pub const MAX_NOTE_LEN: usize = 8192;

/// The longest file name, in bytes.
pub const MAX_NAME_LEN: usize = 1023;

/// The longest private name once it is padded and encrypted.
pub const MAX_ENCRYPTED_NAME_LEN: usize = 1088;

/// The longest `host:port`.
pub const MAX_ENDPOINT_LEN: usize = 259;

/// The most seats in a pool: 3f+1 with f = 5.
pub const MAX_SEATS: u32 = 16;

/// The most shelves of one size class in a pool.
pub const MAX_SHELVES_PER_CLASS: u32 = 512;

/// The most records in a pool. They fit its shelves even if all are of one size class.
pub const MAX_POOL_RECORDS: u32 = MAX_SHELVES_PER_CLASS * tacet_aca::CAPACITY as u32;

/// The most records in one order.
pub const MAX_ORDER_RECORDS: u32 = 128;

/// The most ACA proofs in one transaction.
pub const MAX_BATCH_PROOFS: u32 = 256;

/// The most records that a miner declares lost or found in one transaction.
pub const MAX_DECLARED_RECORDS: u32 = 64;

/// The fewest blocks from one of a miner's declarations to its next.
pub const DECLARATION_INTERVAL: BlockNumber = 10;

/// How many pools, miners or records one runtime API call lists at most.
pub const LIST_PAGE_LEN: usize = 256;

/// For how many blocks a receipt can be used.
pub const RECEIPT_LIFE: BlockNumber = 600;

/// How many blocks a primary has before the next member may take over.
pub const PRIMARY_TIMEOUT: BlockNumber = 5;

/// For how many blocks a miner's signed payload is valid.
pub const PAYLOAD_LIFE: BlockNumber = 32;

/// How far a busy node's transaction pool may be behind its chain. It refuses what is dated later
/// than its own view, so transactions are dated this much earlier.
pub const POOL_LAG: BlockNumber = 8;

/// The longest term that can be prepaid at once, in blocks.
pub const MAX_TERM: BlockNumber = 1 << 30;

/// How many chunks an audit samples.
pub const SAMPLE_LEN: usize = 16;

/// How many of them are uniform over the pool. The last is of the owner whose turn it is.
pub const UNIFORM_LEN: usize = SAMPLE_LEN - 1;

/// How many blocks a pool has for the tasks that wait at an audit, before the chain does them itself.
pub const TASK_DEADLINE: BlockNumber = 600;

/// The most blocks from the start of a verifier's read to its report.
pub const MAX_READ_BLOCKS: BlockNumber = 1200;

/// The fewest blocks that a miner gets to answer a challenge in.
pub const MIN_ANSWER_TIME: BlockNumber = 5;

/// For how many blocks a miner's address notice holds.
pub const ADDRESS_LIFE: BlockNumber = 1200;

/// How many of a miner's latest outcomes the chain keeps.
pub const HISTORY_LEN: usize = 64;

/// For how many blocks a probe's answer can be disputed, and then for how many members can vote.
/// Twice this must not exceed the time for which miners keep a shelf's past states.
pub const DISPUTE_LIFE: BlockNumber = 50;
