//! The puzzle that makes a miner's identity cost work.

use crate::MinerKey;
use sha3::{Digest, Sha3_256};

/// The most zero bits that a chain may ask for: most of a core-year.
pub const MAX_DIFFICULTY: u8 = 40;

impl MinerKey {
    /// Whether its SHA3-256 hash begins with `difficulty` zero bits.
    pub fn solves(&self, difficulty: u8) -> bool {
        let hash = Sha3_256::digest(self.0);
        u64::from_be_bytes(core::array::from_fn(|at| hash[at])).leading_zeros() >= difficulty.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_bits_are_counted_from_the_start_of_the_hash() {
        // Python's hashlib gives this key the SHA3-256 hash 00160db6...
        let key = MinerKey(core::array::from_fn(|at| [214, 4].get(at).copied().unwrap_or(0)));
        assert!(key.solves(0) && key.solves(11) && !key.solves(12));
    }
}
