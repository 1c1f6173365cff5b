//! The crate as its users see it, checked against the importer's CIDs and the specs' fixtures.

#![cfg(test)]

mod adding;
mod cars;
mod fixtures;
mod naming;
mod reading;
mod support;
mod walking;
