//! Searching for a key that solves the chain's puzzle.

use ed25519_dalek::SigningKey;
use std::{
    io,
    num::NonZero,
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering},
    },
    thread,
};
use tacet_core::MinerKey;

/// How many keys a thread tries between two looks at the others: a few hundredths of a second.
const BATCH: usize = 1024;

/// The seed of such a key, sought on all cores. `report` is told how many have been tried.
pub fn solve(difficulty: u8, report: impl Fn(u64) + Sync) -> io::Result<[u8; 32]> {
    let (outcome, tried) = (OnceLock::new(), AtomicU64::new(0));
    let solves = |seed: &&[u8; 32]| {
        MinerKey(SigningKey::from_bytes(seed).verifying_key().to_bytes()).solves(difficulty)
    };
    let search = || {
        let mut seeds = vec![[0; 32]; BATCH];
        while outcome.get().is_none() {
            match getrandom::fill(seeds.as_flattened_mut())
                .map(|()| seeds.iter().find(solves).copied())
                .transpose()
            {
                Some(end) => drop(outcome.set(end)),
                None => report(tried.fetch_add(BATCH as u64, Ordering::Relaxed) + BATCH as u64),
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
            scope.spawn(search);
        }
    });
    outcome.wait().map_err(|error| io::Error::other(error.to_string()))
}
