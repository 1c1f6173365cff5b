//! Times the matrix audit on mapped files, as a miner has them, beside a plain read of memory.
//!
//! `cargo bench -p tacet-pdp --bench matrix`

#[path = "../../pir/benches/scan/plain_read.rs"]
mod plain_read;
#[path = "../../pir/benches/scan/report.rs"]
mod report;

use memmap2::Mmap;
use rayon::ThreadPoolBuilder;
use report::{Report, best_of};
use std::{error::Error, io::Write};
use tacet_core::limits::MAX_RECORD_LEN;
use tacet_pdp::matrix::{Shape, Verifier, answer, challenge};

type Fallible<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

fn main() -> Fallible {
    for megabytes in [10, 100, 1000] {
        println!(
            "{megabytes} MB; one core unless stated; best of several runs\n{}",
            time(megabytes * 1_000_000)?
        );
    }
    Ok(())
}

fn time(len: usize) -> Fallible<Report> {
    let (mut report, [read, _]) = (Report::default(), plain_read::time(len)?);
    let starts = (0..len).step_by(MAX_RECORD_LEN as usize);
    let records = starts.map(|start| mapped(start, (len - start).min(MAX_RECORD_LEN as usize)));
    let records = records.collect::<Fallible<Vec<_>>>()?;
    let shape =
        Shape::new(records.iter().map(|record| record.len().try_into().unwrap_or(u32::MAX)))?;
    let (one_core, x, record) =
        (ThreadPoolBuilder::new().num_threads(1).build()?, challenge()?, |at: usize| {
            records.get(at)
        });

    let (prepare, verifier) =
        one_core.install(|| best_of(2, len, || Verifier::new(shape.clone(), record)))?;
    let (alone, y) = one_core.install(|| best_of(7, len, || answer(&shape, x, record)))?;
    let (together, _) = best_of(7, len, || answer(&shape, x, record))?;
    let (verify, ()) =
        best_of(7, len, || verifier.accepts(x, &y).then_some(()).ok_or("it failed"))?;

    report.speed("plain read", read);
    report.speed("owner's set-up", prepare).ratio(prepare / read, "plain reads");
    let line = report.speed("answer", alone).ratio(alone / read, "plain reads");
    // Less may fit the processor's cache, where a plain read is no longer one of memory.
    if len >= 1_000_000_000 {
        line.at_most(3.0);
    }
    report.speed("answer, all cores", together).ratio(together / read, "plain reads");
    report.label("verify").ratio(verify.seconds * 1e3, "ms");
    for (label, bytes) in
        [("owner's state", verifier.to_bytes().len()), ("answer's length", y.len())]
    {
        report.label(label).ratio(bytes as f64 / 1e3, "kB");
        report.label("").ratio(bytes as f64 / (len as f64).sqrt(), "x root of size");
    }
    Ok(report)
}

#[allow(unsafe_code)]
fn mapped(seed: usize, len: usize) -> Fallible<Mmap> {
    let (mut file, mut bytes) = (tempfile::tempfile()?, vec![0; len]);
    blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof().fill(&mut bytes);
    file.write_all(&bytes)?;
    // SAFETY: the file has no name, so nothing else can change it.
    Ok(unsafe { Mmap::map(&file) }?)
}
