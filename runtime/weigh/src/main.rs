//! Runs the runtime's benchmarks, and writes each pallet's weights. `scripts/weigh` calls it.

mod fit;
mod host;
mod source;

use clap::Parser;
use fit::Cost;
use frame_benchmarking::{BenchmarkList, BenchmarkMetadata, BenchmarkResult};
use host::Host;
use std::{collections::BTreeMap, fs, path::PathBuf, process::ExitCode};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A benchmark named `prove_when_deleting` is another case of `prove`, which must cover both.
const CASE_MARK: &str = "_when_";

/// Runs the runtime's benchmarks, and writes each pallet's weights.
#[derive(Parser)]
struct Args {
    /// The runtime, built with the feature `runtime-benchmarks`.
    wasm: PathBuf,
    /// The folder of pallets whose `weights.rs` are written.
    pallets: PathBuf,
    /// Weigh this pallet alone, such as `audits`.
    #[arg(long)]
    only: Option<String>,
    /// At how many values a component is measured.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(2..=100))]
    steps: u32,
    /// How often each is measured. The median counts.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
}

fn main() -> ExitCode {
    match weigh(&Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn weigh(args: &Args) -> Result<()> {
    let wasm = fs::read(&args.wasm).map_err(|error| format!("{}: {error}", args.wasm.display()))?;
    let host = Host::new(wasm);
    let mut pallets = host.list()?;
    if let Some(only) = &args.only {
        pallets.retain(|pallet| pallet.pallet == only.as_bytes());
        if pallets.is_empty() {
            return Err(format!("no pallet named {only} has benchmarks").into());
        }
    }

    println!("{:<46}{:>6}{:>11}{:>7}{:>7}{:>11}", "", "n", "CPU ms", "reads", "writes", "total ms");
    for pallet in &pallets {
        let folder = str::from_utf8(&pallet.pallet)?;
        let mut costs = BTreeMap::<_, Cost>::new();
        for benchmark in &pallet.benchmarks {
            let name = str::from_utf8(&benchmark.name)?;
            let results = measure(&host, pallet, benchmark, args)
                .map_err(|error| format!("{folder}::{name}: {error}"))?;
            results.iter().for_each(|result| print_row(&format!("{folder}::{name}"), result));
            let function = name.split_once(CASE_MARK).map_or(name, |(function, _)| function);
            costs.entry(function).or_default().cover(&Cost::fit(&results)?);
        }
        let path = args.pallets.join(folder).join("src/weights.rs");
        let rewrite =
            || Ok(fs::write(&path, source::render(&fs::read_to_string(&path)?, &costs)?)?);
        let written: Result<()> = rewrite();
        written.map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(())
}

/// The median run at each step, by rising component.
fn measure(
    host: &Host,
    pallet: &BenchmarkList,
    benchmark: &BenchmarkMetadata,
    args: &Args,
) -> Result<Vec<BenchmarkResult>> {
    let (steps, repeats) = match benchmark.components[..] {
        // These are short, so they vary more and cost little to repeat.
        [] => (vec![vec![]], args.repeats.saturating_mul(3)),
        [(name, low, high)] => {
            let at = |step| vec![(name, low + (high - low) * step / (args.steps - 1))];
            ((0..args.steps).map(at).collect(), args.repeats)
        }
        _ => return Err("only one component can be fitted".into()),
    };
    let median = |components| {
        let mut runs = host.run(pallet, &benchmark.name, components, repeats)?;
        runs.sort_by_key(|run| run.extrinsic_time);
        Ok(runs.get(runs.len() / 2).ok_or("it was skipped")?.clone())
    };
    steps.into_iter().map(median).collect()
}

fn print_row(name: &str, result: &BenchmarkResult) {
    let BenchmarkResult { reads, writes, extrinsic_time, .. } = *result;
    let n = result.components.first().map_or_else(String::new, |(_, n)| n.to_string());
    let storage = frame_support::weights::constants::ParityDbWeight::get()
        .reads_writes(reads.into(), writes.into());
    let cpu = extrinsic_time as f64 / 1e6;
    let total = cpu + storage.ref_time() as f64 / 1e9;
    println!("{name:<46}{n:>6}{cpu:>11.2}{reads:>7}{writes:>7}{total:>11.2}");
}
