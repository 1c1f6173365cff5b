//! `tacet diff`.

use super::name_of;
use crate::{Error, output::Output, session::Session};
use std::{
    ffi::OsString,
    io::{self, IsTerminal},
};
use tacet_sdk::Printable;

const EXAMPLES: &str = "\
Examples:
  tacet diff notes.txt@1 notes.txt
  tacet diff site site-draft | git apply";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Diff {
    /// The older side: anything that `tacet get` takes.
    old: OsString,

    /// The newer side.
    new: OsString,
}

impl Diff {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let (old, new) = (name_of(&self.old)?, name_of(&self.new)?);
        let (client, keys) = session.reader().await?;
        let differences = client.diff(keys.as_ref(), &old, &new).await?;
        let patch: Vec<u8> =
            differences.iter().flat_map(|each| each.patch.iter().copied()).collect();
        let patch =
            if io::stdout().is_terminal() { escape_controls(&patch).into_bytes() } else { patch };
        Ok(Output::exact(&differences, patch))
    }
}

/// Keeps a patch from steering the terminal. Line ends and tabs stay as they are.
fn escape_controls(patch: &[u8]) -> String {
    let part = |part: &[u8]| match part.split_last() {
        Some((&end @ (b'\n' | b'\t'), text)) => format!("{}{}", Printable(text), char::from(end)),
        _ => Printable(part).to_string(),
    };
    patch.split_inclusive(|byte| b"\n\t".contains(byte)).map(part).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_patch_cannot_steer_a_terminal() {
        assert_eq!(super::escape_controls(b"+\ta\x1b[2J\r\n-\xff"), "+\ta\\u{1b}[2J\\r\n-\\xff");
    }
}
