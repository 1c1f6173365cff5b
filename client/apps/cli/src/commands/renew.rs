//! `tacet renew`.

use super::name_of;
use crate::{Error, output::Output, session::Session, spending::Limits};
use std::ffi::OsString;
use tacet_common::{json, units::Span};

const EXAMPLES: &str = "\
Examples:
  tacet renew report.pdf
  tacet renew report.pdf --keep 90d
  tacet renew report.pdf --dry-run
  tacet renew report.pdf --max-cost 2";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Renew {
    /// The file to keep for longer.
    name: OsString,

    /// How much to add to its term.
    #[arg(long, value_name = "TIME", default_value = "1y")]
    keep: Span,

    #[command(flatten)]
    limits: Limits,
}

impl Renew {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let name = name_of(&self.name)?;
        let (client, keys) = session.spender(self.limits).await?;
        let renewal = client.renew(&keys, &name, self.keep.0).await?;
        let left = Span::until(renewal.expires, &client.clock().await?);
        let text = format!("Renewed {name}. It is now kept for {left}.");
        Ok(Output::new(&json::renewal(&name, &renewal), text))
    }
}
