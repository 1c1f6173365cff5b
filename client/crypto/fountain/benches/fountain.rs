//! Times a miner's answer beside a plain read of memory, and encoding beside row-by-row XOR.
//!
//! `cargo bench -p tacet-fountain --bench fountain`

#[path = "../../pir/benches/scan/plain_read.rs"]
mod plain_read;
#[path = "../../pir/benches/scan/report.rs"]
mod report;

use memmap2::Mmap;
use rayon::ThreadPoolBuilder;
use report::{Report, best_of};
use std::{convert::Infallible, error::Error, fs, hint::black_box, io, os::unix::fs::FileExt};
use tacet_fountain::{Code, Vector, answer, combine, invert, shares, xor_into};

const BLOCKS: usize = 256;
const LEN: usize = 1_000_000_000;
const BLOCK_LEN: usize = LEN / BLOCKS;
const RECORD_LEN: usize = 8 << 20;

type Fallible<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

fn main() -> Fallible {
    let report = ThreadPoolBuilder::new().num_threads(1).build()?.install(time)?;
    println!("1 GB in {BLOCKS} blocks; one core; best of several runs\n{report}");
    Ok(())
}

fn time() -> Fallible<Report> {
    let (code, mut report) = (Code::new([1; 32], BLOCKS, 2)?, Report::default());
    let serials = code.complete(&[None; 2], &mut (0..))?;
    let vectors = [code.vectors(0, serials[0]), code.vectors(1, serials[1])].concat();
    let (blocks, rows) = (random_file()?, tempfile::tempfile()?);

    // From file to file, as a client does, and before anything else has taken memory.
    let (encode, ()) = best_of(3, LEN, || between_files(&vectors, &blocks, &rows))?;
    let peak = peak_memory()?;
    let recipes = invert(&vectors).ok_or("the group has no inverse")?;
    let decoded = tempfile::tempfile()?;
    let (decode, ()) = best_of(2, LEN, || between_files(&recipes, &rows, &decoded))?;

    let (blocks, rows) = (mapped(&blocks)?, mapped(&rows)?);
    let (tables, ()) = best_of(3, LEN, || in_memory(&vectors, &blocks))?;
    let (row_by_row, last) =
        best_of(2, LEN, || Ok::<_, Infallible>(row_by_row(&vectors, &blocks)))?;
    if !rows.ends_with(&last) || *mapped(&decoded)? != *blocks {
        return Err("the rows are wrong".into());
    }

    let ([read, _], records) = (plain_read::time(LEN)?, Vec::from_iter(rows.chunks(RECORD_LEN)));
    let query = [shares(BLOCKS, 0, 2)?.swap_remove(0)];
    let (answered, _) =
        best_of(7, LEN, || Ok::<_, Infallible>(answer(&records, BLOCK_LEN, &query)))?;

    report.speed("plain read", read);
    report.speed("answer", answered).ratio(answered / read, "plain reads").at_most(1.0);
    report.speed("row-by-row XOR", row_by_row);
    report.speed("encode", tables).ratio(tables / row_by_row, "of row by row").at_most(0.33);
    report.speed("encode, file to file", encode).ratio(encode / row_by_row, "of row by row");
    report.speed("decode, file to file", decode).ratio(decode / row_by_row, "of row by row");
    report.label("peak memory to encode").ratio(peak, "MB").at_most(1000.0);
    Ok(report)
}

fn between_files(vectors: &[Vector], from: &fs::File, to: &fs::File) -> io::Result<()> {
    let place = |number, offset| (number * BLOCK_LEN + offset) as u64;
    combine(
        vectors,
        BLOCK_LEN,
        |input, offset, buffer| from.read_exact_at(buffer, place(input, offset)),
        |output, offset, bytes| to.write_all_at(bytes, place(output, offset)),
    )
}

/// Like its peer, it reads memory and keeps no output.
fn in_memory(vectors: &[Vector], blocks: &[u8]) -> io::Result<()> {
    let read = |input, offset, buffer: &mut [u8]| {
        buffer.copy_from_slice(&blocks[input * BLOCK_LEN + offset..][..buffer.len()]);
        Ok(())
    };
    combine(vectors, BLOCK_LEN, read, |_, _, bytes| {
        black_box(bytes);
        Ok(())
    })
}

/// Makes each row in turn, with SIMD, and returns the last.
fn row_by_row(vectors: &[Vector], blocks: &[u8]) -> Vec<u8> {
    let mut row = vec![0; BLOCK_LEN];
    for vector in vectors {
        black_box(&mut row).fill(0);
        vector.ones().for_each(|block| xor_into(&mut row, &blocks[block * BLOCK_LEN..]));
    }
    row
}

fn random_file() -> io::Result<fs::File> {
    let (mut file, stream) = (tempfile::tempfile()?, blake3::Hasher::new().finalize_xof());
    io::copy(
        &mut io::Read::take(stream, LEN as u64),
        &mut io::BufWriter::with_capacity(1 << 20, &mut file),
    )?;
    Ok(file)
}

fn peak_memory() -> Fallible<f64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let field = status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(field.ok_or("the system gives no peak memory")?.parse::<f64>()? * 1.024e-3)
}

#[allow(unsafe_code)]
fn mapped(file: &fs::File) -> io::Result<Mmap> {
    // SAFETY: the file has no name, so nothing else can change it.
    unsafe { Mmap::map(file) }
}
