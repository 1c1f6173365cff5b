use rand::SeedableRng;
use rand::rngs::StdRng;

use super::seeded_query;
use crate::rlwe::ring::{DEGREE, MODULUS, Poly};
use crate::rlwe::wire::{QUERY_ROW_LEN, write_query_row};
use crate::rlwe::{Layout, Row, Transformed, answer, check_query, query};
use crate::{Error, MAX_SLOTS, MAX_WIDTH};

const ROWS: [Row<'_>; 2] = [Row::Plain(b"one"), Row::Plain(b"two")];
const LAYOUT: Layout = Layout { slots: 2, width: 3, per_row: 1, folds: 0 };

#[test]
fn impossible_shelves_are_refused() {
    for slots in [0, MAX_SLOTS + 1, usize::MAX] {
        assert_eq!(Layout::new(slots, 1), Err(Error::SlotsOutOfRange { slots }));
    }
    for width in [0, MAX_WIDTH + 1, usize::MAX] {
        assert_eq!(Layout::new(1, width), Err(Error::WidthOutOfRange { width }));
    }
}

#[test]
fn a_slot_past_the_end_cannot_be_asked_for() {
    assert_eq!(query(LAYOUT, Some(2)).err(), Some(Error::NoSuchSlot { wanted: 2, slots: 2 }));
}

#[test]
fn a_query_of_the_wrong_length_is_refused() {
    let expected = LAYOUT.query_len();
    for found in [0, QUERY_ROW_LEN, expected - 1, expected + 1, expected + QUERY_ROW_LEN] {
        let error = Error::WrongQueryLength { expected, found };
        assert_eq!(check_query(LAYOUT, &vec![0; found]), Err(error.clone()));
        assert_eq!(answer(LAYOUT, &ROWS, &[&vec![0; found]]), Err(error));
    }
}

#[test]
fn a_query_is_taken_only_if_its_values_are_below_the_modulus() {
    let ending_in = |value| {
        let mut b = Poly([MODULUS - 1; DEGREE]);
        b.0[DEGREE - 1] = value;
        let mut query = vec![0; LAYOUT.query_len()];
        write_query_row(&b, &mut query[QUERY_ROW_LEN..]);
        query
    };
    assert_eq!(check_query(LAYOUT, &ending_in(MODULUS - 1)), Ok(()));
    assert!(answer(LAYOUT, &ROWS, &[&ending_in(MODULUS - 1)]).is_ok());

    let error = Error::UnreducedQuery { row: 1, value: MODULUS };
    assert_eq!(check_query(LAYOUT, &ending_in(MODULUS)), Err(error.clone()));
    assert_eq!(answer(LAYOUT, &ROWS, &[&ending_in(MODULUS)]), Err(error));
}

#[test]
fn rows_that_do_not_fit_the_layout_are_refused() {
    let error = Error::WrongSlotCount { expected: 2, found: 1 };
    assert_eq!(answer(LAYOUT, &ROWS[..1], &[]), Err(error));

    let transformed = Transformed::new(b"four").unwrap();
    for long in [Row::Plain(b"four"), transformed.page(0, MAX_WIDTH)] {
        let error = Error::RecordTooLong { len: 4, width: 3 };
        assert_eq!(answer(LAYOUT, &[Row::Vacant, long], &[]), Err(error));
    }
}

#[test]
fn an_oversized_record_is_not_transformed() {
    let error = Error::RecordTooLong { len: MAX_WIDTH + 1, width: MAX_WIDTH };
    assert_eq!(Transformed::new(&vec![0; MAX_WIDTH + 1]).err(), Some(error));
}

#[test]
fn an_answer_is_decoded_only_if_its_length_is_right() {
    let (secret, _) = seeded_query(&mut StdRng::seed_from_u64(1), LAYOUT, Some(0));
    let expected = LAYOUT.answer_len();
    for found in [0, expected - 1, expected + 1, 2 * expected] {
        let error = Error::WrongAnswerLength { expected, found };
        assert_eq!(secret.decode(&vec![0; found]), Err(error));
    }
    assert_eq!(secret.decode(&vec![0xff; expected]).unwrap().len(), LAYOUT.width);
}
