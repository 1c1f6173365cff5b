//! The shape of a private read, which reader and miner each work out from a shelf's index.

use alloc::collections::BTreeMap;
use tacet_core::{Index, Leaf};
use tacet_pir::rlwe::Layout;

/// The most queries in one request.
const MAX_QUERIES: usize = 64;

/// The most bytes of queries and answers in one request, unless it holds a single query.
pub const MAX_SCAN_BYTES: usize = 128 << 20;

/// How a shelf is read in one of its states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PirScheme {
    /// From a solo pool.
    Rlwe(Layout),
    /// From a replicated pool.
    Shamir {
        /// How many faulty members the pool withstands.
        faults: usize,
        /// The shelf's highest index.
        slots: usize,
        /// Its longest record.
        width: usize,
    },
}

impl PirScheme {
    /// The scheme for a shelf with these leaves, in a pool that withstands `faults` members.
    /// There is none for an empty shelf, or one beyond the protocol's limits.
    pub fn new(faults: usize, leaves: &BTreeMap<Index, Leaf>) -> Option<Self> {
        let slots = usize::from(*leaves.keys().next_back()?);
        let width = leaves.values().map(|leaf| leaf.len as usize).max()?.max(1);
        let layout = Layout::new(slots, width).ok()?;
        Some(if faults == 0 { Self::Rlwe(layout) } else { Self::Shamir { faults, slots, width } })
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

    /// The most queries that a miner takes in one request.
    pub fn max_queries(self) -> usize {
        (MAX_SCAN_BYTES / self.round_trip_len()).clamp(1, MAX_QUERIES)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_has_64_queries_or_128_mebibytes_at_most() {
        let most = |width| PirScheme::Shamir { faults: 1, slots: 2047, width }.max_queries();
        assert_eq!([1, (2 << 20) - 2047, (2 << 20) - 2046, 8 << 20].map(most), [64, 64, 63, 15]);
    }
}
