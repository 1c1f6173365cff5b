use crate::shamir::{answer, decode, share};
use crate::{Error, MAX_PAGES, MAX_WIDTH};

#[test]
fn impossible_pools_are_refused() {
    for f in [0, 6, usize::MAX] {
        assert_eq!(share(f, 1, &[None]), Err(Error::FaultsOutOfRange { f }));
        assert_eq!(decode(f, 1, &[]), Err(Error::FaultsOutOfRange { f }));
    }
    assert_eq!(decode(1, 1, &[None; 5]), Err(Error::WrongSeatCount { expected: 4, found: 5 }));
}

#[test]
fn impossible_shelves_are_refused() {
    for pages in [0, MAX_PAGES + 1] {
        assert_eq!(share(1, pages, &[None]), Err(Error::PagesOutOfRange { pages }));
        assert_eq!(answer(1, &vec![&[][..]; pages], &[]), Err(Error::PagesOutOfRange { pages }));
    }
    for width in [0, MAX_WIDTH + 1] {
        assert_eq!(answer(width, &[&[]], &[]), Err(Error::WidthOutOfRange { width }));
    }
    assert_eq!(answer(3, &[b"four"], &[]), Err(Error::RecordTooLong { len: 4, width: 3 }));
}

#[test]
fn a_slot_past_the_end_cannot_be_asked_for() {
    assert_eq!(share(1, 2, &[Some(2)]), Err(Error::NoSuchSlot { wanted: 2, slots: 2 }));
}

#[test]
fn a_query_of_the_wrong_length_is_refused() {
    for found in [0, 1, 3] {
        let answers = answer(3, &[b"one", b"two"], &[&[1, 2], &vec![0; found]]);
        assert_eq!(answers, Err(Error::WrongQueryLength { expected: 2, found }));
    }
}

#[test]
fn a_length_that_no_answer_has_is_an_error() {
    let error = Error::TooManyLiars { answered: 4, correctable: 1 };
    assert_eq!(decode(1, usize::MAX, &[Some(&b"short"[..]); 4]), Err(error));
}
