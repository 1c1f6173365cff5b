//! A private read, from finding a name to judging the miners' answers.
//!
//! All that decides what a reader sends is here, so that it is the same in every client. A [`Host`]
//! lends it a node, miners, a clock and room: the SDK over TLS and on disk, and the JavaScript
//! package through a node's relay and in memory.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

mod address;
pub mod catalogue;
mod error;
pub mod history;
mod host;
mod link;
mod name;
pub mod placement;
mod read;
mod replies;
mod retries;
pub mod target;

pub use address::parse_address;
pub use error::{Error, MinerFailures};
pub use host::{Chain, Host, Miners, Scratch, Timer, list};
pub use link::Link;
pub use name::{Name, Printable};
pub use read::{Fetched, ReadReport, Spool, Via, Way, check_answers, fetch, read};
pub use replies::gather_receipts;
pub use retries::Retries;
