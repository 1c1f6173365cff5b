//! A cache for a solo miner's RLWE scans. Half of every answer depends only on the shelf, so it is
//! computed once and kept for later queries.

use std::collections::VecDeque;
use tacet_core::Hash;
use tacet_pir::rlwe::CommonHalf;

/// Room for five halves of the largest size, whose shelves would take over 300 GB in NTT form.
const MAX_BYTES: usize = 128 << 20;

/// Each half under its shelf's root, the most recently used first.
#[derive(Default)]
pub struct Halves(VecDeque<(Hash, CommonHalf)>);

impl Halves {
    /// Runs `scan` with any cached half for `root`, and caches the half that it leaves.
    pub fn with<T>(&mut self, root: Hash, scan: impl FnOnce(&mut Option<CommonHalf>) -> T) -> T {
        let at = self.0.iter().position(|(known, _)| *known == root);
        let mut half = at.and_then(|at| self.0.remove(at)).map(|(_, half)| half);
        let outcome = scan(&mut half);
        if let Some(half) = half {
            self.0.push_front((root, half));
        }
        let mut bytes = 0;
        self.0.retain(|(_, half)| {
            bytes += half.size();
            bytes <= MAX_BYTES
        });
        outcome
    }
}
