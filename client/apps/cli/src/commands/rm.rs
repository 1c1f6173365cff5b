//! `tacet rm`.

use super::name_of;
use crate::{Error, output::Output, session::Session, spending::Limits};
use serde_json::json;
use std::ffi::OsString;
use tacet_common::units::Size;

const EXAMPLES: &str = "\
Examples:
  tacet rm report.pdf
  tacet rm --unfinished";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Rm {
    /// The file to delete. Miners erase its bytes, and its deposit and unused rent come back.
    #[arg(required_unless_present = "unfinished")]
    name: Option<OsString>,

    /// Delete instead what interrupted puts have left: this account's records that no file holds.
    #[arg(long, conflicts_with = "name")]
    unfinished: bool,

    #[command(flatten)]
    limits: Limits,
}

impl Rm {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let name = self.name.as_deref().map(name_of).transpose()?;
        let (client, keys) = session.spender(self.limits).await?;
        Ok(match name {
            Some(name) => {
                let pool = client.remove(&keys, &name).await?;
                Output::new(
                    &json!({ "name": name, "pool": pool }),
                    format!("Removed {name} from pool {pool}"),
                )
            }
            None => {
                let bytes = client.remove_unfinished(&keys).await?;
                let text = match bytes {
                    0 => "Every record of this account belongs to a file".into(),
                    _ => format!("Deleted {} of records that no file held", Size(bytes)),
                };
                Output::new(&json!({ "deleted_bytes": bytes }), text)
            }
        })
    }
}
