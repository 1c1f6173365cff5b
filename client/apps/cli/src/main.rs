//! `tacet`: store files and read them privately.
//!
//! This crate is internal. Programs use `--json`, or `tacet-sdk`.

mod advice;
mod commands;
mod destination;
mod error;
mod graph;
mod output;
mod progress;
mod session;
mod typed;

use clap::Parser;
use commands::Command;
use error::Error;
use session::{Session, Settings};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples, against `tacet-node --dev`:
  tacet put report.pdf                  encrypt and store a file or folder, or its next version
  tacet ls                              list this account's files
  tacet get report.pdf -o copy.pdf      read it back; no miner learns which file
  tacet log report.pdf                  list its versions
  tacet audit report.pdf                have its miners prove that they hold it
  tacet rm report.pdf                   delete it
  tacet serve                           do all this from a web page, or with curl

`tacet COMMAND --help` has more.";

/// With the system's allocator, page faults on fresh buffers slow a read. This one uses huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The exit status of a process ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// Store files with staked miners, and read them back without any miner learning which.
#[derive(Parser)]
#[command(name = "tacet", version, after_help = EXAMPLES)]
struct Cli {
    #[command(flatten)]
    settings: Settings,

    #[command(subcommand)]
    command: Command,
}

#[tokio::main]
async fn main() -> ExitCode {
    let Cli { settings, command } = Cli::parse();
    let session = Session::new(settings);
    tokio::spawn(async {
        if tokio::signal::ctrl_c().await.is_ok() {
            destination::remove_partial_output();
            std::process::exit(INTERRUPTED);
        }
    });
    let outcome = command.run(&session).await;
    session.progress.clear();
    match outcome.and_then(|output| output.print(session.json())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tacet_common::to_stderr(format_args!("error: {error}"));
            if let Error::Sdk(error) = &error
                && let Some(hint) = advice::hint(error)
            {
                tacet_common::to_stderr(format_args!("hint: {hint}"));
            }
            ExitCode::FAILURE
        }
    }
}
