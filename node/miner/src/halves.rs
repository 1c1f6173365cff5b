//! A cache for RLWE scans of one lane. Half of every answer depends only on the shelf, so it is
//! computed once and kept for later queries.

use crate::database::Key;
use std::collections::VecDeque;
use tacet_pir::rlwe::CommonHalf;

/// Room for one folded half of the largest size, and a flat one.
const MAX_BYTES: usize = 128 << 20;

/// Each half under its database's key, the most recently used first.
#[derive(Default)]
pub struct Halves(VecDeque<(Key, CommonHalf)>);

impl Halves {
    /// Runs `scan` with any cached half for `key`, and caches the half that it leaves.
    pub fn with<T>(&mut self, key: &Key, scan: impl FnOnce(&mut Option<CommonHalf>) -> T) -> T {
        let at = self.0.iter().position(|(known, _)| known == key);
        let mut half = at.and_then(|at| self.0.remove(at)).map(|(_, half)| half);
        let outcome = scan(&mut half);
        if let Some(half) = half {
            self.0.push_front((key.clone(), half));
        }
        let mut bytes = 0;
        self.0.retain(|(_, half)| {
            bytes += half.size();
            bytes <= MAX_BYTES
        });
        outcome
    }
}
