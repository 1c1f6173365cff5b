//! Helpers that both schemes' tests share.

use proptest::test_runner::{Config, RngSeed};
use rand::Rng;

/// The same `cases` cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn random_bytes(rng: &mut impl Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new_keyed(&rng.random()).finalize_xof().fill(&mut bytes);
    bytes
}

/// Records that are vacant, as wide as the shelf, or anything between.
pub fn random_shelf(rng: &mut impl Rng, slots: usize, width: usize) -> Vec<Vec<u8>> {
    let record = |_| {
        let len = [0, width, rng.random_range(0..=width), rng.random_range(0..=width)];
        let len = len[rng.random_range(0..len.len())];
        random_bytes(rng, len)
    };
    (0..slots).map(record).collect()
}

/// A slot, or now and then a dummy.
pub fn random_wanted(rng: &mut impl Rng, slots: usize) -> Option<usize> {
    rng.random_ratio(4, 5).then(|| rng.random_range(0..slots))
}

/// What a query for `wanted` should decode to.
pub fn padded(shelf: &[Vec<u8>], wanted: Option<usize>, width: usize) -> Vec<u8> {
    let mut record = wanted.map(|slot| shelf[slot].clone()).unwrap_or_default();
    record.resize(width, 0);
    record
}

pub fn slices(buffers: &[Vec<u8>]) -> Vec<&[u8]> {
    buffers.iter().map(Vec::as_slice).collect()
}

/// Whether the bytes' chi-squared statistic is within six standard deviations of its mean.
pub fn looks_uniform(bytes: impl IntoIterator<Item = u8>) -> bool {
    let mut counts = [0.0f64; 256];
    bytes.into_iter().for_each(|byte| counts[usize::from(byte)] += 1.0);
    let expected = counts.iter().sum::<f64>() / 256.0;
    let statistic: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
    (statistic - 255.0).abs() < 6.0 * 510f64.sqrt()
}
