//! Five proofs that a miner still holds blocks, behind one trait.
//!
//! An owner [`prepare`]s a [`Kit`], which is public. A verifier sends a [`Challenge`], the miner
//! [`prove`]s from the kit and its blocks, and the verifier calls [`verify`] with the kit alone.
//! Three schemes can [`extract`] the blocks from responses, and DPDP can [`update`] its list.
//!
//! A sixth, the [`matrix`] audit, reads every byte and needs no kit.
//!
//! `docs/possession-schemes.md` describes each construction.

mod bjo;
mod challenge;
mod detection;
mod dpdp;
mod error;
mod extract;
mod kit;
mod limits;
pub mod matrix;
mod protocol;
mod rsa;
mod sample;
mod scheme;
mod secret;
mod sectors;
mod spdp;
mod store;
mod stream;
mod swpriv;
mod swpub;
mod wire;

pub use bjo::ROUNDS as BJO_ROUNDS;
pub use challenge::{Ask, Challenge};
pub use detection::{Plan, detection, lost, plan};
pub use dpdp::{Update, update};
pub use error::Error;
pub use extract::Extraction;
pub use kit::Kit;
pub use limits::*;
pub use protocol::{Prepared, extract, prepare, prove, verify};
pub use scheme::Scheme;
pub use secret::Secret;
pub use store::{Blocks, Parity};
pub use wire::VERSION;
