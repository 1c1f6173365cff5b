//! The storage pallets together, in the real runtime, with real keys and the transaction pool's
//! own checks.

#![cfg(test)]

mod chain;
mod files;
mod orders;
mod proofs;
mod random_walk;
