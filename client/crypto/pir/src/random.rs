//! Randomness: fresh from the system, or stretched from a seed.

use alloc::string::ToString;

use crate::Error;

pub(crate) type Seed = [u8; 32];

pub(crate) fn fill(bytes: &mut [u8]) -> Result<(), Error> {
    getrandom::fill(bytes).map_err(|cause| Error::NoRandomness { cause: cause.to_string() })
}

pub(crate) fn seed() -> Result<Seed, Error> {
    let mut seed = Seed::default();
    fill(&mut seed)?;
    Ok(seed)
}

/// An endless stream of bytes, independent for each `label` and `index`.
pub(crate) fn stream(seed: &Seed, label: &str, index: usize) -> blake3::OutputReader {
    blake3::Hasher::new_keyed(seed)
        .update(label.as_bytes())
        .update(&(index as u64).to_le_bytes())
        .finalize_xof()
}
