//! The ACA: a Merkle forest that gives each record of a shelf a small, lasting index.
//!
//! Tree `k` has `2^k` leaves. Indexes count from 1 across every tree, the largest first. When all
//! trees are full, they and one new leaf merge into the next larger tree, which keeps every leaf
//! where it was. A miner keeps a [`Forest`] and proves each change; the chain keeps only a
//! [`State`] and verifies the proofs in `O(log n)`.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![no_std]

extern crate alloc;

mod forest;
mod node;
mod proof;
mod state;

pub use forest::{Forest, ForestError};
pub use node::Node;
pub use proof::{DeleteProof, UploadProof, Witness};
pub use state::{ProofError, State};

/// A BLAKE3 hash.
pub type Hash = [u8; 32];

/// A leaf's place in the forest, counted from 1.
pub type Index = u16;

/// The most trees in a forest.
const MAX_TREES: usize = 11;

/// The most leaves in a forest.
pub const CAPACITY: Index = (1 << MAX_TREES) - 1;
