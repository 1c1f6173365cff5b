//! The storage pallets together, in the real runtime, with real keys and the transaction pool's
//! own checks.

#![cfg(test)]

mod audited;
mod audits;
mod chain;
mod disputes;
mod files;
mod histories;
mod limits;
mod money;
mod moves;
mod orders;
mod proofs;
mod random_walk;
mod summonses;
mod versions;
mod weights;
