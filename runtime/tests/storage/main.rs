//! The storage pallets together, in the real runtime, with real keys and the transaction pool's
//! own checks.

#![cfg(test)]

mod audited;
mod audits;
mod chain;
mod directory;
mod disputes;
mod fairness;
mod faults;
mod files;
mod histories;
mod limits;
mod loopholes;
mod migrations;
mod model;
mod money;
mod moves;
mod offers;
mod orders;
mod proofs;
mod random_walk;
mod reports;
mod seats;
mod stamps;
mod summonses;
mod suspensions;
mod versions;
mod weights;
