//! `tacet prune`.

use super::name_of;
use crate::{
    Error,
    output::{Output, counted},
    session::Session,
    spending::Limits,
    typed::number,
};
use serde_json::json;
use std::{ffi::OsString, num::NonZeroU32};
use tacet_common::{json::merged, units::Size};

const EXAMPLES: &str = "\
Examples:
  tacet prune backup.img --keep-last 7";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Prune {
    /// The file whose old versions to delete. Their deposits and unused rent come back.
    name: OsString,

    /// How many of the newest versions to keep. They keep their numbers.
    #[arg(long, value_name = "COUNT")]
    #[arg(value_parser = number::<NonZeroU32>)]
    keep_last: NonZeroU32,

    #[command(flatten)]
    limits: Limits,
}

impl Prune {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let name = name_of(&self.name)?;
        let (client, keys) = session.spender(self.limits).await?;
        let pruned = client.prune(&keys, &name, self.keep_last).await?;
        let text = format!(
            "Pruned {} of {name}. Its oldest is now {}.\n  a miner keeps {} for it, and kept {}",
            counted(pruned.pruned, "version"),
            pruned.oldest,
            Size(pruned.stored_bytes),
            Size(pruned.stored_bytes_before),
        );
        Ok(Output::new(&merged(pruned, json!({ "name": name })), text))
    }
}
