//! Times the five schemes side by side, and beside downloading the data to hash it.

use std::{
    collections::BTreeMap,
    error::Error,
    hint::black_box,
    io::{self, Read, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    ops::Range,
    thread,
    time::Instant,
};

use codec::Encode;
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sha2::{Digest, Sha256};
use tacet_pdp::{Blocks, Challenge, Kit, Parity, Scheme, Secret, prepare, prove, verify};

const BLOCK_LEN: usize = 256 << 10;
const BLOCKS: usize = 100;
const SAMPLE: u32 = 20;
const DOWNLOAD_LEN: usize = 1_000_000_000;
const RUNS: usize = 3;

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Data(BTreeMap<Vec<u8>, Vec<u8>>);

impl Blocks for Data {
    fn read(&self, id: &[u8]) -> io::Result<Vec<u8>> {
        self.0.get(id).cloned().ok_or(io::ErrorKind::NotFound.into())
    }
}

struct Stored(Vec<u8>);

impl Parity for Stored {
    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let place = |offset| usize::try_from(offset).map_err(io::Error::other);
        Ok(self.0[place(range.start)?..place(range.end)?].into())
    }
}

fn main() -> Outcome<()> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let block = |_| {
        let mut block = vec![0; BLOCK_LEN];
        rng.fill_bytes(&mut block);
        // A CID of a raw block.
        ([&[1, 0x55, 0x12, 0x20], &Sha256::digest(&block)[..]].concat(), block)
    };
    let (data, secret) = (Data((0..BLOCKS).map(block).collect()), Secret::new([1; 32]));

    let (start, first) = (Instant::now(), Vec::from_iter(data.0.keys().take(1).cloned()));
    prepare(Scheme::Dpdp, &secret, b"root", &first, &data, None)?;
    let (search, cores) = (start.elapsed().as_secs_f64(), thread::available_parallelism()?);
    println!("{BLOCKS} blocks of 256 KiB, C = {SAMPLE} (BJO covers all), best of {RUNS} runs.");
    println!("Set-up uses {cores} cores, after one search for RSA primes of {search:.1} s.\n");

    println!(
        "| scheme | set-up MB/s | tags | kit and parity | challenge B | proof B | prove ms \
         | verify ms | public verify ms |\n| --- |{}",
        " ---: |".repeat(8)
    );
    Scheme::ALL.into_iter().try_for_each(|scheme| report(scheme, &secret, &data))?;
    let (seconds, ()) = best(download)?;
    println!("| download 1 GB, SHA-256 | | | | | {DOWNLOAD_LEN} | | | {:.0} |", seconds * 1e3);
    Ok(())
}

fn report(scheme: Scheme, secret: &Secret, data: &Data) -> Outcome<()> {
    let ids = Vec::from_iter(data.0.keys().cloned());
    let (set_up, prepared) = best(|| Ok(prepare(scheme, secret, b"root", &ids, data, None)?))?;
    let (total, stored) =
        ((BLOCKS * BLOCK_LEN) as f64, prepared.bytes.len() + prepared.parity.len());
    // What the other blocks add to a kit of one, which leaves out the fixed parameters.
    let growth =
        prepared.bytes.len() - prepare(scheme, secret, b"root", &ids[..1], data, None)?.bytes.len();

    let (kit, parity) = (Kit::decode(&prepared.bytes)?, Stored(prepared.parity));
    let challenge = Challenge::with_secret(&[&kit], Some(secret), SAMPLE, 0)?;
    // A miner keeps no state, so it reads the kit for each request.
    let (proving, proof) =
        best(|| Ok(prove(&[&Kit::decode(&prepared.bytes)?], &challenge, data, &parity)?))?;
    let verifying = |secret| -> Outcome<String> {
        let (seconds, ()) = best(|| Ok(verify(&[&kit], secret, &challenge, &proof)?))?;
        Ok(format!("{:.2}", seconds * 1e3))
    };
    println!(
        "| {scheme} | {:.1} | {:.3} % | {:.2} % | {} | {} | {:.1} | {} | {} |",
        total / set_up / 1e6,
        100.0 * growth as f64 / (total - BLOCK_LEN as f64),
        100.0 * stored as f64 / total,
        challenge.encoded_size(),
        proof.len(),
        proving * 1e3,
        verifying(Some(secret))?,
        if scheme.is_public() { verifying(None)? } else { String::new() },
    );
    Ok(())
}

/// The alternative to a proof, on the fastest link there is.
fn download() -> Outcome<()> {
    const PIECE: usize = 250_000;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut client = TcpStream::connect(listener.local_addr()?)?;
    let sender = thread::spawn(move || {
        let (mut socket, piece) = (listener.accept()?.0, vec![7; PIECE]);
        (0..DOWNLOAD_LEN / PIECE).try_for_each(|_| socket.write_all(&piece))
    });
    let (mut hasher, mut piece) = (Sha256::new(), vec![0; PIECE]);
    for _ in 0..DOWNLOAD_LEN / PIECE {
        client.read_exact(&mut piece)?;
        hasher.update(&piece);
    }
    black_box(hasher.finalize());
    Ok(sender.join().map_err(|_| "the sender panicked")??)
}

/// The shortest time in seconds, and a result.
fn best<T>(step: impl Fn() -> Outcome<T>) -> Outcome<(f64, T)> {
    let timed = || {
        let start = Instant::now();
        step().map(|result| (start.elapsed().as_secs_f64(), result))
    };
    (1..RUNS).try_fold(timed()?, |(best, _), _| timed().map(|(time, x)| (time.min(best), x)))
}
