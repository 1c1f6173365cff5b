//! What a verifier keeps, and its check.

use super::{
    error::Error,
    field::{powers, reduce},
    kernel,
    shape::Shape,
};
use crate::wire::words;
use rayon::prelude::*;
use std::num::NonZeroU64;

const FORMAT: u8 = 1;

/// A fresh challenge.
pub fn challenge() -> Result<NonZeroU64, Error> {
    loop {
        if let Some(drawn) = NonZeroU64::new(getrandom::u64().map_err(|_| Error::NoRandomness)?) {
            return Ok(drawn);
        }
    }
}

/// The vector u and the matrix V. Both are secret: with M, V gives u away.
pub struct Verifier {
    shape: Shape,
    u: Vec<u64>,
    /// Row after row, in little-endian words.
    v: Vec<u8>,
}

impl Verifier {
    /// Reads every record once, on all cores. `record` gives the bytes at each position.
    pub fn new<Bytes: AsRef<[u8]>>(
        shape: Shape,
        record: impl Fn(usize) -> Option<Bytes> + Sync,
    ) -> Result<Self, Error> {
        let u =
            (0..shape.secrets()).map(|_| Ok(challenge()?.get())).collect::<Result<Vec<_>, _>>()?;
        let weights: Vec<_> = u.iter().map(|&secret| powers(secret, shape.rows())).collect();
        let first_rows =
            shape.row_counts().scan(0, |next, count| Some(std::mem::replace(next, *next + count)));
        let zeros = || vec![0; u.len() * shape.columns()];
        let add_record = |mut sums: Vec<u128>, (at, first_row): (usize, usize)| {
            let bytes = shape.read(at, &record)?;
            for (sums, weights) in sums.chunks_mut(shape.columns()).zip(&weights) {
                kernel::add_rows(sums, bytes.as_ref(), &weights[first_row..]);
            }
            Ok(sums)
        };
        let add = |a: Vec<u128>, b: Vec<u128>| Ok(a.iter().zip(b).map(|(a, b)| a ^ b).collect());
        let records = Vec::from_iter(first_rows).into_par_iter().enumerate();
        let sums = records.try_fold(zeros, add_record).try_reduce(zeros, add)?;
        let v = sums.into_iter().flat_map(|sum| reduce(sum).to_le_bytes()).collect();
        Ok(Self { shape, u, v })
    }

    /// Whether `answer` is M·x.
    pub fn accepts(&self, challenge: NonZeroU64, answer: &[u8]) -> bool {
        if answer.len() != self.shape.answer_len() {
            return false;
        }
        let rows = self.shape.rows().max(1).next_multiple_of(8);
        let left =
            |&secret: &u64| kernel::multiply(answer, &powers(secret, rows)).pop().unwrap_or(0);
        let right = kernel::multiply(&self.v, &powers(challenge.get(), self.shape.columns()));
        // Every secret is tried, so that the time does not show which one a wrong answer failed.
        self.u.iter().map(left).zip(right).fold(0, |wrong, (a, b)| wrong | (a ^ b)) == 0
    }

    /// A format byte, u, V, and the hash of those.
    pub fn to_bytes(&self) -> Vec<u8> {
        let u = self.u.iter().flat_map(|secret| secret.to_le_bytes());
        let mut bytes: Vec<u8> =
            [FORMAT].into_iter().chain(u).chain(self.v.iter().copied()).collect();
        bytes.extend(blake3::hash(&bytes).as_bytes());
        bytes
    }

    /// Undoes [`Self::to_bytes`], unless they are damaged: a damaged verifier would fail an honest
    /// miner.
    pub fn from_bytes(shape: Shape, bytes: &[u8]) -> Option<Self> {
        let (body, _) =
            bytes.split_last_chunk::<32>().filter(|&(body, hash)| blake3::hash(body) == *hash)?;
        let (u, v) = body.strip_prefix(&[FORMAT])?.split_at_checked(8 * shape.secrets())?;
        (v.len() == u.len() * shape.columns()).then(|| Self {
            shape,
            u: words(u).collect(),
            v: v.into(),
        })
    }
}
