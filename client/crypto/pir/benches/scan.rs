//! Times both schemes on one shelf, beside a plain read of as many bytes and beside ISA-L.
//!
//! `cargo bench -p tacet-pir --bench scan [-- RECORDS [RECORD_BYTES]]`
//!
//! With `--plain-read` it prints only the seconds of that, on one core and on all, for other
//! benchmarks to compare with. With `--one-page` it prints the figures of one small solo read.
//!
//! The default shelf needs about 12 GB of memory, and 2.3 GB in the temporary folder.

#[path = "scan/isal.rs"]
mod isal;
#[path = "scan/lanes.rs"]
mod lanes;
#[path = "scan/one_page.rs"]
mod one_page;
#[path = "scan/plain_read.rs"]
mod plain_read;
#[path = "scan/report.rs"]
mod report;
#[path = "scan/shelf.rs"]
mod shelf;

use std::error::Error;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tacet_pir::rlwe::{self, CommonHalf, Layout, Row, Transformed};
use tacet_pir::shamir;

use report::{Report, Timing, best_of};
use shelf::Shelf;

type Fallible<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

const BATCH: usize = 8;

fn main() -> Fallible {
    // Cargo passes `--bench` along.
    let mut sizes = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let records = sizes.next().map_or(Ok(300), |count| count.parse())?;
    let width = sizes.next().map_or(Ok(7_500_000), |bytes| bytes.parse())?;
    let layout = Layout::new(records, width)?;
    let one_core = ThreadPoolBuilder::new().num_threads(1).build()?;
    let has = |flag: &str| std::env::args().any(|argument| argument == flag);
    if has("--one-page") {
        return one_core.install(|| one_page::measure(records, width));
    }

    let mut report = Report::default();
    let [read, shared_read] = plain_read::time(records * width)?;
    if has("--plain-read") {
        println!("{} {}", read.seconds, shared_read.seconds);
        return Ok(());
    }
    report.speed("plain read", read);
    report.speed("plain read, all cores", shared_read).ratio(shared_read / read, "plain reads");

    let shelf = Shelf::random(records, width)?;
    let slots = shelf.slots();
    let mapped = plain_read::time_mapped(&slots)?;
    report.speed("plain read, mapped", mapped).ratio(mapped / read, "plain reads");
    one_core.install(|| shamir_scans(&mut report, &slots, read))?;
    one_core.install(|| lanes::shamir_rounds(&mut report, &slots, read))?;
    one_core.install(|| shamir_decoding(&mut report, &slots))?;
    rlwe_scans(&mut report, layout, &slots, read, &one_core)?;
    scan_from_disk(&mut report, &shelf, read.bytes)?;

    println!("{records} records of {width} bytes; one core unless stated; best of several runs\n");
    print!("{report}");
    Ok(())
}

fn shamir_scans(report: &mut Report, slots: &[&[u8]], read: Timing) -> Fallible {
    let width = slots[0].len();
    let wanted: Vec<_> = (0..BATCH).map(|query| query * slots.len() / BATCH).collect();
    let shares = wanted.iter().map(|&slot| shamir::share(1, slots.len(), &[Some(slot)]));
    let shares = shares.collect::<Result<Vec<_>, _>>()?;
    let queries_of = |seat: usize| shares.iter().map(|all| &all[seat][..]).collect::<Vec<_>>();
    let queries = queries_of(0);

    let isal = isal::time(slots, queries[0])?;
    let (one, single) = best_of(7, read.bytes, || shamir::answer(width, slots, &queries[..1]))?;
    let (eight, batch) = best_of(7, read.bytes, || shamir::answer(width, slots, &queries))?;

    check(single[0] == batch[0], "a Shamir answer differs in a batch")?;
    let partners = shamir::answer(width, slots, &queries_of(1))?;
    for ((first, second), slot) in batch.iter().zip(&partners).zip(wanted) {
        let decoded = shamir::decode(1, width, &[Some(first), Some(second), None, None])?;
        check(decoded.bytes == slots[slot], "a Shamir answer decodes wrongly")?;
    }

    report.speed("ISA-L dot product", isal).ratio(isal / read, "plain reads");
    report.speed("Shamir scan", one).ratio(one / read, "plain reads").at_most(1.15);
    report.label("").ratio(one / isal, "of ISA-L's time").at_most(1.0);
    report.speed("Shamir scan, 8 queries", eight).ratio(eight / one, "of one query").at_most(2.0);
    Ok(())
}

fn scan_from_disk(report: &mut Report, shelf: &Shelf, bytes: usize) -> Fallible {
    let slots = shelf.slots();
    let query = vec![1; slots.len()];
    let [mut disk, mut scan] = [Timing { bytes, seconds: f64::INFINITY }; 2];
    for _ in 0..2 {
        shelf.evict()?;
        disk = disk.faster(best_of(1, bytes, || shelf.read_files())?.0);
        shelf.evict()?;
        scan =
            scan.faster(best_of(1, bytes, || shamir::answer(slots[0].len(), &slots, &[&query]))?.0);
    }
    report.speed("reading files from disk", disk);
    report.speed("Shamir scan from disk", scan).ratio(scan / disk, "of the disk's").at_most(1.5);
    Ok(())
}

fn shamir_decoding(report: &mut Report, slots: &[&[u8]]) -> Fallible {
    let width = slots[0].len();
    let queries = shamir::share(1, slots.len(), &[Some(0)])?;
    let queries: Vec<_> = queries.iter().map(Vec::as_slice).collect();
    let mut answers = shamir::answer(width, slots, &queries)?;
    let time = |answers: &[Vec<u8>], liars: &[usize]| -> Fallible<Timing> {
        let by_seat: Vec<_> = answers.iter().map(|answer| Some(answer.as_slice())).collect();
        let (timing, decoded) = best_of(25, width, || shamir::decode(1, width, &by_seat))?;
        check(decoded.bytes == slots[0] && decoded.liars == liars, "Shamir decoding is wrong")?;
        Ok(timing)
    };

    let honest = time(&answers, &[])?;
    answers[0][width / 2] ^= 1;
    let lied_to = time(&answers, &[0])?;

    report.speed("Shamir decode", honest);
    report
        .speed("Shamir decode, one liar", lied_to)
        .ratio(lied_to / honest, "of none")
        .at_most(2.0);
    Ok(())
}

fn rlwe_scans(
    report: &mut Report,
    layout: Layout,
    slots: &[&[u8]],
    read: Timing,
    one_core: &ThreadPool,
) -> Fallible {
    let (wanted, width) = (slots.len() / 2, slots[0].len());
    let (querying, (secret, query)) =
        best_of(5, layout.query_len(), || rlwe::query(layout, Some(wanted)))?;
    let scan = |runs,
                rows: &[Row<'_>],
                mut common: Option<&mut Option<CommonHalf>>|
     -> Fallible<(Timing, Vec<u8>)> {
        let (timing, mut answers) = best_of(runs, read.bytes, || match &mut common {
            Some(common) => rlwe::answer_with(layout, rows, common, &[&query]),
            None => rlwe::answer(layout, rows, &[&query]),
        })?;
        check(secret.decode(&answers[0])? == slots[wanted], "an RLWE answer decodes wrongly")?;
        Ok((timing, answers.remove(0)))
    };

    let rows: Vec<_> = slots.iter().copied().map(Row::Plain).collect();
    let (plain, answer) = one_core.install(|| scan(2, &rows, None))?;
    let (decoding, _) = one_core.install(|| best_of(5, width, || secret.decode(&answer)))?;

    // In pieces that stay in the cache, so that this is the transform's time and not the memory's.
    let mut pieces = slots.iter().flat_map(|record| record.chunks(64 << 10));
    let transform_all = || pieces.try_for_each(|piece| Transformed::new(piece).map(drop));
    let (transforming, ()) = one_core.install(|| best_of(1, read.bytes, transform_all))?;
    let records = slots.iter().copied().map(Transformed::new).collect::<Result<Vec<_>, _>>()?;
    let rows: Vec<_> = records.iter().map(|record| record.page(0, width)).collect();
    let (first, _) = one_core.install(|| scan(3, &rows, None))?;
    let common = &mut None;
    let (one, _) = one_core.install(|| scan(6, &rows, Some(common)))?;
    let (all, _) = scan(5, &rows, Some(common))?;

    one_core.install(|| lanes::rlwe_rounds(report, slots, &records, read))?;

    let all_cores = format!("RLWE scan, {} cores", rayon::current_num_threads());
    report.speed("RLWE scan", one).ratio(one / read, "plain reads").at_most(5.0);
    report.speed("RLWE scan, the first", first).ratio(first / read, "plain reads");
    report.speed(&all_cores, all).ratio(all / read, "plain reads");
    report.speed("RLWE scan, plain rows", plain).ratio(plain / read, "plain reads");
    report.label("").ratio(plain / transforming, "transforms").at_most(1.5);
    report.speed("RLWE transform", transforming);
    report.speed("RLWE query", querying);
    report.speed("RLWE decode", decoding);
    let expansion = answer.len() as f64 / width as f64;
    report.label("RLWE answer size").ratio(expansion, "bytes a byte").at_most(2.8);
    Ok(())
}

fn check(holds: bool, otherwise: &str) -> Fallible {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}
