//! `tacet move`.

use super::{name_of, put::Placement};
use crate::{
    Error,
    output::{Output, counted},
    session::Session,
    spending::Limits,
};
use serde_json::json;
use std::ffi::OsString;
use tacet_common::{json::merged, units::Size};
use tacet_sdk::{MoveOptions, Moved};

const EXAMPLES: &str = "\
Examples:
  tacet move report.pdf                 to another pool, chosen as for a new file
  tacet move report.pdf --pool 3
  tacet move report.pdf --replicas 7

The file keeps its versions, its term and its links. If a move is interrupted, run it again, or give
it up by naming the file's present pool.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Move {
    /// The file to move.
    name: OsString,

    #[command(flatten)]
    placement: Placement,

    #[command(flatten)]
    limits: Limits,
}

impl Move {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (name, mut options) = (name_of(&self.name)?, MoveOptions::default());
        (options.pool, options.replicas) = (self.placement.pool, self.placement.replicas);
        let (client, keys) = session.spender(self.limits).await?;
        let moved @ Moved { from, pool, .. } = client.move_file(&keys, &name, options).await?;
        let (versions, size) = (counted(moved.versions, "version"), Size(moved.stored_bytes));
        let text = if from == pool {
            format!("Unchanged: {name} is in pool {pool}, and stays there")
        } else {
            format!(
                "Moved {name} ({versions}, stored in {size}) from pool {from} to pool {pool}\n  \
                 the rest of its rent in pool {from} is refunded"
            )
        };
        Ok(Output::new(&merged(moved, json!({ "name": name })), text))
    }
}
