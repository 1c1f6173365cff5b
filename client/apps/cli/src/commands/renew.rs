//! `tacet renew`.

use super::name_of;
use crate::{Error, output::Output, session::Session};
use std::ffi::OsString;
use tacet_common::{
    json,
    units::{Span, Tokens},
};

const EXAMPLES: &str = "\
Examples:
  tacet renew report.pdf
  tacet renew report.pdf --keep 90d";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Renew {
    /// The file to keep for longer.
    name: OsString,

    /// How much to add to its term.
    #[arg(long, value_name = "TIME", default_value = "1y")]
    keep: Span,
}

impl Renew {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let name = name_of(&self.name)?;
        let (client, keys) = session.owner().await?;
        let renewal = client.renew(&keys, &name, self.keep.0).await?;
        let cost = Tokens(renewal.cost);
        let left = Span::until(renewal.expires, &client.clock().await?);
        let text = format!("Renewed {name} for {cost:.6}. It is now kept for {left}.");
        Ok(Output::new(&json::renewal(&name, &renewal), text))
    }
}
