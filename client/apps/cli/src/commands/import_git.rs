//! `tacet import-git`.

use super::{name_of, put::Storage};
use crate::{
    Error,
    output::{Output, counted},
    session::Session,
    spending::Limits,
};
use std::{ffi::OsString, path::PathBuf};
use tacet_common::units::Size;
use tacet_sdk::ImportOptions;

const EXAMPLES: &str = "\
Examples:
  tacet import-git . --name site
  tacet import-git linux.git --name linux --range v6.0..v6.1

Run it again to resume, or to add the commits made since.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ImportGit {
    /// A git work tree or a bare repository.
    #[arg(value_name = "REPO")]
    repository: PathBuf,

    /// The file that gets one version for each first-parent commit, the oldest first.
    #[arg(long, allow_hyphen_values = true)]
    name: OsString,

    /// The commits after A up to B, or with B alone all up to it. By default, all up to HEAD.
    #[arg(long, value_name = "A..B")]
    range: Option<String>,

    #[command(flatten)]
    storage: Storage,

    #[command(flatten)]
    limits: Limits,
}

impl ImportGit {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (name, mut options) = (name_of(&self.name)?, ImportOptions::default());
        (options.range, options.storage) = (self.range, self.storage.options());
        let (client, keys) = session.spender(self.limits).await?;
        let imported = client.import_git(&keys, &self.repository, &name, options).await?;
        let text = format!(
            "Imported {} into {name} in pool {}\n  a miner keeps {} for its {}",
            counted(imported.added, "commit"),
            imported.pool,
            Size(imported.stored_bytes),
            counted(imported.versions, "version"),
        );
        Ok(Output::new(&imported, text))
    }
}
