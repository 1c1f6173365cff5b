//! An audit that reads every byte.
//!
//! Records are the rows of a matrix M over GF(2^64). The verifier draws a secret u, and keeps it
//! with V = U·M, where row i of U is the powers of u_i. A miner answers a challenge with y = M·x,
//! where x is the challenge's powers, and the verifier checks U·y = V·x.
//!
//! `docs/possession-schemes.md` has the parameters, and why they suffice.

mod error;
mod field;
mod kernel;
mod shape;
mod verifier;

pub use error::Error;
pub use shape::{MAX_RECORDS, Shape};
pub use verifier::{Verifier, challenge};

use rayon::prelude::*;
use std::num::NonZeroU64;

/// A miner's answer, worked out on all cores. `record` gives the bytes at each position.
pub fn answer<Bytes: AsRef<[u8]>>(
    shape: &Shape,
    challenge: NonZeroU64,
    record: impl Fn(usize) -> Option<Bytes> + Sync,
) -> Result<Vec<u8>, Error> {
    let x = field::powers(challenge.get(), shape.columns());
    let rows_of = |at| Ok(kernel::multiply(shape.read(at, &record)?.as_ref(), &x));
    let y: Vec<Vec<u64>> =
        (0..shape.records()).into_par_iter().map(rows_of).collect::<Result<_, _>>()?;
    Ok(y.iter().flatten().flat_map(|word| word.to_le_bytes()).collect())
}
