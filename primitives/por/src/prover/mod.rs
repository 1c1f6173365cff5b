//! The owner's and the miner's half: keys, tags, the checks at upload, and proofs.

pub(crate) mod curve;
mod polynomial;
mod powers;
mod prove;
mod secret;

pub use powers::Powers;
pub use secret::Secret;
