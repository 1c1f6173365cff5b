//! `tacet get`.

use super::name_of;
use crate::{
    Error,
    destination::{Destination, folder_to_update},
    output::{Output, company},
    session::Session,
    typed::{Tidied, number},
};
use serde_json::json;
use std::{
    ffi::{OsStr, OsString},
    os::unix::ffi::{OsStrExt, OsStringExt},
    path::{Path, PathBuf},
    time::Instant,
};
use tacet_common::{listed, units::Size};
use tacet_sdk::{
    ByteRange, GetOptions, Leftover, Located, MinerId, Part, Partial, PoolId, ReadReport,
    UpdateOptions, Updated, Via,
};

const EXAMPLES: &str = "\
Examples:
  tacet get report.pdf                       into ./report.pdf, unless that exists
  tacet get report.pdf@2 -o old.pdf --via pir
  tacet get report.pdf --min-crowd 100       hidden among at least 100 files, or not at all
  tacet get report.pdf@2026-03-01            as it was at the end of that day, in UTC
  tacet get site --path css/main.css         one file or folder of a tree
  tacet get site --path css --path js        a folder with only those
  tacet get disk.img --range 0-511 -o boot   its first 512 bytes
  tacet get site --update -o site --delete   bring an existing folder to that version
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
    /// folder, unless --update is given.
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    /// Write only this file or folder of a tree. No miner learns which. Given
    /// several times, it makes a folder with those paths in their places.
    #[arg(long = "path", value_name = "PATH", allow_hyphen_values = true)]
    paths: Vec<OsString>,

    /// Write only these bytes of a file, counted from 0 and with the last included. FIRST- goes on to
    /// the end, and -COUNT takes the last bytes. No miner learns which.
    #[arg(long, value_name = "FIRST-LAST", allow_hyphen_values = true)]
    #[arg(value_parser = number::<ByteRange>)]
    range: Option<ByteRange>,

    /// Bring the folder that -o names to this version, and write only what differs. Local edits to
    /// stored paths are overwritten.
    #[arg(long, requires = "output", conflicts_with = "range")]
    update: bool,

    /// With --update, also remove what this version does not have, but never a key or Tacet's home.
    #[arg(long, requires = "update")]
    delete: bool,

    #[command(flatten)]
    reading: Reading,
}

/// The options of a command that reads its `target`.
#[derive(clap::Args)]
pub struct Reading {
    /// How to read. By default, whichever way moves fewer bytes. Each hides which file is read.
    #[arg(long, value_enum, ignore_case = true, requires = "target")]
    #[arg(value_parser = Tidied(clap::value_parser!(Way)))]
    via: Option<Way>,

    /// Pad the read until at least N files are read alike, or else refuse it. That can take as much as
    /// all of the pool.
    #[arg(long, value_name = "N", requires = "target", value_parser = number::<usize>)]
    min_crowd: Option<usize>,

    /// Look only in this pool, and sync all of its table.
    #[arg(long, value_name = "ID", requires = "target")]
    pool: Option<PoolId>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Way {
    /// Private information retrieval.
    Pir,
    /// The same from one miner, which stays private even if a pool's members are one party.
    Rlwe,
    /// Download every record of each shelf that the file is on.
    Shelf,
}

impl From<Way> for tacet_sdk::Way {
    fn from(way: Way) -> Self {
        match way {
            Way::Pir => Self::Pir,
            Way::Rlwe => Self::Rlwe,
            Way::Shelf => Self::Shelf,
        }
    }
}

impl Reading {
    pub fn options(&self) -> GetOptions {
        let mut options = GetOptions::default();
        options.pool = self.pool;
        options.min_crowd = self.min_crowd.unwrap_or(0);
        options.via = self.via.map(Into::into);
        options
    }
}

impl Get {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        match &self.output {
            Some(folder) if self.update => self.update(folder, session).await,
            _ => self.write(session).await,
        }
    }

    async fn write(self, session: &Session) -> Result<Output, Error> {
        let (start, target) = (Instant::now(), name_of(&self.target)?);
        let paths = self.paths.into_iter().map(OsString::into_vec).collect();
        let part = Part { paths, range: self.range };
        if part.range.is_some() && part.paths.len() > 1 {
            return Err(Error::Usage("--range takes bytes of one file; give one --path at most"));
        }
        let destination = Destination::beside_result(self.output, session)?;

        let (client, keys) = session.reader_of(&[&target]).await?;
        let (client, partial) = client.resuming(&format!("{part:?}"));
        let found = client.locate(keys.as_ref(), &target, self.reading.options()).await?;
        check(&found, &part, &destination)?;
        let restore = async {
            let download = found.fetch_part(&part).await?;
            session.progress.clear();
            let (report, mut item) = (download.report().clone(), download.into_item());
            Ok((report, destination.write_and_describe(&mut item)?))
        };
        let (report, place) = settle(&partial, restore.await, session)?;
        Ok(summary(&report, &place, start).on_stderr(destination.is_stdout()))
    }

    async fn update(&self, folder: &Path, session: &Session) -> Result<Output, Error> {
        let (start, target) = (Instant::now(), name_of(&self.target)?);
        let path = match &self.paths[..] {
            [] => &[][..],
            [path] => path.as_bytes(),
            _ => return Err(Error::Usage("--update takes one folder; give one --path at most")),
        };
        let purpose = format!("{path:?} into {folder:?}");
        let folder = folder_to_update(folder)?;

        let (client, keys) = session.reader_of(&[&target]).await?;
        let (client, partial) = client.resuming(&purpose);
        let found = client.locate(keys.as_ref(), &target, self.reading.options()).await?;
        let outcome = found.update(path, &folder, UpdateOptions { delete: self.delete }).await;
        let (report, updated) = settle(&partial, outcome.map_err(Error::from), session)?;
        session.progress.clear();

        let Updated { written, mended, unchanged, removed, kept } = updated;
        for path in &kept {
            session.warn(format_args!(
                "{path:?} was not removed: it has, or may have, a key, a phrase or Tacet's private data"
            ));
        }
        let kept = Vec::from_iter(kept.iter().map(|path| path.to_string_lossy()));
        let fields = json!({
            "written": written, "mended": mended, "unchanged": unchanged, "removed": removed,
            "kept": kept,
        });
        let line = format!(
            "  {written} written, {mended} mended, {unchanged} unchanged, {removed} removed"
        );
        Ok(summary(&report, &format!(" into {folder:?}"), start).noting(fields, Some(line)))
    }
}

/// Removes what the read has kept in the home, unless the same command can go on from that.
fn settle<T>(partial: &Partial, outcome: Result<T, Error>, session: &Session) -> Result<T, Error> {
    let leftover = match &outcome {
        Ok(_) => {
            partial.remove();
            None
        }
        Err(Error::Sdk(error)) => partial.after_failure(Some(error)),
        Err(_) => partial.after_failure(None),
    };
    match (leftover, outcome) {
        (Some(Leftover::Suspect), Err(error)) => {
            let message = error.to_string();
            Err(Error::SuspectResume(message.lines().next().unwrap_or_default().into()))
        }
        (Some(Leftover::Kept(path)), outcome) => {
            session.warn(format_args!(
                "what was fetched is kept in {path:?} for a week. The same command goes on from there"
            ));
            outcome
        }
        (_, outcome) => outcome,
    }
}

fn summary(report: &ReadReport, place: &str, start: Instant) -> Output {
    let seconds = start.elapsed().as_secs_f64();
    let version = report.version.map_or(String::new(), |version| format!("version {version}, "));
    let headline =
        format!("Read {} ({version}{}){place} in {seconds:.2} s", report.name, Size(report.size));
    Output::new(report, headline + &details(report))
}

/// Fails now, and not after the download, for what can be told without the content.
fn check(found: &Located<'_>, part: &Part, destination: &Destination) -> Result<(), Error> {
    let (name, is_tree) = (found.name(), found.is_tree());
    match &part.paths[..] {
        [_, ..] if !is_tree => Err(tacet_sdk::Error::NotTree(name).into()),
        // A path such as `.` has no name, and is the whole tree.
        [path] if Path::new(OsStr::from_bytes(path)).file_name().is_some() => {
            destination.check_part(path)
        }
        _ if is_tree && part.range.is_some() => Err(tacet_sdk::Error::RangeOfFolder(name).into()),
        _ => destination.check(&name, is_tree),
    }
}

fn details(report: &ReadReport) -> String {
    let how = match report.via {
        Via::Rlwe => "by RLWE PIR",
        Via::Shamir => "by Shamir-shared PIR",
        _ => "by downloading whole shelves",
    };
    let mut text = format!(
        "\n  from pool {} {how}, hidden among {}\n  sent {}, received {}",
        report.pool,
        company(report.crowd, report.hidden_among),
        Size(report.sent_bytes),
        Size(report.received_bytes),
    );
    if report.resumed_bytes > 0 {
        text += &format!("\n  resumed with {} from an earlier read", Size(report.resumed_bytes));
    }
    text + &miners_line("lied", &report.liars) + &miners_line("silent", &report.silent)
}

/// A line that names the miners with one kind of fault, if there are any.
pub fn miners_line(fault: &str, miners: &[MinerId]) -> String {
    if miners.is_empty() {
        return String::new();
    }
    format!("\n  {fault}: {}", listed(miners.iter().map(|id| format!("miner {id}"))))
}
