//! The failure bound of `docs/pir.md`, computed and measured. Noise is in plaintext steps, so
//! decryption is right while it stays below one half.

use std::f64::consts::LOG2_E;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::seeded_query;
use crate::rlwe::fold::Tile;
use crate::rlwe::gadget::{DIGIT_BITS, DROPPED_BITS};
use crate::rlwe::kernel::Kernel;
use crate::rlwe::ring::{self, DEGREE, GAP, MODULUS_BITS, PLAIN_BITS, PLAIN_LEN, Poly, SCALE};
use crate::rlwe::sample::ETA;
use crate::rlwe::scan::{Scan, Workspace};
use crate::rlwe::wire::{A_BITS, ANSWER_COLUMN_LEN, B_BITS};
use crate::rlwe::{Layout, Row, Secret, answer};
use crate::testing::random_bytes;
use crate::{MAX_PAGES, MAX_SLOTS, MAX_WIDTH};

const COLUMNS: usize = 4;
const FULL_SHELF: Layout =
    Layout { slots: MAX_SLOTS, width: COLUMNS * PLAIN_LEN, per_row: 1, folds: 0 };

fn two_to(bits: usize) -> f64 {
    (bits as f64).exp2()
}

/// One unit of a `bits`-bit modulus, in plaintext steps.
fn unit(bits: usize) -> f64 {
    two_to(PLAIN_BITS) / two_to(bits)
}

/// The most that switching down to `bits` bits moves a value: rounding, and taking q for 2^50.
fn switching_error(bits: usize) -> f64 {
    unit(bits) / 2.0 + GAP as f64 * unit(MODULUS_BITS)
}

/// The variance of the query's noise, summed over a full shelf of the largest coefficients.
fn scan_variance() -> f64 {
    let coefficient = two_to(PLAIN_BITS - 1) * unit(MODULUS_BITS);
    (MAX_SLOTS * DEGREE) as f64 * coefficient.powi(2) * f64::from(ETA) / 2.0
}

/// The variance proxy of all the random noise, were every rounding of `a` the worst possible.
fn variance_bound() -> f64 {
    scan_variance() + DEGREE as f64 * switching_error(A_BITS).powi(2) * 2.0 / 3.0
}

/// The noise that is bounded outright: `b`'s switching, and the rounding of the scale.
fn fixed_noise() -> f64 {
    switching_error(B_BITS) + GAP as f64 / 2.0 * unit(MODULUS_BITS)
}

#[test]
fn the_largest_answer_fails_with_chance_below_the_stated_bound() {
    let widths = (PLAIN_LEN..=MAX_WIDTH).step_by(PLAIN_LEN);
    let layouts = (1..=MAX_SLOTS).flat_map(|slots| widths.clone().map(move |width| (slots, width)));
    let lens = layouts.map(|(slots, width)| Layout::new(slots, width).unwrap().answer_len());
    let columns = lens.max().unwrap() / ANSWER_COLUMN_LEN;

    let margin = 0.5 - fixed_noise();
    let per_coefficient = 1.0 - margin.powi(2) / (2.0 * variance_bound()) * LOG2_E;
    let per_answer = per_coefficient + ((columns * DEGREE) as f64).log2();
    println!(
        "{columns} columns; 2^{per_coefficient:.1} a coefficient, 2^{per_answer:.1} an answer"
    );
    assert!(per_answer < -180.0);
}

/// The root mean square and the largest size.
fn spread(noise: &[f64]) -> (f64, f64) {
    let mean_square = noise.iter().map(|noise| noise * noise).sum::<f64>() / noise.len() as f64;
    (mean_square.sqrt(), noise.iter().fold(0.0, |most, noise| noise.abs().max(most)))
}

/// The noise of a ciphertext in NTT form, which encrypts `plain`.
fn noise_of(secret: &Secret, a: &Poly, b: &Poly, plain: &Poly) -> [f64; DEGREE] {
    let mut phase =
        Poly(std::array::from_fn(|at| ring::sub(b.0[at], ring::mul(a.0[at], secret.poly.0[at]))));
    (Kernel::best().inverse)(&mut phase);
    std::array::from_fn(|at| {
        let noise = ring::sub(phase.0[at], ring::mul(plain.0[at], SCALE));
        ring::to_signed(noise) as f64 * unit(MODULUS_BITS)
    })
}

/// Reads the last of a full shelf of `records`, checks it, and gives the noise before and after
/// modulus switching.
fn read_and_measure(rng: &mut StdRng, records: &[&[u8]]) -> (Vec<f64>, Vec<f64>) {
    let rows: Vec<_> = records.iter().copied().map(Row::Plain).collect();
    let wanted = records[MAX_SLOTS - 1];
    let (secret, query) = seeded_query(rng, FULL_SHELF, Some(MAX_SLOTS - 1));
    let answer = answer(FULL_SHELF, &rows, &[&query]).unwrap().remove(0);
    assert!(secret.decode(&answer).unwrap() == wanted);

    let mut workspace = Workspace::new(2).unwrap();
    let scan = Scan::new(FULL_SHELF, &rows, None, &[&query]).unwrap();
    let sums = scan.sum_columns(&scan.factors, 0, COLUMNS, &mut workspace);

    let (mut before, mut after) = (Vec::new(), Vec::new());
    let columns = answer.chunks(ANSWER_COLUMN_LEN).zip(wanted.chunks(PLAIN_LEN));
    for ((column, bytes), [a, b]) in columns.zip(sums.as_chunks().0) {
        let (switched, mut plain) = (secret.phase(column), Poly::ZERO);
        plain.read_plain(bytes);
        before.extend(noise_of(&secret, &a.poly, &b.poly, &plain));
        for (at, &plain) in plain.0.iter().enumerate() {
            let noise = switched.0[at] as f64 * unit(A_BITS) - ring::to_signed(plain) as f64;
            after.push(noise - (noise / two_to(PLAIN_BITS)).round() * two_to(PLAIN_BITS));
        }
    }
    (before, after)
}

#[test]
fn noise_on_a_full_shelf_of_extreme_coefficients_is_as_predicted() {
    let rng = &mut StdRng::seed_from_u64(1);
    let extremes = [i16::MIN, i16::MAX].map(i16::to_le_bytes);
    let pool: Vec<_> = (0..1 << 16).flat_map(|_| extremes[rng.random_range(0..2)]).collect();
    let record = |_| &pool[2 * rng.random_range(0..1 << 15)..][..FULL_SHELF.width];
    let records: Vec<_> = (0..MAX_SLOTS).map(record).collect();

    let (before, after) = read_and_measure(rng, &records);
    let ((before, most_before), (after, most_after)) = (spread(&before), spread(&after));

    // Real rounding errors are uniform, with a twelfth of a unit's square for their variance.
    let rounding = (DEGREE as f64 * unit(A_BITS).powi(2) * 2.0 / 3.0 + unit(B_BITS).powi(2)) / 12.0;
    let predicted = [scan_variance().sqrt(), (scan_variance() + rounding).sqrt()];
    println!("before switching: {before:.4}, predicted {:.4}, most {most_before:.4}", predicted[0]);
    println!("after switching: {after:.4}, predicted {:.4}, most {most_after:.4}", predicted[1]);
    assert!((before / predicted[0] - 1.0).abs() < 0.03);
    assert!((after / predicted[1] - 1.0).abs() < 0.03);
    assert!(most_before < 5.0 * predicted[0]);
    assert!(most_after < fixed_noise() + 5.0 * variance_bound().sqrt());
}

#[test]
fn a_full_shelf_of_one_extreme_coefficient_decrypts() {
    let rng = &mut StdRng::seed_from_u64(2);
    for extreme in [i16::MIN, i16::MAX] {
        let record = extreme.to_le_bytes().repeat(COLUMNS * DEGREE);
        let (before, after) = read_and_measure(rng, &vec![record.as_slice(); MAX_SLOTS]);
        assert!(spread(&before).1 < 5.0 * scan_variance().sqrt());
        assert!(spread(&after).1 < fixed_noise() + 5.0 * variance_bound().sqrt());
    }
}

/// The variance that one fold adds, if digits and rounding errors have `share` of the largest square.
fn fold_variance(share: f64) -> f64 {
    let square = |bits| share * (two_to(bits - 1) * unit(MODULUS_BITS)).powi(2);
    let digits = (4 * DEGREE) as f64 * square(DIGIT_BITS) * f64::from(ETA) / 2.0;
    digits + (DEGREE as f64 * 2.0 / 3.0 + 1.0) * square(DROPPED_BITS)
}

#[test]
fn the_largest_folded_answer_fails_with_chance_below_the_stated_bound() {
    let layout = Layout::folded(MAX_PAGES, MAX_WIDTH).unwrap();
    let unused_rows = scan_variance() * (1.0 - 160.0 / MAX_SLOTS as f64);
    let variance = variance_bound() - unused_rows + layout.folds as f64 * fold_variance(1.0);
    let per_coefficient = 1.0 - (0.5 - fixed_noise()).powi(2) / (2.0 * variance) * LOG2_E;
    let per_answer = per_coefficient + (MAX_WIDTH as f64 / 2.0).log2();
    println!("{} folds; sigma {:.4}; 2^{per_answer:.1} an answer", layout.folds, variance.sqrt());
    assert!(per_answer < -180.0);
}

#[test]
fn the_noise_of_folding_is_as_predicted() {
    let (rng, folds) = (&mut StdRng::seed_from_u64(3), 9);
    let layout =
        Layout { slots: 1 << folds, width: COLUMNS * PLAIN_LEN, per_row: 1 << folds, folds };
    let records = Vec::from_iter((0..layout.slots).map(|_| random_bytes(rng, layout.width)));
    let rows = Vec::from_iter(records.iter().map(|record| Row::Plain(record)));
    let (secret, query) = seeded_query(rng, layout, Some(0b1_0110_1101));

    let scan = Scan::new(layout, &rows, None, &[&query]).unwrap();
    let (mut noise, mut plain) = (Vec::new(), Poly::ZERO);
    let folded = Tile::new(&scan, None, 0).fold_all().unwrap();
    for ([a, b], bytes) in folded.iter().zip(records[0b1_0110_1101].chunks(PLAIN_LEN)) {
        plain.read_plain(bytes);
        noise.extend(noise_of(&secret, a, b, &plain));
    }
    // Uniform values have a third of the largest square.
    let one_row = scan_variance() / MAX_SLOTS as f64 / 3.0;
    let predicted = (one_row + folds as f64 * fold_variance(1.0 / 3.0)).sqrt();
    let (measured, most) = spread(&noise);
    println!("after {folds} folds: {measured:.4}, predicted {predicted:.4}, most {most:.4}");
    assert!((measured / predicted - 1.0).abs() < 0.03 && most < 5.0 * predicted);
}
