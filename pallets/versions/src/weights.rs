//! Weights, estimated from the storage that each call touches and the signatures it checks.

use frame_support::weights::{Weight, constants::ParityDbWeight};

/// What the calls cost.
pub trait WeightInfo {
    /// The `create` call.
    fn create(records: u32) -> Weight;
    /// The `remove` call.
    fn remove(records: u32) -> Weight;
}

fn estimate(micros: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(micros * 1_000_000, 0) + ParityDbWeight::get().reads_writes(reads, writes)
}

impl WeightInfo for () {
    fn create(records: u32) -> Weight {
        estimate(400, 6, 7) + estimate(20, 1, 1) * u64::from(records)
    }

    fn remove(records: u32) -> Weight {
        estimate(400, 6, 8) + estimate(30, 1, 2) * u64::from(records)
    }
}
