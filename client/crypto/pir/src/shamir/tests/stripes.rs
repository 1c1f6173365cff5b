use proptest::prelude::{any, proptest};
use rand::rngs::StdRng;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};

use super::answer_all;
use crate::Error;
use crate::shamir::share::share_with;
use crate::shamir::{Mismatch, decode_striped};
use crate::testing::{padded, random_bytes, random_shelf, random_wanted, seeded, slices};

/// Every seat's answer to one striped query of a random shelf, and what its stripes should hold.
fn round(rng: &mut StdRng, f: usize, slots: usize, width: usize) -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
    let shelf = random_shelf(rng, slots, width);
    let wanted = Vec::from_iter((0..=f).map(|_| random_wanted(rng, slots)));
    let shares = share_with(f, f + 1, slots, &wanted, &random_bytes(rng, f * slots)).unwrap();
    let stripes = wanted.iter().map(|&wanted| padded(&shelf, wanted, width)).collect();
    (answer_all(width, &shelf, &shares), stripes)
}

fn decoded(f: usize, answers: &[Vec<u8>]) -> Result<Vec<Vec<u8>>, Mismatch> {
    decode_striped(f, answers[0].len(), &slices(answers)).unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn one_query_reads_any_f_plus_one_slots(
        f in 1..=5usize,
        slots in 1..40usize,
        width in 1..3000usize,
        seed in any::<u64>(),
    ) {
        let (answers, stripes) = round(&mut StdRng::seed_from_u64(seed), f, slots, width);
        assert_eq!(decoded(f, &answers), Ok(stripes));
    }

    #[test]
    fn up_to_f_liars_are_noticed_alike_whatever_is_wanted_and_are_named(
        f in 1..=5usize,
        width in 1..300usize,
        seed in any::<u64>(),
    ) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (count, at) = (rng.random_range(1..=f), rng.random_range(0..width));
        let mut liars = sample(rng, 3 * f + 1, count).into_vec();
        liars.sort_unstable();
        let errors = Vec::from_iter(liars.iter().map(|_| rng.random_range(1..=255u8)));
        for _ in 0..2 {
            let (mut answers, stripes) = round(rng, f, 9, width);
            liars.iter().zip(&errors).for_each(|(&seat, error)| answers[seat][at] ^= error);
            let mismatch = decoded(f, &answers).unwrap_err();
            assert_eq!(mismatch.at, at);
            assert_eq!(mismatch.liars(&Vec::from_iter(stripes.iter().map(|it| it[at]))), liars);
        }
    }
}

#[test]
fn a_striped_round_needs_every_seat_and_every_byte() {
    let error = Error::WrongSeatCount { expected: 4, found: 3 };
    assert_eq!(decode_striped(1, 1, &[&b"a"[..]; 3]), Err(error));
    let error = Error::WrongAnswerLength { expected: 1, found: 0 };
    assert_eq!(decode_striped(1, 1, &[b"a", b"a", b"", b"a"]), Err(error));
}
