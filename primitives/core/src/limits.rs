//! The protocol's limits.

use crate::BlockNumber;

/// The longest record, in bytes.
pub const MAX_RECORD_LEN: u32 = 8 << 20;

/// The most records in one file: about 64 GiB.
pub const MAX_FILE_RECORDS: u32 = 8192;

/// The longest file name, in bytes.
pub const MAX_NAME_LEN: usize = 1023;

/// The longest private name once it is padded and encrypted.
pub const MAX_SEALED_NAME_LEN: usize = 1088;

/// The longest `host:port`.
pub const MAX_ENDPOINT_LEN: usize = 259;

/// The most faulty members that a pool can be made to withstand.
pub const MAX_FAULTS: usize = 5;

/// The most seats in a pool.
pub const MAX_SEATS: usize = 3 * MAX_FAULTS + 1;

/// The most shelves of one size class in a pool.
pub const MAX_SHELVES_PER_CLASS: u32 = 512;

/// The most records in a pool. They fit its shelves even if all are of one size class.
pub const MAX_POOL_RECORDS: u32 = MAX_SHELVES_PER_CLASS * tacet_aca::CAPACITY as u32;

/// The most records in one order.
pub const MAX_ORDER_RECORDS: u32 = 128;

/// The most ACA proofs in one transaction.
pub const MAX_BATCH_PROOFS: u32 = 256;

/// How many pools, miners or records one runtime API call lists at most.
pub const LIST_PAGE_LEN: usize = 256;

/// For how many blocks a receipt can be used.
pub const RECEIPT_LIFE: BlockNumber = 600;

/// How many blocks a primary has before the next member may take over.
pub const PRIMARY_TIMEOUT: BlockNumber = 5;

/// For how many blocks a miner's signed duty is valid.
pub const DUTY_LIFE: BlockNumber = 32;
