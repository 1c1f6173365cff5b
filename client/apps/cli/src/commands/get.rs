//! `tacet get`.

use super::name_of;
use crate::{
    Error,
    destination::Destination,
    output::{Output, counted, listed},
    session::Session,
    typed::Tidied,
    units::Size,
};
use std::{ffi::OsString, os::unix::ffi::OsStrExt, path::PathBuf, time::Instant};
use tacet_sdk::{GetOptions, MinerId, PoolId, ReadReport, Via};

const EXAMPLES: &str = "\
Examples:
  tacet get report.pdf                       into ./report.pdf, unless that exists
  tacet get report.pdf@2 -o old.pdf --via pir
  tacet get site --path css/main.css         one file or folder of a tree
  tacet get photos.tar -o - | tar -x
  tacet get 5Grwva...GKutQY/paper.pdf        a public file, by its owner and name
  tacet get bafkr4i... -o paper.pdf          a public file, by its FID
  tacet get tacet:ae...                      a share link
  tacet get -o out -- -n                     a name that begins with a dash";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Get {
    /// One of this account's files, anyone's public file, or a share link.
    #[arg(value_name = "[OWNER/]NAME[@VERSION]|FID|LINK")]
    target: OsString,

    /// Where to write it: a file, a folder, or - for standard output. A tree goes to a new or empty
    /// folder.
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    /// Write only this file or folder of a tree. All of it is read, so no miner learns which.
    #[arg(long, value_name = "PATH", allow_hyphen_values = true)]
    path: Option<OsString>,

    /// How to read. By default, whichever way moves fewer bytes. Both hide which file is read.
    #[arg(long, value_enum, ignore_case = true)]
    #[arg(value_parser = Tidied(clap::value_parser!(Way)))]
    via: Option<Way>,

    /// Look only in this pool, and sync no other's table.
    #[arg(long, value_name = "ID")]
    pool: Option<PoolId>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Way {
    /// Private information retrieval.
    Pir,
    /// Download every record of each shelf that the file is on.
    Shelf,
}

pub fn options(pool: Option<PoolId>, via: Option<Way>) -> GetOptions {
    let mut options = GetOptions::default();
    options.pool = pool;
    options.via = via.map(|way| match way {
        Way::Pir => tacet_sdk::Way::Pir,
        Way::Shelf => tacet_sdk::Way::Shelf,
    });
    options
}

/// Where `-o` says to write.
pub fn destination_of(session: &Session, output: Option<PathBuf>) -> Result<Destination, Error> {
    let destination = Destination::new(output)?;
    if destination.is_stdout() && session.json() {
        return Err(Error::Usage("--json and `-o -` both want standard output; give -o FILE"));
    }
    Ok(destination)
}

impl Get {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (start, target) = (Instant::now(), name_of(&self.target)?);
        let destination = destination_of(session, self.output)?;

        let (client, keys) = session.reader().await?;
        let download = client.get(keys.as_ref(), &target, options(self.pool, self.via)).await?;
        session.progress.clear();
        let (report, mut item) = (&download.report().clone(), download.into_item());
        if let Some(path) = &self.path {
            item = item.select(path.as_bytes())?;
        }
        let written_to = destination.write(&mut item)?;

        if report.hidden_among == 1 {
            session.warn(
                "no other version's read looks like this one, so miners can tell which it was",
            );
        }
        let place = written_to.map_or(String::new(), |path| format!(" into {path:?}"));
        let seconds = start.elapsed().as_secs_f64();
        let version =
            report.version.map_or(String::new(), |version| format!("version {version}, "));
        let headline = format!(
            "Read {} ({version}{}){place} in {seconds:.2} s",
            report.name,
            Size(report.size)
        );
        Ok(Output::new(report, headline + &details(report)).aside(destination.is_stdout()))
    }
}

fn details(report: &ReadReport) -> String {
    let how = match report.via {
        Via::Rlwe => "by RLWE PIR",
        Via::Shamir => "by Shamir-shared PIR",
        _ => "by downloading whole shelves",
    };
    let text = format!(
        "\n  from pool {} {how}, hidden among {}\n  sent {}, received {}",
        report.pool,
        counted(report.hidden_among, "version"),
        Size(report.sent_bytes),
        Size(report.received_bytes),
    );
    text + &blamed(&[("lied", &report.liars), ("silent", &report.silent)])
}

/// A line for each kind of failure that some miners had.
pub fn blamed(kinds: &[(&str, &Vec<MinerId>)]) -> String {
    let line = |(what, miners): &(&str, &Vec<MinerId>)| {
        format!("\n  {what}: {}", listed(miners.iter().map(|id| format!("miner {id}"))))
    };
    kinds.iter().filter(|(_, miners)| !miners.is_empty()).map(line).collect()
}
