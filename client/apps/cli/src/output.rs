//! A command's result, which prints as text or as JSON.

use crate::{Error, spending::describe};
use serde::Serialize;
use serde_json::{Value, json};
use std::{
    io::{self, Write},
    process::ExitCode,
};
use tacet_common::json::{merged, with_cost};
use tacet_sdk::{Cost, Crowd};

/// The exit status of a command that did only part of its work, or found a fault. It is restic's for a partial backup.
const INCOMPLETE: u8 = 3;

pub struct Output {
    json: serde_json::Result<Value>,
    text: Vec<u8>,
    /// Set when a file's content has gone to standard output, so the text must not.
    on_stderr: bool,
    /// Set when it says what something would cost, and so not that it cost nothing.
    is_quote: bool,
    /// Set when something that was to be stored is missing from it, or has changed.
    is_incomplete: bool,
}

impl Output {
    pub fn new(json: &impl Serialize, text: impl Into<String>) -> Self {
        Self::exact(json, (text.into() + "\n").into())
    }

    /// One whose text is just these bytes, with no line end added.
    pub fn exact(json: &impl Serialize, text: Vec<u8>) -> Self {
        let json = serde_json::to_value(json);
        Self { json, text, on_stderr: false, is_quote: false, is_incomplete: false }
    }

    /// That of a dry run.
    pub fn quote(cost: Cost) -> Self {
        Self::new(&json!({}), "This was a dry run, and changed nothing.").quoting(cost)
    }

    /// Adds what the command would cost.
    pub fn quoting(self, cost: Cost) -> Self {
        Self { is_quote: true, ..self.adding("It would cost", cost) }
    }

    /// Adds what the command has spent, if it is one that can.
    pub fn with_cost(self, cost: Option<Cost>) -> Self {
        match cost {
            Some(cost) if !self.is_quote => self.adding("It cost", cost),
            _ => self,
        }
    }

    fn adding(mut self, words: &str, cost: Cost) -> Self {
        self.text.extend(format!("{words} {}.\n", describe(cost)).bytes());
        Self { json: self.json.map(|json| with_cost(json, cost)), ..self }
    }

    /// Adds fields to the JSON, and a line to the text if there is one.
    pub fn noting(mut self, fields: Value, line: Option<String>) -> Self {
        self.text.extend(line.map_or(String::new(), |line| line + "\n").bytes());
        Self { json: self.json.map(|json| merged(json, fields)), ..self }
    }

    /// Adds how many entries of a folder its patterns left out.
    pub fn excluding(self, count: usize) -> Self {
        let noun = if count == 1 { "entry" } else { "entries" };
        let line = (count > 0).then(|| format!("Excluded {count} {noun}."));
        self.noting(json!({ "excluded": count }), line)
    }

    /// Has the command exit with [`INCOMPLETE`], if true.
    pub fn incomplete(self, is_incomplete: bool) -> Self {
        Self { is_incomplete, ..self }
    }

    /// What the command exits with, once this is printed.
    pub fn status(&self) -> ExitCode {
        if self.is_incomplete { ExitCode::from(INCOMPLETE) } else { ExitCode::SUCCESS }
    }

    /// Sends the text to standard error instead, if true.
    pub fn on_stderr(self, on_stderr: bool) -> Self {
        Self { on_stderr, ..self }
    }

    pub fn print(self, as_json: bool) -> Result<(), Error> {
        if self.on_stderr {
            let _ = io::stderr().write_all(&self.text);
            return Ok(());
        }
        let written = if as_json {
            self.json.map_err(io::Error::from).and_then(|json| writeln!(io::stdout(), "{json:#}"))
        } else {
            io::stdout().write_all(&self.text).and_then(|()| io::stdout().flush())
        };
        match written {
            // A reader such as `head` has seen all it wants.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => {
                written.map_err(|error| tacet_sdk::Error::io("print the result", error).into())
            }
        }
    }
}

/// Lines up rows under their headings. The last column may hold text of any width.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let rows: Vec<_> = [headings.map(String::from)].into_iter().chain(rows).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let padded =
            row[..N - 1].iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        padded.chain([row[N - 1].clone()]).collect::<String>()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// "1 file", "2 files".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Whom a read hides among. Those files have so many `versions` that are read alike.
pub fn company(crowd: Crowd, versions: usize) -> String {
    let Crowd { files, owners, operator_files, paths, .. } = crowd;
    let mut text = format!("{} of {}", counted(files, "file"), counted(owners, "owner"));
    if versions > files {
        text += &format!(" ({versions} versions)");
    }
    if let Some(paths) = paths {
        text += &format!(", and {} of this folder", counted(paths, "path"));
    }
    if operator_files > 0 {
        text += &format!("\n  the pool's operators own {operator_files} of the other files");
    }
    text
}

/// Quotes text as one word of a shell command. Unprintable bytes are escaped, and `tacet` finds a
/// name by its escaped form too.
pub fn shell_word(bytes: &[u8]) -> String {
    let text = tacet_sdk::Printable(bytes).to_string();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "@/._-:".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
