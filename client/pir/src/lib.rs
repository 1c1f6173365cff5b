//! Private information retrieval: fetch one record of a shelf without the miners learning which.
//!
//! [`rlwe`] serves solo pools and [`shamir`] replicated ones. In both, slots count from 0, and a
//! query for `None` is a dummy: it looks like any other, and its answer decodes to zeros.
//! `docs/pir.md` gives the parameters, the wire formats and the arguments.

mod error;
mod limits;
mod memory;
mod random;
pub mod rlwe;
mod selection;
pub mod shamir;
#[cfg(test)]
mod testing;

pub use error::Error;
pub use limits::{MAX_SLOTS, MAX_WIDTH};
