//! `tacet put`.

use super::{name_for, name_of, readers, source_at};
use crate::{
    Error,
    output::{Output, counted},
    session::Session,
    spending::Limits,
};
use serde_json::Value;
use std::{
    ffi::OsString,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};
use tacet_common::{
    json,
    units::{Size, Span},
};
use tacet_sdk::{
    Client, Format, Input, Name, Omissions, PoolId, Printable, PutOptions, Selection, Source,
    Stored,
};

const EXAMPLES: &str = "\
Examples:
  tacet put report.pdf
  tacet put report.pdf -m 'Add the figures'     its next version
  tacet put site/                               a folder
  tacet put site/ --exclude '*.log' --exclude node_modules/
  tacet put docs photos notes.txt --name home   one folder that holds these three
  tacet put report.pdf --name 2026/report.pdf --pool 0
  tacet put paper.pdf --public --keep 5y
  tacet put backup.img --dry-run
  tar -c photos | tacet put - --name photos.tar

If a put is interrupted, run it again: it sends and pays only for what is lacking.

A .tacetignore file in any folder excludes as a .gitignore does. If entries of a folder cannot be
read, or change meanwhile, the rest is stored, they are named, and the exit status is 3.";

/// How many records are listed in the text.
const SHOWN_RECORDS: usize = 4;

/// How many unread or changed entries are named on standard error.
const SHOWN_FAULTS: usize = 20;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Put {
    /// The file or folder to store, or - for standard input. Several are stored as one folder, which
    /// needs --name.
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Leave out what this matches, whatever .tacetignore files say. It is written as a line of a
    /// .gitignore at the top of what is stored, and may be repeated.
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,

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

    /// The content format: 1 is read whole, by every release, and 2 by the part. By default 2 for a
    /// private folder, and for anything large.
    #[arg(long, value_name = "1|2", value_parser = format)]
    format: Option<Format>,
}

fn format(text: &str) -> Result<Format, &'static str> {
    match crate::typed::number(text) {
        Ok(1) => Ok(Format::Stream),
        Ok(2u8) => Ok(Format::Frames),
        _ => Err("the content formats are 1 and 2"),
    }
}

impl Storage {
    pub fn options(&self) -> PutOptions {
        let mut options = PutOptions::default();
        (options.pool, options.replicas) = (self.placement.pool, self.placement.replicas);
        (options.public, options.keep) = (self.public, self.keep.map(|keep| keep.0));
        options.format = self.format;
        options
    }
}

impl Put {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (input, name) = self.input()?;
        let mut options = self.storage.options();
        (options.message, options.allow_incomplete) = (self.message.unwrap_or_default(), true);

        let (client, keys) = session.spender(self.limits).await?;
        let staged = client.stage(&keys, &name, input, &options).await?;
        let early = fault_lines(&staged.omissions());
        early.iter().for_each(|line| session.warn(line));
        // Otherwise `log` would show a whole backup, from which those entries were deleted.
        if let (unread @ 1.., "") = (staged.omissions().unread.len(), options.message.as_str()) {
            options.message = format!("Incomplete: {unread} could not be read");
        }
        if self.limits.dry_run {
            let quote = client.quote_staged(&keys, &name, &staged, &options).await?;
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
            let output = Output::new(&json::quote(&name, &quote), text);
            return Ok(with_omissions(output, &staged.omissions()).quoting(quote.full_cost));
        }
        let stored = client.put_staged(&keys, &name, &staged, &options).await?;
        let omissions = staged.omissions();
        let late = fault_lines(&omissions).into_iter().filter(|line| !early.contains(line));
        late.for_each(|line| session.warn(&line));
        let output = report(client, "Stored", &stored).await?;
        Ok(with_omissions(readers::tell(session, client, &stored, output).await, &omissions))
    }

    /// What to read, and the name to store it under.
    fn input(&self) -> Result<(Input, Name), Error> {
        let [path] = &self.paths[..] else {
            if self.paths.iter().any(|path| path.as_os_str() == "-") {
                return Err(Error::Usage(
                    "standard input cannot be one of several paths; store it alone, or write ./- \
                     for a file of that name",
                ));
            }
            let name = self.name.as_deref().ok_or(Error::Usage(
                "several paths are stored as one folder, which has no name; give it one with --name",
            ))?;
            let selection = Selection::several(&self.paths, &self.exclude)?;
            return Ok((Input::Selection(selection), name_of(name)?));
        };
        let source = source_at(path)?;
        let named = matches!(source, Source::Path(_)).then_some(path.as_path());
        let input = if named.is_some_and(Path::is_dir) {
            Input::Selection(Selection::folder(path, &self.exclude)?)
        } else if self.exclude.is_empty() {
            Input::Source(source)
        } else {
            return Err(Error::Usage(
                "--exclude chooses among the entries of a folder, and a single file or a stream \
                 has none; leave it out, or name a folder",
            ));
        };
        Ok((input, name_for(self.name.clone(), named)?))
    }
}

/// Names the first entries that could not be read or that changed, and counts the rest.
fn fault_lines(Omissions { unread, changed, .. }: &Omissions) -> Vec<String> {
    let left_out = unread.iter().map(|(path, cause)| format!("{path:?} was left out: {cause}"));
    let resized = changed
        .iter()
        .map(|path| format!("{path:?} changed meanwhile, and is taken as it was read"));
    let mut lines = Vec::from_iter(left_out.chain(resized).take(SHOWN_FAULTS));
    let more = unread.len() + changed.len() - lines.len();
    if more > 0 {
        lines.push(format!("and {more} more could not be read, or changed. --json lists them all"));
    }
    lines
}

fn with_omissions(output: Output, omissions: &Omissions) -> Output {
    fn shown(path: &Path) -> Printable<'_> {
        Printable(path.as_os_str().as_bytes())
    }
    let Omissions { excluded, unread, changed, .. } = omissions;
    let is_incomplete = !unread.is_empty() || !changed.is_empty();
    let line = is_incomplete.then(|| {
        let (unread, changed) = (unread.len(), changed.len());
        format!("Incomplete: {unread} could not be read, and {changed} changed meanwhile.")
    });
    let unread: Vec<Value> = unread
        .iter()
        .map(|(path, cause)| serde_json::json!({ "path": shown(path), "error": cause }))
        .collect();
    let changed = Vec::from_iter(changed.iter().map(|path| shown(path)));
    let fields = serde_json::json!({ "unread": unread, "changed_meanwhile": changed });
    output.excluding(*excluded).noting(fields, line).incomplete(is_incomplete)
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::ExitCode;

    #[test]
    fn a_changed_file_is_named_and_is_enough_for_status_3() {
        let status =
            |omissions: &Omissions| with_omissions(Output::new(&(), ""), omissions).status();
        let mut omissions = Omissions { excluded: 1, ..Omissions::default() };
        assert_eq!(status(&omissions), ExitCode::SUCCESS);
        omissions.changed.push("app.log".into());
        assert_eq!(status(&omissions), ExitCode::from(3));
        assert!(fault_lines(&omissions)[0].starts_with("\"app.log\" changed"));
    }
}
