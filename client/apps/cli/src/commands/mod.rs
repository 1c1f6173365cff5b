//! The commands, one to a file.

mod account;
mod audit;
mod check;
mod collection;
mod completions;
mod diff;
mod fork;
mod get;
mod import_git;
mod ipfs;
mod log;
mod ls;
mod ls_folder;
mod merge;
mod miner;
mod pool;
mod prune;
mod put;
mod readers;
mod relocate;
mod renew;
mod rm;
mod s3;
mod serve;
mod share;
mod site;
mod stamps;
mod status;

use crate::{Error, output::Output, session::Session};
use std::{
    ffi::{OsStr, OsString},
    io,
    os::unix::ffi::OsStrExt,
    path::Path,
};
use tacet_sdk::{Name, Source};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Store a file or folder, or a new version of one. It is encrypted unless --public is given.
    Put(put::Put),

    /// Read a file without any miner learning which.
    Get(get::Get),

    /// Browse a folder as a web site, without any miner learning which pages.
    Site(site::Site),

    /// List this account's files, or what a stored folder holds.
    Ls(ls::Ls),

    /// Draw a file's versions, and the forks and merges among them.
    Log(log::Log),

    /// Show what differs between two versions.
    Diff(diff::Diff),

    /// Start a new file from any version. No bytes are stored.
    Fork(fork::Fork),

    /// Bring another file's changes into one of this account's.
    Merge(merge::MergeCommand),

    /// Make a link that opens one file, for somebody who needs no account.
    Share(share::Share),

    /// Store a git history as the versions of one file.
    ImportGit(import_git::ImportGit),

    /// Delete a file's old versions, or one of them.
    Prune(prune::Prune),

    /// Move a file, with all its versions, to another pool.
    Move(relocate::Move),

    /// Keep a file for longer.
    Renew(renew::Renew),

    /// Delete a file with all its versions.
    Rm(rm::Rm),

    /// Have miners prove that they hold a file or a pinned CID, without downloading it.
    Audit(audit::Audit),

    /// Publish a library across many miners, and read from it privately.
    #[command(subcommand, after_help = collection::EXAMPLES)]
    Collection(collection::Collection),

    /// Bring IPFS content in, and take it out again, under the same CIDs.
    #[command(subcommand, after_help = ipfs::EXAMPLES)]
    Ipfs(ipfs::Ipfs),

    /// Serve a web page and an HTTP API for this account, on this machine only.
    Serve(serve::Serve),

    /// Serve this account's private folders as S3 buckets, for rclone, restic and the like.
    S3(s3::S3),

    /// Buy stamps, which pay miners for reads without naming the reader.
    #[command(subcommand, after_help = stamps::EXAMPLES)]
    Stamps(stamps::StampsCommand),

    /// Make or restore an account, see its tokens, and send them.
    #[command(subcommand, after_help = account::EXAMPLES)]
    Account(account::Account),

    /// Register and manage miners.
    #[command(subcommand, after_help = miner::EXAMPLES)]
    Miner(miner::MinerCommand),

    /// List pools, and make, join or leave a replicated one.
    #[command(subcommand, after_help = pool::EXAMPLES)]
    Pool(pool::PoolCommand),

    /// Print the script that completes commands and options in a shell.
    Completions(completions::Completions),
}

impl Command {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        match self {
            Self::Put(command) => command.run(session).await,
            Self::Get(command) => command.run(session).await,
            Self::Site(command) => command.run(session).await,
            Self::Ls(command) => command.run(session).await,
            Self::Log(command) => command.run(session).await,
            Self::Diff(command) => command.run(session).await,
            Self::Fork(command) => command.run(session).await,
            Self::Merge(command) => command.run(session).await,
            Self::Share(command) => command.run(session).await,
            Self::ImportGit(command) => command.run(session).await,
            Self::Prune(command) => command.run(session).await,
            Self::Move(command) => command.run(session).await,
            Self::Renew(command) => command.run(session).await,
            Self::Rm(command) => command.run(session).await,
            Self::Audit(command) => command.run(session).await,
            Self::Collection(command) => command.run(session).await,
            Self::Ipfs(command) => command.run(session).await,
            Self::Serve(command) => command.run(session).await,
            Self::S3(command) => command.run(session).await,
            Self::Stamps(command) => command.run(session).await,
            Self::Account(command) => command.run(session).await,
            Self::Miner(command) => command.run(session).await,
            Self::Pool(command) => command.run(session).await,
            Self::Completions(command) => Ok(command.run()),
        }
    }
}

fn name_of(typed: &OsStr) -> Result<Name, Error> {
    Ok(Name::new(typed.as_bytes())?)
}

/// The name given with --name, or else that of the file or folder at `path`.
fn name_for(given: Option<OsString>, path: Option<&Path>) -> Result<Name, Error> {
    // `.` and `..` have a name only in their full paths.
    let full = || Some(path?.canonicalize().ok()?.file_name()?.to_owned());
    let name = given.or_else(|| Some(path?.file_name()?.to_owned())).or_else(full);
    name_of(&name.ok_or(Error::Usage("this has no name; give it one with --name"))?)
}

/// The file or folder at `path`, or standard input for `-`.
fn source_at(path: &Path) -> Result<Source, Error> {
    if path.as_os_str() == "-" {
        return Ok(Source::stream(io::stdin()));
    }
    path.metadata().map_err(|error| Error::io("read", path, error))?;
    Ok(Source::Path(path.into()))
}
