//! `tacet ls`.

use super::{get::Reading, ls_folder};
use crate::{
    Error,
    output::{Output, counted, table},
    session::Session,
};
use std::{ffi::OsString, time::Duration};
use tacet_common::units::{Size, Span, Tokens};
use tacet_sdk::{Clock, FileInfo, FileState, Listing, split_version};

/// How long before a file expires `ls` starts to warn.
const NOTICE: Duration = Duration::from_secs(30 * 24 * 3600);

const EXAMPLES: &str = "\
Examples:
  tacet ls
  tacet ls --json | jq -r '.[].name'
  tacet ls site                              what a stored folder holds
  tacet ls site@2026-03-01 --path css        one of its folders, as it was that day";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Ls {
    /// A stored folder to look into: anything that `tacet get` takes. It is read privately.
    target: Option<OsString>,

    /// List this folder or file of it. All of it is read, so no miner learns which.
    #[arg(long, value_name = "PATH", allow_hyphen_values = true, requires = "target")]
    path: Option<OsString>,

    #[command(flatten)]
    reading: Reading,
}

impl Ls {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        if let Some(target) = &self.target {
            let path = self.path.as_deref().unwrap_or_default();
            return ls_folder::run(session, target, path, &self.reading).await;
        }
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
        let (due, rent) = listing.coming_rent();
        if rent > 0
            && let free = client.funds(keys.address()).await?.free
            && free < rent
        {
            session.warn(format_args!(
                "another year of the {} that will expire within {} costs {:.6} in rent, and this account has {:.6}. Have someone send it more.",
                counted(due, "file"), Span(Listing::FUNDS_NOTICE), Tokens(rent), Tokens(free)
            ));
        }
        let troubles = listing.files.iter().flat_map(|file| troubles(file, &listing));
        troubles.for_each(|warning| session.warn(warning));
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

/// What is wrong with a file or soon will be, and what to do.
fn troubles(
    file: &FileInfo,
    Listing { clock, grace, .. }: &Listing,
) -> impl Iterator<Item = String> {
    let FileInfo { name, pool, .. } = file;
    let holding = match file.state {
        FileState::Lost if file.expires.is_none() => Some(format!(
            "`{name}` is gone: pool {pool} was lost. This account was refunded and compensated."
        )),
        FileState::Lost => Some(format!(
            "`{name}` is lost: pool {pool} has declared so, and has paid this account. Save what \
             `tacet get` can still read, this version too, then `tacet rm` it and store it again."
        )),
        _ if file.lost_records > 0 => Some(format!(
            "an older version of `{name}` is lost, and pool {pool} has paid this account. `tacet prune` drops it."
        )),
        _ if file.lacks_old_versions => {
            Some(format!("an older version of `{name}` has expired. `tacet prune` drops it."))
        }
        FileState::Suspended => Some(format!(
            "`{name}` is in pool {pool}, which is suspended. It is kept, and can be renewed. While enough \
             of its miners answer, `tacet move` takes it elsewhere."
        )),
        _ => None,
    };
    let term = file.expires.and_then(|end| match Span::until(end, clock) {
        _ if end <= clock.now => Some(format!(
            "`{name}` has expired, and is deleted in {}. Keep it with `tacet renew`.",
            Span::until(end.saturating_add(*grace), clock)
        )),
        left => (left.0 < NOTICE)
            .then(|| format!("`{name}` expires in {left}. Keep it with `tacet renew`.")),
    });
    holding.into_iter().chain(term).chain(file.notice(|end| Span::until(end, clock).to_string()))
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
        let from_stem = &files[files.partition_point(|other| other.name.as_bytes() < stem)..];
        // Of two namesakes, the name alone means the private one.
        let other = from_stem
            .iter()
            .take_while(|it| it.name.as_bytes() == stem)
            .min_by_key(|it| it.public)?;
        Some(format!(
            "`{}` is a file of its own, so version {1} of `{2}` is {3}@{1}",
            file.name, number?, other.name, other.id
        ))
    });
    let alike = files.iter().filter_map(|file| {
        let shown = file.name.to_string();
        let other = &files
            [files.binary_search_by_key(&shown.as_bytes(), |other| other.name.as_bytes()).ok()?];
        (other.name != file.name).then(|| {
            format!(
                "two files are shown as `{shown}`. It means {}, and the other is {}",
                other.id, file.id
            )
        })
    });
    namesakes.chain(hiding).chain(alike).collect()
}

pub fn row(file: &FileInfo, clock: &Clock) -> [String; 7] {
    let expires = match (file.state, file.expires) {
        (FileState::Lost, _) => "LOST".into(),
        (FileState::Grace, _) => "IN GRACE".into(),
        (_, Some(end)) => format!("in {}", Span::until(end, clock)),
        (_, None) => "EXPIRED".into(),
    };
    let ago = |block| format!("{} ago", Span(clock.time(clock.now.saturating_sub(block))));
    [
        file.size.map_or("-".into(), |size| Size(size).to_string()),
        file.version.to_string(),
        file.pool.to_string(),
        if file.public { "public" } else { "private" }.into(),
        expires,
        if file.state == FileState::Suspended {
            "SUSPENDED".into()
        } else {
            file.proved.map_or("-".into(), ago)
        },
        file.name.to_string(),
    ]
}
