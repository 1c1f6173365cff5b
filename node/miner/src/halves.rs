//! The common halves of the shelves that a solo miner has scanned lately.

use std::collections::VecDeque;
use tacet_core::Hash;
use tacet_pir::rlwe::CommonHalf;

/// Five of the largest, whose shelves would take over 300 GB in NTT form.
const MAX_BYTES: usize = 128 << 20;

/// By their shelves' roots, the last used first.
#[derive(Default)]
pub struct Halves(VecDeque<(Hash, CommonHalf)>);

impl Halves {
    /// Lends `scan` a root's half if it is here, and keeps what `scan` leaves.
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
