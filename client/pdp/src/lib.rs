//! Proofs of possession.
