//! `tacet`: store files and read them privately.
//!
//! This crate is internal. Programs use `--json`, or `tacet-sdk`.

mod advice;
mod closed;
mod commands;
mod destination;
mod error;
mod graph;
mod output;
mod passphrase;
mod progress;
mod session;
mod signals;
mod spending;
mod staging;
mod terminal;
mod typed;

use clap::Parser;
use commands::Command;
use error::Error;
use output::Output;
use session::{Session, Settings};
use std::{io, process::ExitCode};
use tacet_common::to_stderr;

const EXAMPLES: &str = "\
Examples, against `tacet-node --dev`:
  tacet put report.pdf                  encrypt and store a file or folder, or its next version
  tacet ls                              list this account's files
  tacet get report.pdf -o copy.pdf      read it back; no miner learns which file
  tacet site OWNER/manual               browse a folder; no miner learns which pages
  tacet log report.pdf                  list its versions
  tacet audit report.pdf                have its miners prove that they hold it
  tacet rm report.pdf                   delete it
  tacet serve                           do all this from a web page, or with curl
  tacet s3                              give rclone, restic and the like an S3 endpoint

`tacet COMMAND --help` has more.";

/// With the system's allocator, page faults on fresh buffers slow a read. This one uses huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Store files with staked miners, and read them back without any miner learning which.
#[derive(Parser)]
#[command(name = "tacet", version, after_help = EXAMPLES)]
struct Cli {
    #[command(flatten)]
    settings: Settings,

    #[command(subcommand)]
    command: Command,
}

fn main() -> io::Result<ExitCode> {
    let Cli { settings, command } = Cli::try_parse().unwrap_or_else(|error| typed::refuse(&error));
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    if let Command::S3(_) = command {
        runtime.max_blocking_threads(tacet_s3::BLOCKING_THREADS);
    }
    Ok(runtime.enable_all().build()?.block_on(run(command, Session::new(settings))))
}

async fn run(command: Command, session: Session) -> ExitCode {
    signals::clean_up_before_exit();
    let outcome = match command.run(&session).await {
        Ok(output) => Ok(output.with_cost(session.spent().await)),
        Err(Error::Sdk(tacet_sdk::Error::DryRun(cost))) => Ok(Output::quote(cost)),
        Err(error) => Err(error),
    };
    session.progress.clear();
    let printed = outcome.and_then(|output| {
        let status = output.status();
        output.print(session.json()).map(|()| status)
    });
    match printed {
        Ok(status) => status,
        Err(error) => {
            let message = typed::without_secrets(&error).unwrap_or_else(|| error.to_string());
            to_stderr(format_args!("error: {message}"));
            if let Error::Sdk(error) = &error
                && let Some(hint) = advice::hint(error)
            {
                to_stderr(format_args!("hint: {hint}"));
            }
            if let Some(cost) = session.unaffordable().await {
                to_stderr(format_args!("It needs {}.", spending::describe(cost)));
            }
            if let Some(cost) = session.spent().await.filter(|cost| cost.total() > 0) {
                to_stderr(format_args!("Before that, it paid {}.", spending::describe(cost)));
            }
            ExitCode::FAILURE
        }
    }
}
