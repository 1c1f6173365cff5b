//! `tacet put`.

use super::{name_for, source_at};
use crate::{
    Error,
    output::{Output, counted},
    session::Session,
    spending::Limits,
};
use std::{ffi::OsString, path::PathBuf};
use tacet_common::{
    json,
    units::{Size, Span},
};
use tacet_sdk::{Client, PoolId, PutOptions, Source, Stored};

const EXAMPLES: &str = "\
Examples:
  tacet put report.pdf
  tacet put report.pdf -m 'Add the figures'     its next version
  tacet put site/                               a folder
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
    /// The file or folder to store, or - for standard input.
    path: PathBuf,

    /// The name to store it under. By default, the file's own. A known name gets a new version.
    #[arg(long, allow_hyphen_values = true)]
    name: Option<OsString>,

    #[command(flatten)]
    storage: Storage,

    /// Why this version was made, for `tacet log`.
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,

    #[command(flatten)]
    limits: Limits,
}

#[derive(clap::Args)]
pub struct Placement {
    /// The pool to store it in. By default the nearest to its first record, among those with room, a
    /// fair price and sound audits.
    #[arg(long, value_name = "ID")]
    pub pool: Option<PoolId>,

    /// How many members that pool must have: 1, 4, 7, 10, 13 or 16. By default, more than 1.
    #[arg(long, value_name = "N", conflicts_with = "pool", value_parser = replicas)]
    pub replicas: Option<u32>,
}

fn replicas(text: &str) -> Result<u32, &'static str> {
    let count = crate::typed::number(text).ok().filter(|count| count % 3 == 1 && *count <= 16);
    count.ok_or("a pool has 1, 4, 7, 10, 13 or 16 members")
}

#[derive(clap::Args)]
pub struct Storage {
    #[command(flatten)]
    placement: Placement,

    /// Leave the name and content unencrypted, so that anyone can read them. Every version of a
    /// public file needs this.
    #[arg(long)]
    public: bool,

    /// For how long to prepay it. By default 1y, or as long as the file's other versions. `tacet rm`
    /// refunds what is left, and `tacet renew` adds more.
    #[arg(long, value_name = "TIME")]
    keep: Option<Span>,
}

impl Storage {
    pub fn options(&self) -> PutOptions {
        let mut options = PutOptions::default();
        (options.pool, options.replicas) = (self.placement.pool, self.placement.replicas);
        (options.public, options.keep) = (self.public, self.keep.map(|keep| keep.0));
        options
    }
}

impl Put {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let source = source_at(&self.path)?;
        let name = name_for(self.name, matches!(source, Source::Path(_)).then_some(&self.path))?;
        let mut options = self.storage.options();
        options.message = self.message.unwrap_or_default();

        let (client, keys) = session.spender(self.limits).await?;
        if self.limits.dry_run {
            let quote = client.quote(&keys, &name, source, options).await?;
            self.limits.check(quote.full_cost)?;
            let (size, stored, term) = (
                Size(quote.size),
                Size(quote.stored_bytes),
                client.clock().await?.time(quote.blocks),
            );
            let text = format!(
                "Would keep {name} ({size}, stored in {stored}) in pool {} for {}",
                quote.pool,
                Span(term)
            );
            return Ok(Output::new(&json::quote(&name, &quote), text).quoting(quote.full_cost));
        }
        let stored = client.put(&keys, &name, source, options).await?;
        report(client, "Stored", &stored).await
    }
}

/// The output for a version that a command has added, or that was already stored.
pub async fn report(client: &Client, verb: &str, stored: &Stored) -> Result<Output, Error> {
    let left = Span::until(stored.expires, &client.clock().await?);
    Ok(Output::new(stored, describe(verb, stored, left)))
}

fn describe(verb: &str, stored: &Stored, left: Span) -> String {
    let Stored { name, owner, pool, records, version, .. } = stored;
    if stored.unchanged {
        return format!(
            "Unchanged: version {version} of {name} has this already, so nothing was stored. It is kept for {left}."
        );
    }
    let secrecy = if stored.fid.is_some() { "public" } else { "encrypted" };
    let (size, kept) = (Size(stored.size), Size(stored.stored_bytes));
    let mut lines = vec![
        format!("{verb} {name} (version {version}, {size}, {secrecy}) in pool {pool}"),
        format!("  {kept} added, kept for {left}"),
    ];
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
