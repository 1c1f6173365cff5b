use proptest::prelude::{any, prop_assert, prop_oneof, proptest};
use rand::SeedableRng;
use rand::rngs::StdRng;

use super::{answer_all, seeded_decode, seeded_share};
use crate::shamir::{Decoded, field};
use crate::testing::{padded, random_bytes, random_shelf, random_wanted, seeded};
use crate::{MAX_SLOTS, MAX_WIDTH};

/// Reads a batch from a random shelf, with each seat's answers end to end.
fn reads_back(f: usize, slots: usize, width: usize, batch: usize, seed: u64) -> bool {
    let rng = &mut StdRng::seed_from_u64(seed);
    let shelf = random_shelf(rng, slots, width);
    let wanted_slots: Vec<_> = (0..batch).map(|_| random_wanted(rng, slots)).collect();
    let shares: Vec<_> =
        wanted_slots.iter().map(|&wanted| seeded_share(rng, f, slots, wanted)).collect();
    let answers = (0..=3 * f).map(|seat| {
        let queries: Vec<_> = shares.iter().map(|queries| queries[seat].clone()).collect();
        Some(answer_all(width, &shelf, &queries).concat())
    });

    let records: Vec<_> =
        wanted_slots.iter().map(|&wanted| padded(&shelf, wanted, width)).collect();
    seeded_decode(rng, f, batch * width, &answers.collect::<Vec<_>>())
        == Ok(Decoded { bytes: records.concat(), liars: vec![] })
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_batch_reads_back_from_any_shelf(
        f in 1..=5usize,
        slots in 1..40usize,
        width in prop_oneof![1..300usize, 1..100_000usize],
        batch in 0..11usize,
        seed in any::<u64>(),
    ) {
        prop_assert!(reads_back(f, slots, width, batch, seed));
    }

    #[test]
    fn an_answer_is_the_weighted_sum_of_the_records(
        slots in 1..30usize,
        width in 1..700usize,
        seed in any::<u64>(),
    ) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (shelf, query) = (random_shelf(rng, slots, width), random_bytes(rng, slots));
        let mut expected = vec![0; width];
        for (record, &weight) in shelf.iter().zip(&query) {
            expected.iter_mut().zip(record).for_each(|(sum, &byte)| *sum ^= field::mul(byte, weight));
        }
        prop_assert!(answer_all(width, &shelf, &[query]) == [expected]);
    }
}

#[test]
fn a_full_shelf_reads_back() {
    assert!(reads_back(1, MAX_SLOTS, 1001, 3, 1));
}

#[test]
fn a_batch_of_the_widest_records_reads_back() {
    assert!(reads_back(1, 4, MAX_WIDTH, 2, 1));
}
