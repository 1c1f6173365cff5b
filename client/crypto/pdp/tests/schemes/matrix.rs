//! Honest and dishonest answers, for records of many shapes.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::num::NonZeroU64;
use tacet_core::limits::MAX_RECORD_LEN;
use tacet_pdp::matrix::{Error, MAX_RECORDS, Shape, Verifier, answer, challenge};

fn prepared(records: &[Vec<u8>]) -> (Shape, Verifier) {
    let shape = Shape::new(records.iter().map(|record| record.len().try_into().unwrap())).unwrap();
    (shape.clone(), Verifier::new(shape, |at| records.get(at)).unwrap())
}

fn random_records(rng: &mut ChaCha8Rng, longest: usize) -> Vec<Vec<u8>> {
    let lens: Vec<_> = (0..rng.random_range(1..6)).map(|_| rng.random_range(1..=longest)).collect();
    lens.into_iter().map(|len| (0..len).map(|_| rng.random()).collect()).collect()
}

#[test]
fn an_honest_miner_passes_and_any_one_flipped_bit_fails_it() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for round in 0..300 {
        let mut records = random_records(&mut rng, [9, 300, 20_000][round % 3]);
        let ((shape, verifier), x) = (prepared(&records), rng.random::<NonZeroU64>());
        assert!(verifier.accepts(x, &answer(&shape, x, |at| records.get(at)).unwrap()));

        let which = rng.random_range(0..records.len());
        let at = if round % 2 == 0 {
            rng.random_range(0..records[which].len())
        } else {
            records[which].len() - 1
        };
        records[which][at] ^= 1 << rng.random_range(0..8);
        assert!(!verifier.accepts(x, &answer(&shape, x, |at| records.get(at)).unwrap()));
    }
}

#[test]
fn an_answer_that_is_forged_in_any_place_cut_or_replayed_is_refused() {
    let records = random_records(&mut ChaCha8Rng::seed_from_u64(2), 5000);
    let ((shape, verifier), x) = (prepared(&records), challenge().unwrap());
    let honest = answer(&shape, x, |at| records.get(at)).unwrap();
    for at in 0..honest.len() {
        let mut forged = honest.clone();
        forged[at] ^= 1;
        assert!(!verifier.accepts(x, &forged) && !verifier.accepts(x, &honest[..at]));
    }
    assert!(!verifier.accepts(x, &[&honest[..], &[0; 8]].concat()));
    assert!(!verifier.accepts(challenge().unwrap(), &honest));
}

#[test]
fn swapped_missing_and_shortened_records_show() {
    let records = [vec![1; 100], vec![2; 100], vec![0; 50], vec![]];
    let ((shape, verifier), x) = (prepared(&records), challenge().unwrap());
    assert!(!verifier.accepts(x, &answer(&shape, x, |at| records.get([1, 0, 2, 3][at])).unwrap()));
    assert_eq!(answer(&shape, x, |at| records[..3].get(at)), Err(Error::Unreadable(3)));
    assert_eq!(answer(&shape, x, |at| records.get([0, 1, 3, 3][at])), Err(Error::Unreadable(2)));

    let (shape, verifier) = prepared(&records[3..]);
    assert!(verifier.accepts(x, &answer(&shape, x, |_| Some([])).unwrap()));
}

#[test]
fn a_verifier_reads_back_unless_it_is_damaged() {
    let records = [vec![7; 1000]];
    let ((shape, verifier), x) = (prepared(&records), challenge().unwrap());
    let (kept, honest) = (verifier.to_bytes(), answer(&shape, x, |at| records.get(at)).unwrap());
    assert!(Verifier::from_bytes(shape.clone(), &kept).unwrap().accepts(x, &honest));
    for at in 0..kept.len() {
        let mut damaged = kept.clone();
        damaged[at] ^= 1;
        assert!(Verifier::from_bytes(shape.clone(), &damaged).is_none());
    }
    assert!(Verifier::from_bytes(Shape::new([100_000]).unwrap(), &kept).is_none());
}

#[test]
fn the_largest_matrix_has_128_bits_and_a_larger_one_is_refused() {
    let largest = Shape::new([MAX_RECORD_LEN; MAX_RECORDS]).unwrap();
    assert_eq!((largest.rows(), largest.secrets()), (1 << 16, 3));
    for lens in [vec![], vec![MAX_RECORD_LEN + 1], vec![0; MAX_RECORDS + 1]] {
        assert_eq!(Shape::new(lens), Err(Error::TooLarge));
    }
}
