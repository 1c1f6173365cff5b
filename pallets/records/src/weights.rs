//! Weights, estimated from the storage that each call touches and the signatures it checks.

use frame_support::weights::{Weight, constants::ParityDbWeight};

/// What the calls cost.
pub trait WeightInfo {
    /// The `order` call, with the most receipts that a record can need.
    fn order(records: u32) -> Weight;
    /// The `delete` call.
    fn delete(records: u32) -> Weight;
    /// The `prove` call.
    fn prove(proofs: u32) -> Weight;
    /// Checking a `prove` duty.
    fn authorize_prove(proofs: u32) -> Weight;
    /// Forgetting one deleted record whose receipts have expired.
    fn forget_spent() -> Weight;
}

fn estimate(micros: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(micros * 1_000_000, 0) + ParityDbWeight::get().reads_writes(reads, writes)
}

impl WeightInfo for () {
    fn order(records: u32) -> Weight {
        estimate(200, 20, 4) + estimate(800, 2, 2) * u64::from(records)
    }

    fn delete(records: u32) -> Weight {
        estimate(100, 1, 1) + estimate(50, 1, 2) * u64::from(records)
    }

    fn prove(proofs: u32) -> Weight {
        estimate(200, 24, 8) + estimate(400, 9, 10) * u64::from(proofs)
    }

    fn authorize_prove(proofs: u32) -> Weight {
        estimate(300, 24, 0) + estimate(200, 3, 0) * u64::from(proofs)
    }

    fn forget_spent() -> Weight {
        estimate(20, 3, 3)
    }
}
