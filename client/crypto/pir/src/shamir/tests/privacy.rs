use rand::SeedableRng;
use rand::rngs::StdRng;

use super::seeded_share;
use crate::MAX_SLOTS;
use crate::shamir::field::{invert, mul, point_of};
use crate::shamir::share;
use crate::shamir::share::share_with;
use crate::testing::looks_uniform;

/// Every set of `f` seats.
fn coalitions(f: usize) -> Vec<Vec<usize>> {
    let sets = (0u32..1 << (3 * f + 1)).filter(|set| set.count_ones() as usize == f);
    sets.map(|set| (0..=3 * f).filter(|seat| (set >> seat) & 1 == 1).collect()).collect()
}

/// With two bytes of randomness in all, each of the 2^16 views must come from exactly one draw.
fn every_view_is_equally_likely(f: usize, wanted: &[Option<usize>]) {
    let draws = (0..=u16::MAX)
        .map(|draw| share_with(f, wanted.len(), 2 / f, wanted, &draw.to_le_bytes()).unwrap());
    let draws: Vec<_> = draws.collect();
    for coalition in coalitions(f) {
        let mut seen = vec![false; 1 << 16];
        for queries in &draws {
            let view = coalition.iter().flat_map(|&seat| &queries[seat]);
            seen[view.fold(0, |view, &byte| view << 8 | usize::from(byte))] = true;
        }
        assert!(seen.iter().all(|&seen| seen), "seats {coalition:?}, slot {wanted:?}");
    }
}

#[test]
fn one_seat_of_four_sees_every_query_for_two_slots_equally_often() {
    [Some(0), Some(1), None]
        .into_iter()
        .for_each(|wanted| every_view_is_equally_likely(1, &[wanted]));
}

#[test]
fn two_seats_of_seven_see_every_pair_of_shares_equally_often() {
    [Some(0), None].into_iter().for_each(|wanted| every_view_is_equally_likely(2, &[wanted]));
}

#[test]
fn f_seats_see_every_striped_query_equally_often() {
    every_view_is_equally_likely(1, &[Some(0), Some(1)]);
    every_view_is_equally_likely(1, &[None, Some(0)]);
    every_view_is_equally_likely(2, &[Some(0), None, Some(0)]);
}

/// What these seats get by interpolating their shares of `slot`, as if they were enough.
fn best_guess(coalition: &[usize]) -> impl Fn(&[Vec<u8>], usize) -> u8 {
    let weight = |own: usize| {
        let others = coalition.iter().filter(|&&seat| seat != own).map(|&seat| point_of(seat));
        others.map(|x| mul(x, invert(x ^ point_of(own)))).fold(1, mul)
    };
    let weights: Vec<_> = coalition.iter().map(|&seat| (seat, weight(seat))).collect();
    move |queries, slot| {
        weights.iter().fold(0, |sum, &(seat, weight)| sum ^ mul(queries[seat][slot], weight))
    }
}

#[test]
fn any_f_seats_see_uniform_bytes_on_a_full_shelf() {
    let rng = &mut StdRng::seed_from_u64(1);
    for f in 1..=3 {
        for wanted in [Some(0), Some(MAX_SLOTS - 1), None] {
            let queries = seeded_share(rng, f, MAX_SLOTS, wanted);
            assert!(queries.iter().all(|query| query.len() == MAX_SLOTS));
            assert!(queries.iter().all(|query| looks_uniform(query.iter().copied())));
            for coalition in coalitions(f) {
                let guess = best_guess(&coalition);
                assert!(looks_uniform((0..MAX_SLOTS).map(|slot| guess(&queries, slot))));
            }
        }
    }
}

#[test]
fn any_f_seats_see_uniform_bytes_at_the_wanted_slot() {
    let rng = &mut StdRng::seed_from_u64(1);
    for f in 1..=3 {
        let reads: Vec<_> = (0..2000).map(|_| seeded_share(rng, f, 300, Some(123))).collect();
        for coalition in coalitions(f) {
            let guess = best_guess(&coalition);
            assert!(looks_uniform(reads.iter().map(|queries| guess(queries, 123))));
        }
        let enough: Vec<_> = (0..=f).collect();
        assert_eq!(best_guess(&enough)(&reads[0], 123), 1);
    }
}

#[test]
fn every_read_has_fresh_shares() {
    assert_ne!(share(1, 32, &[Some(0)]), share(1, 32, &[Some(0)]));
}
