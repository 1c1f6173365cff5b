//! Which blocks a round falls on.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    entry::Item,
    error::{Error, within},
    kit::Kit,
    limits::MAX_SAMPLE,
    stream::{Seed, Stream},
};

pub(crate) fn check_count(count: u32) -> Result<(), Error> {
    within("the sample", count as usize, 1, MAX_SAMPLE as usize)
}

/// The first `count` distinct blocks of the kits, in the order of `H(id || seed)`.
pub(crate) fn by_id<'a>(kits: &[&'a Kit], seed: &Seed, count: u32) -> Result<Vec<Item<'a>>, Error> {
    check_count(count)?;
    let (mut first, mut input) = (BTreeMap::new(), Vec::new());
    for item in kits.iter().flat_map(|kit| kit.items()) {
        input.clear();
        input.extend_from_slice(&item.entry.id);
        input.extend_from_slice(seed);
        let order = *blake3::hash(&input).as_bytes();
        let full = first.len() == count as usize;
        if full && first.last_key_value().is_some_and(|(last, _)| order >= *last) {
            continue;
        }
        // A block that two kits share has one place in the order, and so counts once.
        first.entry(order).or_insert(item);
        if first.len() > count as usize {
            first.pop_last();
        }
    }
    Ok(first.into_values().collect())
}

/// Up to `count` distinct indexes below `total`. Floyd's method takes `count` steps for any total.
pub(crate) fn by_index(stream: &mut Stream, total: usize, count: usize) -> BTreeSet<usize> {
    let mut indexes = BTreeSet::new();
    for last in total.saturating_sub(count)..total {
        if !indexes.insert(stream.below(last + 1)) {
            indexes.insert(last);
        }
    }
    indexes
}
