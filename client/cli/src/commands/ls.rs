//! `tacet ls`.

use crate::{
    Error,
    output::{Output, table},
    session::Session,
    units::Size,
};
use tacet_sdk::FileInfo;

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
        let text = if listing.files.is_empty() {
            format!("Account {} has no files. Store one with `tacet put PATH`.", keys.address())
        } else {
            table(["SIZE", "POOL", "BLOCK", "ACCESS", "NAME"], listing.files.iter().map(row))
        };
        Ok(Output::new(&listing.files, text))
    }
}

fn row(file: &FileInfo) -> [String; 5] {
    [
        file.size.map_or("storing".into(), |size| Size(size).to_string()),
        file.pool.to_string(),
        file.created.to_string(),
        if file.public { "public" } else { "private" }.into(),
        file.name.to_string(),
    ]
}
