//! `tacet account`.

use crate::{Error, output::Output, session::Session, spending::Limits};
use serde_json::json;
use std::{
    io::{self, BufRead, IsTerminal},
    path::PathBuf,
};
use tacet_common::{to_stderr, units::Tokens};
use tacet_sdk::{Address, Keys};

pub const EXAMPLES: &str = "\
Examples:
  tacet account new
  tacet account import < phrase.txt
  tacet account show
  tacet --suri //Alice account send 5FHneW...M694ty 100";

#[derive(clap::Subcommand)]
pub enum Account {
    /// Make an account, and save its phrase in a file that only this user can read.
    New,

    /// Restore an account, and with it all of its files, from a phrase on standard input.
    Import,

    /// Show the account's address and tokens.
    Show,

    /// Send tokens to another account.
    Send {
        /// Who gets them.
        to: Address,
        /// How many.
        amount: Tokens,

        #[command(flatten)]
        limits: Limits,
    },
}

impl Account {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        match self {
            Self::New => {
                let (path, keys) = (unused_account_file(session)?, Keys::generate()?);
                keys.save(&path)?;
                let (address, phrase) = (keys.address(), keys.secret());
                let text = format!(
                    "Made account {address}, and saved it in {path:?}. Its phrase is\n\n  {phrase}\n\n\
                     Write it down. It alone restores your files, and whoever has it can read them."
                );
                Ok(Output::new(&json!({ "address": address, "phrase": phrase }), text))
            }
            Self::Import => {
                let (path, keys) = (unused_account_file(session)?, read_phrase()?);
                if keys.secret().starts_with('/') {
                    session.warn(
                        "this secret has no phrase, so it rests on the public development one, and \
                         whoever guesses it has the account. `tacet account new` makes a safe one.",
                    );
                }
                keys.save(&path)?;
                let text = format!("Saved account {} in {path:?}", keys.address());
                Ok(Output::new(&json!({ "address": keys.address() }), text))
            }
            Self::Show => {
                let (client, keys) = session.owner().await?;
                let (address, funds) = (keys.address(), client.funds(keys.address()).await?);
                let (free, held) = (Tokens(funds.free), Tokens(funds.held));
                let text = format!(
                    "{address}\n  free: {free}\n  held as stake, deposits and rent: {held}"
                );
                Ok(Output::new(&json!({ "address": address, "free": free, "held": held }), text))
            }
            Self::Send { to, amount, limits } => {
                let (client, keys) = session.spender(limits).await?;
                client.send(&keys, to, amount.0).await?;
                Ok(Output::new(
                    &json!({ "to": to, "amount": amount }),
                    format!("Sent {amount} to {to}"),
                ))
            }
        }
    }
}

fn unused_account_file(session: &Session) -> Result<PathBuf, Error> {
    let path = session.account_file()?;
    if path.exists() { Err(Error::AccountExists(path)) } else { Ok(path) }
}

/// Reads one line from a terminal, or all of a file or a pipe.
fn read_phrase() -> Result<Keys, Error> {
    let mut input = io::stdin().lock();
    if !input.is_terminal() {
        return Ok(Keys::read(input)?);
    }
    to_stderr(format_args!("Type the phrase, and press Enter:"));
    let mut line = String::new();
    input.read_line(&mut line).map_err(|error| tacet_sdk::Error::io("read the phrase", error))?;
    Ok(Keys::from_secret(&line)?)
}
