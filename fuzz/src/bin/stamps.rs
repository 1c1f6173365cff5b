//! Blinded stamps as a buyer may send them, and answers as a miner may.

#![no_main]

use std::sync::LazyLock;
use tacet_core::stamp::Epoch;
use tacet_fuzz::plant;
use tacet_stamps::{Blinds, ELEMENT_LEN, Issuer, PROOF_LEN};

static ISSUER: LazyLock<Issuer> =
    LazyLock::new(|| Issuer::new(&[1; 32], &[2; 32], Epoch(0)).unwrap());

static BLINDS: LazyLock<Blinds> = LazyLock::new(|| Blinds::new(Epoch(0), ISSUER.key(), 1).unwrap());

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    // A longer list only takes longer.
    if input.len() > 4 * ELEMENT_LEN {
        return;
    }
    if let Ok(answer) = ISSUER.issue(input) {
        assert_eq!(answer.len(), input.len() + PROOF_LEN);
    }
    assert!(BLINDS.unblind(input).iter().flatten().all(|stamp| ISSUER.has_issued(stamp)));
}

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    [BLINDS.blinded(), ISSUER.issue(&BLINDS.blinded()).unwrap()].into_iter()
}
