//! Private information retrieval: fetch one of many slots without the miners learning which. A slot
//! holds a page of a record, or all of one.
//!
//! [`rlwe`] serves solo pools and [`shamir`] replicated ones. In both, slots count from 0, and a
//! query for `None` is a dummy: it looks like any other, and its answer decodes to zeros.
//! `docs/pir.md` gives the parameters, the wire formats and the arguments.

#![cfg_attr(not(feature = "std"), no_std)]
#![cfg_attr(
    not(feature = "std"),
    allow(dead_code, reason = "the scan shares the reader's modules")
)]

extern crate alloc;

mod error;
mod limits;
mod memory;
mod parallel;
mod random;
pub mod rlwe;
mod selection;
mod self_test;
pub mod shamir;
#[cfg(test)]
mod testing;

pub use error::Error;
pub use limits::{MAX_PAGES, MAX_SLOTS, MAX_WIDTH};
