//! Five proofs that a miner still holds blocks, behind one trait.
//!
//! An owner [`prepare`]s a [`Kit`], which is public. A verifier sends a [`Challenge`], the miner
//! [`prove`]s from the kit and its blocks, and the verifier calls [`verify`] with the kit alone.
//! Three schemes can [`extract`] the blocks from responses, and DPDP can [`update`] its list.
//!
//! A sixth, the [`matrix`] audit, reads every byte and needs no kit.
//!
//! `docs/possession-schemes.md` describes each construction.

// Imports point one way: a module uses none from a later group, and there are no cycles.

// Encodings and arithmetic.
mod error;
mod limits;
mod scheme;
mod sectors;
mod stream;
mod wire;

// What owners, miners and verifiers hold and send.
mod challenge;
mod entry;
mod kit;
mod rsa;
mod secret;
mod skip_list;
mod store;

// What the schemes share.
mod detection;
mod extract;
mod protocol;
mod sample;

// The schemes.
mod bjo;
mod dpdp;
pub mod matrix;
mod spdp;
mod swpriv;
mod swpub;

// The entry points.
mod operations;

pub use challenge::{Ask, Challenge};
pub use detection::{Plan, detection, lost, plan};
pub use dpdp::update::{Update, update};
pub use error::Error;
pub use extract::Extraction;
pub use kit::Kit;
pub use limits::*;
pub use operations::{Prepared, extract, prepare, prove, verify};
pub use scheme::Scheme;
pub use secret::Secret;
pub use store::{Blocks, Parity};
pub use wire::VERSION;
