//! `tacet put`.

use super::name_of;
use crate::{
    Error,
    output::{Output, counted, merged},
    session::Session,
    units::{Size, Span, Tokens},
};
use serde_json::json;
use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read},
    path::PathBuf,
};
use tacet_sdk::{PoolId, PutOptions, Stored};

const EXAMPLES: &str = "\
Examples:
  tacet put report.pdf
  tacet put report.pdf --name 2026/report.pdf --pool 0
  tacet put paper.pdf --public --keep 5y
  tacet put backup.img --dry-run
  tar -c photos | tacet put - --name photos.tar

If a put is interrupted, run it again: it sends and pays only for what is lacking.";

/// How many records are listed in the text.
const SHOWN_RECORDS: usize = 4;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Put {
    /// The file to store, or - for standard input.
    path: PathBuf,

    /// The name to store it under. By default, the file's own.
    #[arg(long, allow_hyphen_values = true)]
    name: Option<OsString>,

    /// The pool to store it in. By default a replicated one, if any has room.
    #[arg(long, value_name = "ID")]
    pool: Option<PoolId>,

    /// Leave the name and content unencrypted, so that anyone can read them.
    #[arg(long)]
    public: bool,

    /// For how long to prepay it. `tacet rm` refunds what is left, and `tacet renew` adds more.
    #[arg(long, value_name = "TIME", default_value = "1y")]
    keep: Span,

    /// Show what it would cost, and store nothing.
    #[arg(long)]
    dry_run: bool,
}

impl Put {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (mut source, size) = self.open()?;
        let own_name = self.path.file_name().filter(|_| !self.is_stdin());
        let name = self.name.as_deref().or(own_name);
        let name = name_of(
            name.ok_or(Error::Usage("standard input has no name; give it one with --name"))?,
        )?;
        if let Some(size) = size {
            session.progress.expect(size);
        }
        let mut options = PutOptions::default();
        (options.pool, options.public, options.size) = (self.pool, self.public, size);
        options.keep = Some(self.keep.0);

        let (client, keys) = session.owner().await?;
        if self.dry_run {
            let measure = || io::copy(&mut source, &mut io::sink());
            let size = size
                .map_or_else(measure, Ok)
                .map_err(|error| Error::io("read", &self.path, error))?;
            options.size = Some(size);
            let quote = client.quote(&keys, options).await?;
            let (pool, cost) = (quote.pool, Tokens(quote.cost));
            let text = format!(
                "Keeping {name} ({}) in pool {pool} for {} would cost {cost:.6}",
                Size(size),
                self.keep
            );
            let json = json!({ "name": name, "size": size, "stored_bytes": quote.stored_bytes, "pool": pool, "cost": cost });
            return Ok(Output::new(&json, text));
        }
        let (stored, clock) =
            (client.put(&keys, &name, source, options).await?, client.clock().await?);
        let left = Span(clock.time(stored.expires.saturating_sub(clock.now)));
        Ok(Output::new(
            &merged(&stored, json!({ "cost": Tokens(stored.cost) })),
            describe(&stored, left),
        ))
    }

    fn is_stdin(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    fn open(&self) -> Result<(Box<dyn Read + Send>, Option<u64>), Error> {
        if self.is_stdin() {
            return Ok((Box::new(io::stdin()), None));
        }
        let unreadable = |error| Error::io("read", &self.path, error);
        let file = File::open(&self.path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        if metadata.is_dir() {
            return Err(Error::IsFolder(self.path.clone()));
        }
        Ok((Box::new(file), metadata.is_file().then_some(metadata.len())))
    }
}

fn describe(stored: &Stored, left: Span) -> String {
    let Stored { name, owner, pool, records, .. } = stored;
    let verb = if stored.unchanged { "Already stored:" } else { "Stored" };
    let secrecy = if stored.fid.is_some() { "public" } else { "encrypted" };
    let mut lines =
        vec![format!("{verb} {name} ({}, {secrecy}) in pool {pool}", Size(stored.size))];
    lines.push(format!("  kept for {left}, at a cost of {:.6}", Tokens(stored.cost)));
    lines.extend(records.iter().take(SHOWN_RECORDS).map(|record| {
        format!(
            "  shelf {}, index {}, verified in block {}",
            record.shelf, record.index, record.block
        )
    }));
    if records.len() > SHOWN_RECORDS {
        lines.push(format!("  and {}", counted(records.len() - SHOWN_RECORDS, "more record")));
    }
    if let Some(fid) = stored.fid {
        lines.push(format!("Anyone can get it by either of\n  {fid}\n  {owner}/{name}"));
    }
    lines.join("\n")
}
