//! `tacet ls`.

use crate::{
    Error,
    output::{Output, counted, table},
    session::Session,
};
use std::time::Duration;
use tacet_common::units::{Size, Span};
use tacet_sdk::{Clock, FileInfo, FileState, split_version};

/// How long before a file expires `ls` starts to warn.
const NOTICE: Duration = Duration::from_secs(30 * 24 * 3600);

const EXAMPLES: &str = "\
Examples:
  tacet ls
  tacet ls --json | jq -r '.[].name'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Ls {}

impl Ls {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (client, keys) = session.owner().await?;
        let listing = client.list(&keys).await?;
        if listing.unfinished_bytes > 0 {
            session.warn(format_args!(
                "{} of this account's records belong to no file. Run an interrupted put again to \
                 finish it, or `tacet rm --unfinished` to delete them.",
                Size(listing.unfinished_bytes)
            ));
        }
        if listing.newer_files > 0 {
            session.warn(format_args!(
                "this leaves out {} that a later release has stored. Upgrade tacet.",
                counted(listing.newer_files, "file")
            ));
        }
        for file in &listing.files {
            let name = &file.name;
            match (file.state, time_left(file, &listing.clock)) {
                (FileState::Lost, _) => session.warn(format_args!(
                    "`{name}` is gone: pool {} was lost. This account was refunded and compensated.",
                    file.pool
                )),
                (_, Some(left)) if left.0 < NOTICE => {
                    session.warn(format_args!("`{name}` expires in {left}. Keep it with `tacet renew`."));
                }
                _ => {}
            }
        }
        twins(&listing.files).into_iter().for_each(|warning| session.warn(warning));
        let text = if listing.files.is_empty() {
            format!("Account {} has no files. Store one with `tacet put PATH`.", keys.address())
        } else {
            let rows = listing.files.iter().map(|file| row(file, &listing.clock));
            table(
                ["SIZE", "VERSION", "POOL", "ACCESS", "EXPIRES", "POOL LAST PROVED", "NAME"],
                rows,
            )
        };
        Ok(Output::new(&listing.files, text))
    }
}

/// A warning for each name that also spells another file, or a version of one. `files` are sorted by name.
fn twins(files: &[FileInfo]) -> Vec<String> {
    let namesakes =
        files.array_windows().filter(|[one, next]| one.name == next.name).map(|[one, next]| {
            let (private, public) =
                if one.public { (&next.id, &one.id) } else { (&one.id, &next.id) };
            format!(
                "two files are called `{}`: {private} is private, and {public} is public",
                one.name
            )
        });
    let hiding = files.iter().filter_map(|file| {
        let (stem, number) = split_version(file.name.as_bytes());
        let other =
            &files[files.binary_search_by_key(&stem, |other| other.name.as_bytes()).ok()?];
        Some(format!(
            "`{}` is a file of its own, so version {1} of `{2}` is {3}@{1}",
            file.name, number?, other.name, other.id
        ))
    });
    namesakes.chain(hiding).collect()
}

fn time_left(file: &FileInfo, clock: &Clock) -> Option<Span> {
    Some(Span::until(file.expires?, clock))
}

pub fn row(file: &FileInfo, clock: &Clock) -> [String; 7] {
    let gone = if file.state == FileState::Lost { "LOST" } else { "EXPIRED" };
    let ago = |block| format!("{} ago", Span(clock.time(clock.now.saturating_sub(block))));
    [
        file.size.map_or("-".into(), |size| Size(size).to_string()),
        file.version.to_string(),
        file.pool.to_string(),
        if file.public { "public" } else { "private" }.into(),
        time_left(file, clock).map_or(gone.into(), |left| format!("in {left}")),
        file.proved.map_or("-".into(), ago),
        file.name.to_string(),
    ]
}
