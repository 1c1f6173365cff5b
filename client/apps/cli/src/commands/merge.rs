//! `tacet merge`.

use super::{name_of, put::report};
use crate::{
    Error,
    destination::Destination,
    output::{Output, counted, shell_word},
    session::Session,
    spending::Limits,
};
use std::{
    ffi::{OsStr, OsString},
    os::unix::ffi::OsStrExt,
    path::PathBuf,
};
use tacet_sdk::{Conflicted, Merge, MergeOptions, Source, split_suffix};

const EXAMPLES: &str = "\
Examples:
  tacet merge site site-draft
  tacet merge site@4 site-draft@2 --resolved site.merge

If the two sides conflict, nothing is stored. The merged content is written to NAME.merge, with each
conflict marked as git marks it. Edit that, and run the command that the error shows.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct MergeCommand {
    /// The file that gets the new version.
    name: OsString,

    /// The version whose changes to bring in: anything that `tacet get` takes.
    other: OsString,

    /// Store this file or folder as the result, once its conflicts are resolved.
    #[arg(long, value_name = "PATH")]
    resolved: Option<PathBuf>,

    /// Where to write the content if there are conflicts. By default, NAME.merge.
    #[arg(short, long, value_name = "PATH", conflicts_with = "resolved")]
    output: Option<PathBuf>,

    /// Why it was made, for `tacet log`.
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,

    #[command(flatten)]
    limits: Limits,
}

impl MergeCommand {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (name, other) = (name_of(&self.name)?, name_of(&self.other)?);
        let mut options = MergeOptions::default();
        options.resolved = self.resolved.clone().map(Source::Path);
        options.message = self.message.clone().unwrap_or_default();
        let destination = match self.output.clone() {
            None => Destination::Here(".merge"),
            named => Destination::new(named)?,
        };
        let (client, keys) = session.spender(self.limits).await?;
        match client.merge(&keys, &name, &other, options).await? {
            Merge::Stored(stored) => report(client, "Merged into", &stored).await,
            Merge::Conflicted(conflicted) if self.limits.dry_run => Err(Error::Conflicts(format!(
                "{}, so nothing would be stored. Without --dry-run they are written out, to be resolved.",
                counted(conflicted.conflicts.len(), "conflict")
            ))),
            Merge::Conflicted(conflicted) => {
                session.progress.clear();
                Err(Error::Conflicts(self.write_conflicts(*conflicted, &destination)?))
            }
            _ => {
                Err(Error::Usage("this release cannot show what came of the merge; upgrade tacet"))
            }
        }
    }

    /// Writes the marked content, and says what to do with it.
    fn write_conflicts(
        self,
        mut conflicted: Conflicted,
        destination: &Destination,
    ) -> Result<String, Error> {
        let path = destination.write(&mut conflicted.content)?.unwrap_or_else(|| "PATH".into());
        let mut lines = vec![format!(
            "{}, so nothing was stored",
            counted(conflicted.conflicts.len(), "conflict")
        )];
        for conflict in &conflicted.conflicts {
            lines.push(format!("  {}  {}", conflict.reason, conflict.path).trim_end().into());
        }
        if !conflicted.has_base {
            lines.push(
                "The two have no one common ancestor left, so every difference conflicts.".into(),
            );
        }
        let path = shell_word(path.as_os_str().as_bytes());
        lines.push(format!("Resolve them in {path}, and then run"));
        let (name, other) =
            (pinned(&self.name, &conflicted, 0), pinned(&self.other, &conflicted, 1));
        lines.push(format!("  tacet merge --resolved {path} -- {name} {other}"));
        Ok(lines.join("\n"))
    }
}

/// One side, spelt so that it cannot come to mean a later version, as a bare name or today's date can.
fn pinned(typed: &OsStr, conflicted: &Conflicted, side: usize) -> String {
    let typed = typed.as_bytes();
    let stem = match (conflicted.versions[side], split_suffix(typed)) {
        (Some(_), _) => typed,
        (None, (stem, Some(_))) => stem,
        (None, (_, None)) => return shell_word(typed),
    };
    shell_word(&[stem, format!("@{}", conflicted.numbers[side]).as_bytes()].concat())
}
