//! Private reads from a pool of 3f + 1 miners, of which f may collude or lie (Goldberg's PIR).
//!
//! The reader splits the vector that selects its slot into Shamir shares of degree f over GF(256).
//! Each miner returns the sum of record times share, which is a share of the wanted record.
//! A *striped* query has degree 2f and selects f + 1 slots, so it takes every seat's answer.
//!
//! ```
//! use tacet_pir::shamir;
//!
//! let shelf: [&[u8]; 3] = [b"first", b"", b"3rd"];
//! let mut answers = Vec::new();
//! for query in shamir::share(1, shelf.len(), &[Some(2)])? {
//!     answers.extend(shamir::answer(5, &shelf, &[&query])?);
//! }
//! answers[1][0] ^= 1;
//!
//! let by_seat: Vec<_> = answers.iter().map(|answer| Some(answer.as_slice())).collect();
//! let decoded = shamir::decode(1, 5, &by_seat)?;
//! assert_eq!(decoded.bytes, b"3rd\0\0");
//! assert_eq!(decoded.liars, [1]);
//! # Ok::<(), tacet_pir::Error>(())
//! ```

mod berlekamp_welch;
mod decode;
mod field;
mod fingerprint;
mod kernel;
mod scan;
mod share;
mod stripes;
mod sums;
#[cfg(test)]
mod tests;

pub use decode::{Decoded, decode};
pub use scan::answer;
pub use share::{share, share_striped};
pub use stripes::{Mismatch, decode_striped};
