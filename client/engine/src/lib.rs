//! Reading, writing and rebuilding files: once, for every program that does so.
//!
//! The engine has no sockets, disk, threads or keys. A [`Host`] lends it a node, miners and a
//! [`Store`], and an [`Owner`] signs. `tacet-native` is the host on an operating system, and
//! `tacet-wasm` the one in a browser.
//!
//! Each module has the error of its own operation. Those state a cause and no remedy, since each
//! program has remedies of its own.
//!
//! This crate is internal, and has no stable API. Programs use `tacet-sdk`.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

pub mod address;
pub mod ancestry;
pub mod attachments;
pub mod catalogue;
pub mod chain;
mod clock;
pub mod cost;
mod day;
#[cfg(feature = "dialer")]
mod dialer;
#[cfg(test)]
mod fake;
pub mod files;
pub mod frames;
pub mod history;
mod host;
pub mod kind;
mod link;
mod name;
pub mod placement;
pub mod put;
mod range;
pub mod read;
mod replies;
mod retries;
mod roots;
mod sheets;
pub mod store;
pub mod target;

pub use clock::{Clock, DEFAULT_TERM};
pub use day::Day;
pub use host::{Host, HostError, Miners, Owner, Progress, Submitted, Timer};
pub use link::Link;
pub use name::{Name, Printable};
pub use range::ByteRange;
pub use replies::MinerFailures;
pub use retries::Retries;
pub use store::Store;
