//! Any two versions, zip containers among them. Their increment must give the second back.

#![no_main]

use tacet_fuzz::{join, plant, split, versions};

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let [base, new] = split(input);
    let (increment, len) = (versions::encode(base, new), new.len() as u64);
    assert!(tacet_delta::apply_in_memory(base, &increment, len).unwrap() == new);
}

fn seeds() -> [Vec<u8>; 6] {
    versions::pairs().map(|[base, new]| join(&[&base, &new]))
}
