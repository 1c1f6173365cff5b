//! `tacet fork`.

use super::{name_of, put::report};
use crate::{Error, output::Output, session::Session, spending::Limits};
use std::ffi::OsString;
use tacet_common::units::Span;
use tacet_sdk::ForkOptions;

const EXAMPLES: &str = "\
Examples:
  tacet fork site site-draft
  tacet fork site@3 site-as-it-was
  tacet fork 5Grwva...GKutQY/paper.tex paper.tex";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Fork {
    /// The version to start from. The fork is as public as it is, and outlives it.
    #[arg(value_name = "[OWNER/]NAME[@VERSION]|LINK")]
    source: OsString,

    /// The new file's name.
    new: OsString,

    /// For how long to prepay it. By default as long as your own source, and a year for another's.
    #[arg(long, value_name = "TIME")]
    keep: Option<Span>,

    /// Why it was made, for `tacet log`.
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,

    #[command(flatten)]
    limits: Limits,
}

impl Fork {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (source, name) = (name_of(&self.source)?, name_of(&self.new)?);
        let mut options = ForkOptions::default();
        (options.keep, options.message) =
            (self.keep.map(|keep| keep.0), self.message.unwrap_or_default());
        let (client, keys) = session.spender(self.limits).await?;
        report(client, "Forked into", &client.fork(&keys, &source, &name, options).await?).await
    }
}
