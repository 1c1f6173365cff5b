//! The commands, one to a file.

mod account;
mod get;
mod ls;
mod miner;
mod pool;
mod put;
mod renew;
mod rm;
mod status;

use crate::{Error, output::Output, session::Session};
use std::{ffi::OsStr, os::unix::ffi::OsStrExt};
use tacet_sdk::Name;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Store a file. It is encrypted unless --public is given.
    Put(put::Put),

    /// Read a file without any miner learning which.
    Get(get::Get),

    /// List this account's files.
    Ls(ls::Ls),

    /// Keep a file for longer.
    Renew(renew::Renew),

    /// Delete a file.
    Rm(rm::Rm),

    /// Make or restore an account, see its tokens, and send them.
    #[command(subcommand, after_help = account::EXAMPLES)]
    Account(account::Account),

    /// Register and manage miners.
    #[command(subcommand, after_help = miner::EXAMPLES)]
    Miner(miner::MinerCommand),

    /// List pools, and make, join or leave a replicated one.
    #[command(subcommand, after_help = pool::EXAMPLES)]
    Pool(pool::PoolCommand),
}

impl Command {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        match self {
            Self::Put(command) => command.run(session).await,
            Self::Get(command) => command.run(session).await,
            Self::Ls(command) => command.run(session).await,
            Self::Renew(command) => command.run(session).await,
            Self::Rm(command) => command.run(session).await,
            Self::Account(command) => command.run(session).await,
            Self::Miner(command) => command.run(session).await,
            Self::Pool(command) => command.run(session).await,
        }
    }
}

fn name_of(typed: &OsStr) -> Result<Name, Error> {
    Ok(Name::new(typed.as_bytes())?)
}
