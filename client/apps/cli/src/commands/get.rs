//! `tacet get`.

use super::name_of;
use crate::{
    Error,
    destination::Destination,
    output::{Output, counted},
    session::Session,
    typed::Tidied,
};
use std::{
    ffi::OsString,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    time::Instant,
};
use tacet_common::{listed, units::Size};
use tacet_sdk::{GetOptions, MinerId, PoolId, ReadReport, Via};

const EXAMPLES: &str = "\
Examples:
  tacet get report.pdf                       into ./report.pdf, unless that exists
  tacet get report.pdf@2 -o old.pdf --via pir
  tacet get site --path css/main.css         one file or folder of a tree
  tacet get photos.tar -o - | tar -x
  tacet get 5Grwva...GKutQY/paper.pdf        a public file, by its owner and name
  tacet get bafkr4i... -o paper.pdf          a public file, by its FID
  tacet get id:9f86d0...@1                   by the id that `tacet ls --json` gives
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

    /// How to read. By default, whichever way moves fewer bytes. Each hides which file is read.
    #[arg(long, value_enum, ignore_case = true)]
    #[arg(value_parser = Tidied(clap::value_parser!(Way)))]
    via: Option<Way>,

    /// Look only in this pool, and sync no other's table.
    #[arg(long, value_name = "ID")]
    pool: Option<PoolId>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Way {
    /// Private information retrieval.
    Pir,
    /// The same from one miner, which stays private even if a pool's members are one party.
    Rlwe,
    /// Download every record of each shelf that the file is on.
    Shelf,
}

impl Get {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (start, target) = (Instant::now(), name_of(&self.target)?);
        let destination = Destination::beside_result(self.output, session)?;
        let mut options = GetOptions::default();
        options.pool = self.pool;
        options.via = self.via.map(|way| match way {
            Way::Pir => tacet_sdk::Way::Pir,
            Way::Rlwe => tacet_sdk::Way::Rlwe,
            Way::Shelf => tacet_sdk::Way::Shelf,
        });

        let (client, keys) = session.reader().await?;
        let found = client.locate(keys.as_ref(), &target, options).await?;
        match &self.path {
            None => destination.check(&found.name(), found.is_tree())?,
            Some(_) if !found.is_tree() => {
                return Err(tacet_sdk::Error::NotTree(found.name()).into());
            }
            // A path such as `.` is the whole tree.
            Some(path) if Path::new(path).file_name().is_none() => {
                destination.check(&found.name(), true)?
            }
            Some(path) => destination.check_part(path.as_bytes())?,
        }
        let download = found.fetch().await?;
        session.progress.clear();
        let (report, mut item) = (&download.report().clone(), download.into_item());
        if let Some(path) = &self.path {
            item = item.select(path.as_bytes())?;
        }
        let place = destination.write_and_describe(&mut item)?;

        if report.hidden_among == 1 {
            session.warn(
                "no other version's read looks like this one, so miners can tell which it was",
            );
        }

        let seconds = start.elapsed().as_secs_f64();
        let version =
            report.version.map_or(String::new(), |version| format!("version {version}, "));
        let headline = format!(
            "Read {} ({version}{}){place} in {seconds:.2} s",
            report.name,
            Size(report.size)
        );
        Ok(Output::new(report, headline + &details(report)).on_stderr(destination.is_stdout()))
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
    text + &miners_line("lied", &report.liars) + &miners_line("silent", &report.silent)
}

/// A line that names the miners with one kind of fault, if there are any.
pub fn miners_line(fault: &str, miners: &[MinerId]) -> String {
    if miners.is_empty() {
        return String::new();
    }
    format!("\n  {fault}: {}", listed(miners.iter().map(|id| format!("miner {id}"))))
}
