//! Proofs that a miner holds its chunks: public Shacham-Waters on BLS12-381, compressed with a
//! polynomial commitment.
//!
//! An owner with secrets `a` and `t` publishes the [`AuditKey`] `(a·G2, a·t·G2)` and gives miners
//! the powers `t^j·G1`. It reads chunk `i` as a polynomial `M_i` and tags it with
//! `a·(H(id_i) + M_i(t)·G1)`. A miner answers a challenge with one [`Proof`] for each sampled key,
//! and the chain calls [`verify`].
//!
//! The verifier is `no_std`, on arkworks. The feature `prover` adds the owner's `Secret` and the
//! miner's `Powers`, on blst. The feature `portable` adds `PortableSecret`, which makes the same
//! key, powers and tags on arkworks.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![no_std]

extern crate alloc;

mod challenge;
mod error;
mod hash;
#[cfg(any(feature = "portable", feature = "prover"))]
mod owner;
mod point;
#[cfg(feature = "prover")]
mod prover;
mod verify;
mod wire;

pub use error::Error;
#[cfg(feature = "portable")]
pub use owner::{Arkworks, PortableSecret};
#[cfg(any(feature = "portable", feature = "prover"))]
pub use owner::{Curve, Secret as OwnerSecret};
#[cfg(feature = "prover")]
pub use prover::{Blst, PlainProof, Powers, Secret, sum_tags};
pub use verify::verify;
pub use wire::{AuditKey, ChunkId, Proof};

/// The bytes in a chunk, the unit that is tagged and sampled.
pub const CHUNK_LEN: usize = 64 * 1024;

/// The bytes in a chunk's tag: one compressed point of G1.
pub const TAG_LEN: usize = 48;

/// The bytes in an owner's powers: one compressed point of G1 for each coefficient of a chunk.
pub const POWERS_LEN: usize = COEFFICIENTS * TAG_LEN;

/// The most whole bytes that always stay below the group's order.
const COEFFICIENT_LEN: usize = 31;

/// The coefficients in a chunk's polynomial.
const COEFFICIENTS: usize = CHUNK_LEN.div_ceil(COEFFICIENT_LEN);

/// The chunks in a record. An empty record has none; a short last chunk is padded with zeros.
pub fn chunk_count(record_len: u32) -> u32 {
    record_len.div_ceil(1 << CHUNK_LEN.ilog2())
}

const _: () = assert!(CHUNK_LEN.is_power_of_two());
