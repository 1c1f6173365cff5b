use proptest::prelude::{any, prop_assert, prop_oneof, proptest};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::seeded_query;
use crate::rlwe::ring::PLAIN_LEN;
use crate::rlwe::{Layout, Row, Secret, Transformed, answer, answer_with, check_query, query};
use crate::testing::{padded, random_bytes, random_shelf, random_wanted, seeded, slices};
use crate::{MAX_SLOTS, MAX_WIDTH};

/// Reads a batch from a random shelf of mixed rows.
fn reads_back(layout: Layout, batch: usize, seed: u64) -> bool {
    let rng = &mut StdRng::seed_from_u64(seed);
    let shelf = random_shelf(rng, layout.slots, layout.width);
    let transformed: Vec<_> = shelf.iter().map(|bytes| Transformed::new(bytes).unwrap()).collect();
    let rows = shelf.iter().zip(&transformed).map(|(bytes, record)| match rng.random_range(0..3) {
        0 if bytes.is_empty() => Row::Vacant,
        1 => Row::Plain(bytes),
        _ => record.page(0, layout.width),
    });
    let rows: Vec<_> = rows.collect();

    let wanted_slots: Vec<_> = (0..batch).map(|_| random_wanted(rng, layout.slots)).collect();
    let (secrets, queries): (Vec<_>, Vec<_>) =
        wanted_slots.iter().map(|&wanted| seeded_query(rng, layout, wanted)).unzip();
    queries.iter().for_each(|query| check_query(layout, query).unwrap());
    let mut common = None;
    let [answers, again] =
        [(); 2].map(|()| answer_with(layout, &rows, &mut common, &slices(&queries)).unwrap());
    assert!(answers == again && common.is_some());

    assert_eq!(answers.len(), batch);
    wanted_slots.iter().zip(&secrets).zip(&answers).all(|((&wanted, secret), answer)| {
        secret.decode(answer).unwrap() == padded(&shelf, wanted, layout.width)
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_batch_reads_back_from_any_shelf(
        slots in 1..70usize,
        width in prop_oneof![1..9usize, PLAIN_LEN - 2..PLAIN_LEN + 3, 1..20 * PLAIN_LEN],
        batch in 0..5usize,
        seed in any::<u64>(),
    ) {
        prop_assert!(reads_back(Layout::new(slots, width).unwrap(), batch, seed));
    }

    #[test]
    fn any_length_of_row_reads_back(
        slots in 1..40usize,
        width in 1..5 * PLAIN_LEN,
        per_row in 1..12usize,
        seed in any::<u64>(),
    ) {
        let layout = Layout { slots, width, per_row, folds: 0 };
        prop_assert!(reads_back(layout, 2, seed));
    }

    #[test]
    fn any_number_of_folds_reads_back(
        slots in 1..60usize,
        width in prop_oneof![1..2 * PLAIN_LEN, 15 * PLAIN_LEN..18 * PLAIN_LEN],
        folds in 1..5usize,
        batch in 0..3usize,
        seed in any::<u64>(),
    ) {
        let layout = Layout { slots, width, per_row: 1 << folds, folds };
        prop_assert!(reads_back(layout, batch, seed));
    }

    #[test]
    fn the_layout_has_the_least_traffic(
        slots in 1..=MAX_SLOTS,
        width in prop_oneof![1..100_000usize, 1..=MAX_WIDTH],
    ) {
        let layout = Layout::new(slots, width).unwrap();
        let mut rivals = (1..=slots).map(|per_row| Layout { per_row, ..layout });
        prop_assert!(rivals.all(|rival| rival.traffic() >= layout.traffic()));
    }
}

#[test]
fn a_full_shelf_of_small_records_reads_back() {
    let layout = Layout::new(MAX_SLOTS, 5001).unwrap();
    assert!(layout.per_row > 1);
    assert!(reads_back(layout, 4, 1));
}

#[test]
fn a_page_among_a_gigabyte_takes_little_over_two_megabytes() {
    let layout = Layout::folded(16_384, 65_536).unwrap();
    assert_eq!((layout.rows(), layout.folds, layout.traffic()), (128, 7, 2_177_024));
}

#[test]
fn each_page_of_a_transformed_record_reads_back() {
    let (record, page_len) = (random_bytes(&mut StdRng::seed_from_u64(1), 20_001), 2 * PLAIN_LEN);
    let (transformed, layout) =
        (Transformed::new(&record).unwrap(), Layout::flat(4, page_len).unwrap());
    let rows = [0, 1, 2, 3].map(|page| transformed.page(page * page_len, page_len));
    let read = |page| {
        let (secret, query) = query(layout, Some(page)).unwrap();
        secret.decode(&answer(layout, &rows, &[&query]).unwrap()[0]).unwrap()
    };
    assert!([0, 1, 2, 3].map(read).concat() == padded(&[record], Some(0), 4 * page_len));
}

#[test]
fn the_widest_record_reads_back() {
    let record = random_bytes(&mut StdRng::seed_from_u64(1), MAX_WIDTH);
    let transformed = Transformed::new(&record).unwrap();
    let layout = Layout::new(2, MAX_WIDTH).unwrap();
    let (secret, query) = query(layout, Some(1)).unwrap();
    let rows = [Row::Plain(&record[1..]), transformed.page(0, MAX_WIDTH)];
    assert!(secret.decode(&answer(layout, &rows, &[&query]).unwrap()[0]).unwrap() == record);
}

#[test]
fn plain_and_transformed_rows_give_the_same_answer() {
    let rng = &mut StdRng::seed_from_u64(1);
    let shelf = random_shelf(rng, 20, 9001);
    let layout = Layout::new(20, 9001).unwrap();
    let (_, query) = seeded_query(rng, layout, Some(3));
    let records: Vec<_> = shelf.iter().map(|bytes| Transformed::new(bytes).unwrap()).collect();
    let plain: Vec<_> = shelf.iter().map(|bytes| Row::Plain(bytes)).collect();
    let transformed: Vec<_> = records.iter().map(|record| record.page(0, 9001)).collect();
    assert!(answer(layout, &plain, &[&query]) == answer(layout, &transformed, &[&query]));
}

#[test]
fn wide_records_have_a_row_each() {
    let layout = Layout::new(300, 7_500_000).unwrap();
    assert_eq!(layout.query_len(), 300 * 12_800);
    assert_eq!(layout.answer_len(), 1832 * 11_264);
}

#[test]
fn size_for_tells_the_memory_taken() {
    for len in [0, 1, PLAIN_LEN, PLAIN_LEN + 1, 1 << 20] {
        let record = Transformed::new(&vec![7; len]).unwrap();
        assert_eq!(size_of_val(&record.polys[..]), Transformed::size_for(len));
    }
    assert_eq!(Transformed::size_for(usize::MAX), usize::MAX);
}

#[test]
fn secrets_and_records_can_cross_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Secret, Transformed)>();
}
