//! Increments. An input is a base, a length and an increment.

#![no_main]

use tacet_fuzz::{join, plant, split, versions};

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let [base, &[low, high], increment] = split(input) else { return };
    let len = u16::from_le_bytes([low, high]);
    if let Ok(made) = tacet_delta::apply_in_memory(base, increment, len.into()) {
        assert_eq!(made.len(), len.into());
    }
}

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let seed = |[base, new]: [Vec<u8>; 2]| {
        let len = u16::try_from(new.len()).unwrap();
        join(&[&base, &len.to_le_bytes(), &versions::encode(&base, &new)])
    };
    versions::pairs().into_iter().map(seed).chain([uncompressed_zip()])
}

/// A zip increment whose recipe is not behind zstd, where few mutations would reach it.
fn uncompressed_zip() -> Vec<u8> {
    // One block with the fixed codes and four tokens. The last is a miss: 6 bytes from 3 back.
    let expansion = b"\x00\x09abcabcabc\x07\x06\x02\x03\x04\x03\x06\x03\x00";
    let len = u8::try_from(expansion.len()).unwrap();
    let increment = [&[1, 0xff, 0, len, 0, 4, 0, len, 2 * len], &expansion[..]].concat();
    let made =
        (0..16u16).find(|&len| tacet_delta::apply_in_memory(b"", &increment, len.into()).is_ok());
    join(&[b"", &made.unwrap().to_le_bytes(), &increment])
}
