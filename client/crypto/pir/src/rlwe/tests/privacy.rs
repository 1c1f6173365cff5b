use std::collections::{BTreeMap, HashSet};

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::seeded_query;
use crate::MAX_SLOTS;
use crate::rlwe::kernel::Kernel;
use crate::rlwe::ring::{self, DEGREE, MODULUS_BITS, Poly, SCALE};
use crate::rlwe::sample::ETA;
use crate::rlwe::wire::expand_query;
use crate::rlwe::{Layout, query, sample};
use crate::testing::looks_uniform;

const LAYOUT: Layout = Layout { slots: 40, width: 1 << 20, per_row: 1, folds: 0 };

fn coefficients(mut poly: Poly) -> [i64; DEGREE] {
    (Kernel::best().inverse)(&mut poly);
    poly.0.map(ring::to_signed)
}

fn a_of(row: usize) -> Poly {
    let mut a = Poly::ZERO;
    sample::uniform(row, &mut a);
    a
}

#[test]
fn each_row_has_a_uniform_a_of_its_own() {
    let mut seen = HashSet::new();
    for a in (0..MAX_SLOTS).map(a_of) {
        let top_byte = |value: u64| u8::try_from(value >> (MODULUS_BITS - 8)).unwrap();
        assert!(seen.len() >= 40 || looks_uniform(a.0.map(top_byte)));
        assert!(seen.insert(a.0[..4].to_vec()));
    }
}

/// Under one secret, the difference of two queries would be their messages and a little noise.
#[test]
fn every_query_has_a_fresh_secret() {
    let queries = [(); 2].map(|()| query(LAYOUT, Some(0)).unwrap().1);
    let [first, second] = queries.map(|query| expand_query(LAYOUT, &query).unwrap());
    for (one, other) in first.iter().zip(second.iter()) {
        let difference = std::array::from_fn(|at| ring::sub(one.poly.0[at], other.poly.0[at]));
        let small = coefficients(Poly(difference)).into_iter().filter(|c| c.abs() < 1 << 40);
        assert!(small.count() < 40);
    }
}

#[test]
fn queries_have_one_length_and_look_uniform_whatever_is_wanted() {
    let rng = &mut StdRng::seed_from_u64(1);
    for wanted in [Some(0), Some(17), Some(39), None] {
        let (_, query) = seeded_query(rng, LAYOUT, wanted);
        assert_eq!(query.len(), LAYOUT.query_len());
        for row in query.chunks(query.len() / LAYOUT.slots) {
            assert!(looks_uniform(row.iter().copied()));
        }
    }
}

#[test]
fn a_folded_query_looks_uniform_whatever_place_is_wanted() {
    let (rng, layout) = (&mut StdRng::seed_from_u64(1), Layout::folded(1000, 1).unwrap());
    for wanted in [Some(0), Some(5), Some(999), None] {
        let (_, query) = seeded_query(rng, layout, wanted);
        assert_eq!(query.len(), (125 + 3 * 4) * 12_800);
        assert!(query.chunks(12_800).all(|row| looks_uniform(row.iter().copied())));
    }
}

#[test]
fn the_secret_is_uniformly_ternary() {
    let (secret, _) = seeded_query(&mut StdRng::seed_from_u64(1), LAYOUT, None);
    let mut counts = BTreeMap::new();
    for coefficient in coefficients((*secret.poly).clone()) {
        *counts.entry(coefficient).or_insert(0) += 1;
    }
    assert!(counts.keys().eq(&[-1, 0, 1]));
    assert!(counts.values().all(|count| (600..770).contains(count)), "{counts:?}");
}

#[test]
fn every_row_carries_its_own_noise_of_the_stated_width() {
    let (secret, query) = seeded_query(&mut StdRng::seed_from_u64(1), LAYOUT, Some(7));
    let mut noises = HashSet::new();
    for (row, b) in expand_query(LAYOUT, &query).unwrap().iter().enumerate() {
        let mut phase = b.poly.clone();
        for ((b, &a), &s) in phase.0.iter_mut().zip(&a_of(row).0).zip(&secret.poly.0) {
            *b = ring::sub(*b, ring::mul(a, s));
        }
        let mut noise = coefficients(phase);
        noise[0] -= i64::from(row == 7) * SCALE.cast_signed();
        assert!(noises.insert(noise.to_vec()));
    }

    let samples: Vec<_> = noises.into_iter().flatten().map(|noise| noise as f64).collect();
    let moment = |k| samples.iter().map(|noise| noise.powi(k)).sum::<f64>() / samples.len() as f64;
    assert!(samples.iter().all(|noise| noise.abs() <= f64::from(ETA)));
    assert!(moment(1).abs() < 0.06);
    assert!((moment(2) - f64::from(ETA) / 2.0).abs() < 0.25);
}

#[test]
fn the_parameters_are_inside_the_table_for_128_bit_security() {
    // HomomorphicEncryption.org: ternary secret, classical attacks, deviation 8 / sqrt(2 pi).
    let (degree, most_modulus_bits) = (2048, 54);
    assert!(DEGREE == degree && MODULUS_BITS <= most_modulus_bits);
    assert!(f64::from(ETA) / 2.0 >= 64.0 / std::f64::consts::TAU);
}

#[test]
fn a_secret_prints_nothing_about_the_slot() {
    let layout = Layout::new(100, 10).unwrap();
    let printed = |wanted| format!("{:?}", query(layout, wanted).unwrap().0);
    assert_eq!(printed(Some(1)), printed(None));
}
