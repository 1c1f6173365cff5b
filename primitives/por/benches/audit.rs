//! Times each step of an audit on one core, beside BLAKE3 over the same bytes.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tacet_por::{CHUNK_LEN, ChunkId, Error, Powers, Secret, verify};

const RECORD_LEN: usize = 8 << 20;
const SAMPLE: usize = 16;
const RUNS: usize = 7;

fn main() -> Result<(), Error> {
    let mut record = vec![0; RECORD_LEN];
    ChaCha8Rng::seed_from_u64(0).fill_bytes(&mut record);
    let (fid, seed) = (blake3::hash(&record).into(), [7; 32]);
    let secret = Secret::from_seed(&[1; 32]);
    let (key, bytes) = (secret.key(), secret.powers());
    let powers = Powers::check(&key, &bytes)?;

    println!("best of {RUNS} runs{:>24}{:>10}{:>12}{:>10}", "ms", "MB/s", "BLAKE3 ms", "ratio");
    report("make powers", &bytes, || Ok(secret.powers()))?;
    report("check powers", &bytes, || Powers::check(&key, &bytes))?;
    report("load powers", &bytes, || Powers::load(&key, &bytes))?;

    for len in [RECORD_LEN, 1 << 20, CHUNK_LEN, 1 << 10] {
        let (record, size) = (&record[..len], len >> 10);
        let tags = secret.tag(&fid, record);
        report(&format!("tag {size} KiB"), record, || Ok(secret.tag(&fid, record)))?;
        report(&format!("check tags {size} KiB"), record, || {
            powers.check_tags(&fid, record, &tags)
        })?;
    }

    let sample = &record[..SAMPLE * CHUNK_LEN];
    let tags = secret.tag(&fid, sample);
    let chunks: Vec<_> = (sample.chunks(CHUNK_LEN).zip(tags.as_chunks().0).zip(0..))
        .map(|((bytes, tag), number)| (ChunkId { fid, number }, bytes, *tag))
        .collect();
    let ids: Vec<_> = chunks.iter().map(|chunk| chunk.0).collect();
    report(&format!("prove {SAMPLE} chunks"), sample, || powers.prove(&seed, &chunks))?;

    let together = [(key, &ids[..], powers.prove(&seed, &chunks)?)];
    report(&format!("verify {SAMPLE} chunks, 1 part"), sample, || verify(&seed, &together))?;

    // The worst case, one owner for each chunk. Parts cost the same whether or not keys repeat.
    let apart = (ids.chunks(1).zip(chunks.chunks(1)))
        .map(|(ids, chunks)| Ok((key, ids, powers.prove(&seed, chunks)?)))
        .collect::<Result<Vec<_>, Error>>()?;
    report(&format!("verify {SAMPLE} chunks, {SAMPLE} parts"), sample, || verify(&seed, &apart))
}

fn report<T>(name: &str, bytes: &[u8], step: impl Fn() -> Result<T, Error>) -> Result<(), Error> {
    let time = best_seconds(step)?;
    let hashing = best_seconds(|| Ok(blake3::hash(black_box(bytes))))?;
    let (rate, ratio) = (bytes.len() as f64 / time / 1e6, time / hashing);
    println!("{name:<28}{:>10.2}{rate:>10.1}{:>12.3}{ratio:>10.0}", time * 1e3, hashing * 1e3);
    Ok(())
}

fn best_seconds<T>(step: impl Fn() -> Result<T, Error>) -> Result<f64, Error> {
    let mut best = Duration::MAX;
    for _ in 0..RUNS {
        let start = Instant::now();
        black_box(step()?);
        best = best.min(start.elapsed());
    }
    Ok(best.as_secs_f64())
}
