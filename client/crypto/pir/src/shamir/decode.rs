//! The reader's side: from the seats' answers to the record and the liars.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::field::{self, point_of};
use super::fingerprint::{FINGERPRINT_LEN, Fingerprinter};
use super::{berlekamp_welch, scan};
use crate::Error;
use crate::limits::{self, require};
use crate::parallel::*;
use crate::random::{self, Seed};

/// The result of decoding a pool's answers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    /// The wanted record zero-padded to the shelf's width, or a batch of them end to end.
    pub bytes: Vec<u8>,
    /// The seats whose answers arrived and were wrong, in ascending order.
    pub liars: Vec<usize>,
}

/// Decodes answers of `len` bytes, on the current rayon pool.
///
/// `answers` has one entry for each seat, `None` for the silent. An entry may be a whole batch of
/// answers end to end, and one of another length than `len` is a lie.
///
/// This succeeds whenever `2 * liars + silent <= 2 * f`, and never with more liars than that.
/// Past that bound, wrong answers may decode to other bytes, and with only `f + 1` answers no lie
/// is noticed. So check records against their hashes.
pub fn decode(f: usize, len: usize, answers: &[Option<&[u8]>]) -> Result<Decoded, Error> {
    decode_from(f, len, answers, &random::seed()?)
}

pub(super) fn decode_from(
    f: usize,
    len: usize,
    answers: &[Option<&[u8]>],
    seed: &Seed,
) -> Result<Decoded, Error> {
    let (expected, found) = (limits::seats(f)?, answers.len());
    require(found == expected, Error::WrongSeatCount { expected, found })?;
    let (answered, needed) = (answers.iter().flatten().count(), f + 1);
    require(answered >= needed, Error::TooFewAnswers { answered, needed })?;
    let correctable = (answered - needed) / 2;
    let too_many_liars = || Error::TooManyLiars { answered, correctable };

    let arrived = answers.iter().enumerate().filter_map(|(seat, bytes)| Some((seat, (*bytes)?)));
    let (mut shares, wrong_length): (Vec<_>, Vec<_>) =
        arrived.partition(|(_, bytes)| bytes.len() == len);
    let mut liars: BTreeSet<_> = wrong_length.into_iter().map(|(seat, _)| seat).collect();
    let max_errors = correctable.checked_sub(liars.len()).ok_or_else(too_many_liars)?;

    let fingerprinter = Fingerprinter::new(seed, len)?;
    let fingerprints = shares.par_iter().map(|(_, bytes)| fingerprinter.fingerprint(bytes));
    let fingerprints = fingerprints.collect::<Result<Vec<_>, _>>()?;
    for byte in 0..FINGERPRINT_LEN {
        let points = shares.iter().zip(&fingerprints);
        let points: Vec<_> =
            points.map(|(&(seat, _), print)| (point_of(seat), print[byte])).collect();
        let polynomial = berlekamp_welch::fit(&points, f, max_errors).ok_or_else(too_many_liars)?;
        for (&(seat, _), &(x, y)) in shares.iter().zip(&points) {
            if field::evaluate(&polynomial, x) != y {
                liars.insert(seat);
            }
        }
    }
    require(liars.len() <= correctable, too_many_liars())?;

    shares.retain(|(seat, _)| !liars.contains(seat));
    shares.truncate(needed);
    Ok(Decoded { bytes: interpolate(len, &shares)?, liars: liars.into_iter().collect() })
}

/// The bytes at zero of the polynomials through these seats' shares.
fn interpolate(len: usize, shares: &[(usize, &[u8])]) -> Result<Vec<u8>, Error> {
    let (points, rows): (Vec<_>, Vec<_>) =
        shares.iter().map(|&(seat, bytes)| (point_of(seat), bytes)).unzip();
    let weights = field::lagrange(&points, 0);
    Ok(scan::combine(len, &rows, &[&weights])?.pop().unwrap_or_default())
}
