//! How one lane is read, which reader and miner each work out from the shelves' indexes.

use alloc::collections::BTreeMap;
use core::ops::Range;
use tacet_core::{Index, Leaf};
use tacet_pir::rlwe::Layout;

/// The most rounds in one request.
const MAX_ROUNDS: usize = 64;

/// The most bytes of queries and answers in a request for whole records, unless it has a single query.
pub const MAX_SCAN_BYTES: usize = 128 << 20;

/// The most bytes of one lane's answers to one request, which both sides hold at once.
const MAX_LANE_ANSWERS_LEN: usize = 48 << 20;

/// About how many bytes of answers are made, sent and decoded at a time.
const STEP_LEN: usize = 2 << 20;

/// How one lane is read. A request for whole records has one lane, with a slot for each index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PirScheme {
    /// From one miner.
    Rlwe(Layout),
    /// From the members of a replicated pool.
    Shamir {
        /// How many slots the lane has.
        slots: usize,
        /// The bytes of each.
        width: usize,
    },
}

impl PirScheme {
    /// The scheme for whole records of a shelf with these leaves, in a pool that withstands `faults`
    /// members. There is none for an empty shelf, or one beyond the protocol's limits.
    pub fn for_records(faults: usize, leaves: &BTreeMap<Index, Leaf>) -> Option<Self> {
        let slots = usize::from(*leaves.keys().next_back()?);
        let width = leaves.values().map(|leaf| leaf.len as usize).max()?.max(1);
        let layout = Layout::new(slots, width).ok()?;
        Some(if faults == 0 { Self::Rlwe(layout) } else { Self::Shamir { slots, width } })
    }

    /// How many slots the lane has.
    pub fn slots(self) -> usize {
        match self {
            Self::Rlwe(layout) => layout.slots(),
            Self::Shamir { slots, .. } => slots,
        }
    }

    /// The bytes of one slot.
    pub fn width(self) -> usize {
        match self {
            Self::Rlwe(layout) => layout.width(),
            Self::Shamir { width, .. } => width,
        }
    }

    /// The bytes of one query to one miner.
    pub fn query_len(self) -> usize {
        match self {
            Self::Rlwe(layout) => layout.query_len(),
            Self::Shamir { slots, .. } => slots,
        }
    }

    /// The bytes of one answer from one miner.
    pub fn answer_len(self) -> usize {
        match self {
            Self::Rlwe(layout) => layout.answer_len(),
            Self::Shamir { width, .. } => width,
        }
    }

    /// The bytes of one query and its answer.
    pub fn round_trip_len(self) -> usize {
        self.query_len() + self.answer_len()
    }

    /// The most queries for whole records that a miner takes in one request.
    pub fn max_queries(self) -> usize {
        (MAX_SCAN_BYTES / self.round_trip_len()).clamp(1, MAX_ROUNDS)
    }

    /// The most rounds of `lanes` lanes in one request, which is never above [`Self::max_queries`].
    /// It is 0 if even one round's queries are too long.
    pub fn max_rounds(self, lanes: usize) -> usize {
        // A reader holds every seat's shares at once.
        let most: usize = if matches!(self, Self::Rlwe(_)) { 32 << 20 } else { 4 << 20 };
        let by_queries = most / self.query_len().saturating_mul(lanes.max(1));
        by_queries.min(MAX_LANE_ANSWERS_LEN / self.answer_len()).min(MAX_ROUNDS)
    }

    /// The runs of lanes whose answers are handled together.
    pub fn steps(self, lanes: usize, rounds: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        let count = (STEP_LEN / (rounds * self.answer_len()).max(1)).max(1);
        (0..lanes).step_by(count).map(move |first| first..lanes.min(first + count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_for_records_has_64_queries_or_128_mebibytes_at_most() {
        let most = |width| PirScheme::Shamir { slots: 2047, width }.max_queries();
        assert_eq!([1, (2 << 20) - 2047, (2 << 20) - 2046, 8 << 20].map(most), [64, 64, 63, 15]);
    }

    #[test]
    fn a_request_for_pages_is_bounded_in_its_queries_and_in_each_lanes_answers() {
        let shamir = |slots| PirScheme::Shamir { slots, width: 1 << 16 };
        assert_eq!([1, 1 << 16, 1 << 20].map(|slots| shamir(slots).max_rounds(1)), [64, 64, 4]);
        let flat = |slots| PirScheme::Rlwe(Layout::flat(slots, 8 << 20).unwrap());
        assert_eq!([1, 2047].map(|slots| flat(slots).max_rounds(1)), [2, 1]);
        assert_eq!(flat(2047).max_rounds(2), 0);
    }
}
