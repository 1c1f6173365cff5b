//! Which ancestor a new version is based on.

/// The most that a read applies: one whole copy, and the increments after it.
pub const MAX_CHAIN: usize = 64;

/// Says how many links of `chain` the next version's read should keep.
///
/// `chain` holds the stored sizes of what a read of the newest version needs, the whole copy first.
/// `chain.len()` means "base it on the newest version", less an older ancestor, and 0 a whole copy.
/// The result is always below [`MAX_CHAIN`].
///
/// Dropping links stores their changes again, and makes room for as many versions. So a full chain
/// drops the tail that is cheapest per link, and large increments are seldom stored twice.
pub fn choose_base(chain: &[u64]) -> usize {
    if chain.len() < MAX_CHAIN {
        return chain.len();
    }
    let cost_per_link = |keep: usize| {
        let stored_again: u128 = chain[keep..].iter().copied().map(u128::from).sum();
        stored_again / (MAX_CHAIN - keep) as u128
    };
    (0..MAX_CHAIN).min_by_key(|&keep| cost_per_link(keep)).unwrap_or(0)
}
