//! Weights, estimated from the storage that each call touches and the signatures it checks.

use frame_support::weights::{Weight, constants::ParityDbWeight};

/// What the calls cost.
pub trait WeightInfo {
    /// The `register` call.
    fn register() -> Weight;
    /// The `update` call.
    fn update() -> Weight;
    /// The `deregister` call.
    fn deregister() -> Weight;
    /// The `create_pool` call.
    fn create_pool() -> Weight;
    /// The `join_pool` call.
    fn join_pool() -> Weight;
    /// The `admit` call.
    fn admit() -> Weight;
    /// The `leave_pool` call.
    fn leave_pool() -> Weight;
    /// The `announce` call.
    fn announce() -> Weight;
    /// Checking an `announce` duty.
    fn authorize_announce() -> Weight;
}

fn estimate(micros: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(micros * 1_000_000, 0) + ParityDbWeight::get().reads_writes(reads, writes)
}

impl WeightInfo for () {
    fn register() -> Weight {
        estimate(300, 10, 7)
    }

    fn update() -> Weight {
        estimate(100, 2, 1)
    }

    fn deregister() -> Weight {
        estimate(200, 3, 4)
    }

    fn create_pool() -> Weight {
        estimate(200, 20, 3)
    }

    fn join_pool() -> Weight {
        estimate(200, 18, 17)
    }

    fn admit() -> Weight {
        estimate(100, 2, 1)
    }

    fn leave_pool() -> Weight {
        estimate(100, 2, 3)
    }

    fn announce() -> Weight {
        estimate(100, 1, 1)
    }

    fn authorize_announce() -> Weight {
        estimate(150, 2, 0)
    }
}
