//! The reader's side of a striped round: from every seat's answer to `f + 1` pages.
//!
//! The answers lie on polynomials of degree `2f`. The first `2f + 1` fix those, and the other `f` are
//! checks. Honest answers cancel out of the checks, so those depend on the liars' errors alone, and
//! never on what was selected.

use alloc::vec::Vec;

use super::berlekamp_welch;
use super::field::{self, point_of, secret_point};
use super::scan::combine;
use crate::Error;
use crate::limits::{self, require};

/// The first byte at which the answers to a striped round cannot all be right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    /// Its offset in the answers.
    pub at: usize,
    /// What each seat has there.
    column: Vec<u8>,
}

/// The bytes of each of the `f + 1` stripes, from every seat's answers of `len` bytes. Up to `f`
/// wrong answers are always noticed. It runs on the current rayon pool.
pub fn decode_striped(
    f: usize,
    len: usize,
    answers: &[&[u8]],
) -> Result<Result<Vec<Vec<u8>>, Mismatch>, Error> {
    let (expected, found) = (limits::seats(f)?, answers.len());
    require(found == expected, Error::WrongSeatCount { expected, found })?;
    for found in answers.iter().map(|answer| answer.len()) {
        require(found == len, Error::WrongAnswerLength { expected: len, found })?;
    }

    let (known, checks) = answers.split_at(2 * f + 1);
    let points = Vec::from_iter((0..known.len()).map(point_of));
    let wanted = (0..=f).map(secret_point).chain((known.len()..expected).map(point_of));
    let weights = Vec::from_iter(wanted.map(|x| field::lagrange(&points, x)));
    let mut stripes = combine(len, known, &Vec::from_iter(weights.iter().map(Vec::as_slice)))?;

    let predictions = stripes.split_off(f + 1);
    let wrong = predictions.iter().zip(checks).filter(|(predicted, check)| predicted != *check);
    let at =
        wrong.filter_map(|(one, other)| one.iter().zip(*other).position(|(a, b)| a != b)).min();
    Ok(at.map_or(Ok(stripes), |at| {
        Err(Mismatch { at, column: answers.iter().map(|answer| answer[at]).collect() })
    }))
}

impl Mismatch {
    /// The seats that lied at this byte, given each stripe's true byte there. Those `f + 1` further
    /// points are enough to outvote `f` liars, so one that is honest when asked again is still named.
    pub fn liars(&self, truth: &[u8]) -> Vec<usize> {
        let f = self.column.len() / 3;
        let seats = self.column.iter().enumerate().map(|(seat, &byte)| (point_of(seat), byte));
        let stripes = truth.iter().enumerate().map(|(stripe, &byte)| (secret_point(stripe), byte));
        let points = Vec::from_iter(seats.chain(stripes));
        let Some(polynomial) = berlekamp_welch::fit(&points, 2 * f, f) else { return Vec::new() };
        let has_lied =
            |&seat: &usize| field::evaluate(&polynomial, points[seat].0) != points[seat].1;
        (0..self.column.len()).filter(has_lied).collect()
    }
}
