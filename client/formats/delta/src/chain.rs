//! Which ancestor a new version is based on.

/// The most links in a chain. A chain is what a read applies: one whole copy, and the increments
/// after it.
pub const MAX_CHAIN: usize = 64;

/// Chains up to this long are left alone, so a short history stores nothing twice.
const SHORT_CHAIN: usize = 16;
/// The fewest links that are dropped before the chain is full.
const MIN_TAIL: usize = 4;
/// Before the chain is full, links are dropped only if they average at most the chain's bytes
/// divided by this.
const NEGLIGIBLE_PART: u128 = 256;

/// Says how many links of `chain` the next version's read should keep.
///
/// `chain` holds the stored sizes of what a read of the newest version needs, the whole copy first.
/// A result of `chain.len()` bases the next version on the newest, a smaller one on an older
/// ancestor, and 0 stores a whole copy. The result is always below [`MAX_CHAIN`].
///
/// Dropping a tail of links stores their changes again, as one link. Small links are dropped early:
/// once a large one lies on top of them, they cannot go without storing that one twice.
pub fn choose_base(chain: &[u64]) -> usize {
    let tails = (0..chain.len().min(MAX_CHAIN)).map(|keep| Tail::new(chain, keep));
    if chain.len() >= MAX_CHAIN {
        // Favour long tails, or the same few links would be stored again by every version.
        let cost = |tail: &Tail| (tail.bytes << 8) / (tail.links.pow(3) << 8).isqrt();
        return tails.min_by_key(cost).map_or(0, |tail| tail.keep);
    }
    if chain.len() <= SHORT_CHAIN {
        return chain.len();
    }
    let negligible = Tail::new(chain, 0).bytes / NEGLIGIBLE_PART;
    let is_cheap = |tail: &Tail| {
        // A tail that starts with a larger link would mostly store the last dropped tail again.
        let starts_small = u128::from(chain[tail.keep]) <= tail.average();
        tail.links >= MIN_TAIL as u128 && starts_small && tail.average() <= negligible
    };
    tails.filter(is_cheap).min_by_key(Tail::average).map_or(chain.len(), |tail| tail.keep)
}

/// The links after the first `keep`.
struct Tail {
    keep: usize,
    links: u128,
    bytes: u128,
}

impl Tail {
    fn new(chain: &[u64], keep: usize) -> Self {
        let bytes = chain[keep..].iter().copied().map(u128::from).sum();
        Self { keep, links: (chain.len() - keep) as u128, bytes }
    }

    fn average(&self) -> u128 {
        self.bytes / self.links
    }
}
