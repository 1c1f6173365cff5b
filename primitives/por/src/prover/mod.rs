//! The owner's and the miner's half: keys, tags, the checks at upload, and proofs.

pub(crate) mod curve;
mod plain;
mod polynomial;
mod powers;
mod prove;
mod secret;

pub use plain::{PlainProof, sum_tags};
pub use powers::Powers;
pub use secret::{Blst, Secret};
