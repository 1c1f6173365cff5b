use super::seeded;
use crate::{MAX_CHAIN, choose_base};
use proptest::prelude::*;

/// The bytes stored for a history, if a link that replaces others is as large as all of them.
fn stored(changes: &[u64]) -> u64 {
    let (mut chain, mut total) = (Vec::new(), 0);
    for change in changes {
        let link = change + chain.drain(choose_base(&chain)..).sum::<u64>();
        chain.push(link);
        assert!(chain.len() <= MAX_CHAIN);
        total += link;
    }
    total
}

#[test]
fn a_short_history_stores_nothing_twice() {
    assert_eq!(choose_base(&[]), 0);
    assert_eq!(stored(&[[1_000_000].as_slice(), &[100; 16]].concat()), 1_001_600);
}

#[test]
fn large_changes_among_small_ones_are_stored_once() {
    let changes: Vec<u64> = (0..300).map(|n| if n % 50 == 0 { 1_000_000 } else { 200 }).collect();
    assert!(stored(&changes) < 6_300_000);
}

#[test]
fn ten_thousand_equal_changes_are_each_stored_a_few_times() {
    assert!(stored(&[1000; 10_000]) < 5 * 1000 * 10_000);
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn ten_thousand_uneven_changes_are_each_stored_a_few_times(
        magnitudes in prop::collection::vec(6..18u32, 10_000),
    ) {
        let changes: Vec<u64> = magnitudes.iter().map(|bits| 1 << bits).collect();
        prop_assert!(stored(&changes) < 6 * changes.iter().sum::<u64>());
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_chain_leaves_room_for_one_more(
        chain in prop::collection::vec(prop_oneof![Just(0), Just(u64::MAX), any::<u64>()], 0..200),
    ) {
        prop_assert!(choose_base(&chain) <= chain.len().min(MAX_CHAIN - 1));
    }
}
