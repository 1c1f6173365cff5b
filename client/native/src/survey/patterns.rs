//! Patterns in git's syntax, from a `.tacetignore` file or a command line.
//!
//! Whatever is in doubt is an error, since a pattern that is dropped stores what it was to hide.

use crate::Error;
use ignore::{
    Match,
    gitignore::{Gitignore, GitignoreBuilder},
};
use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};
use tacet_engine::Printable;

/// The file whose patterns hold in its folder, and beneath it.
pub const IGNORE_FILE: &str = ".tacetignore";

const MAX_FILE_LEN: usize = 1 << 20;

const NOT_TEXT: &str = "it is not UTF-8 or UTF-16 throughout\nSave the file as UTF-8.";

pub struct Patterns(Gitignore);

impl Patterns {
    /// One from each argument.
    pub fn typed(arguments: &[String]) -> Result<Self, Error> {
        let mut builder = builder();
        for argument in arguments {
            let typed = tacet_text::tidy(argument);
            let (negation, pattern) = typed.split_at(usize::from(typed.starts_with('!')));
            // As they are, these would match nothing: a shell completes `./`, and `#` is a comment.
            let line = match pattern.strip_prefix("./") {
                Some(rest) => format!("{negation}/{rest}"),
                None if typed.starts_with('#') => format!("\\{typed}"),
                None => typed.to_owned(),
            };
            let added = if pattern.is_empty() {
                Err("it is empty\nGive one such as '*.log'.".to_owned())
            } else {
                add(&mut builder, &line)
            };
            let shown = Printable(argument.as_bytes());
            added.map_err(|cause| unusable(&format!("the pattern `{shown}`"), &cause))?;
        }
        build(&builder, "the patterns")
    }

    /// Those of a file, however an editor saved it. A symlink is followed.
    pub fn read(path: &Path) -> Result<Self, Error> {
        // Opening a pipe would wait for a writer.
        let file =
            path.metadata().and_then(|it| it.is_file().then(|| File::open(path)).transpose());
        Self::of_file(path, file)
    }

    /// The same for what has been opened at `path`, if that is a file.
    pub fn of_file(path: &Path, file: io::Result<Option<impl Read>>) -> Result<Self, Error> {
        let bytes = file.and_then(read_bounded).map_err(|error| {
            let cause = format!("{error}\nIt says what to leave out, so mend it or remove it.");
            Error::io(format!("read {path:?}"), io::Error::new(error.kind(), cause))
        })?;
        let at_line =
            |index: usize, cause: &str| unusable(&format!("line {} of {path:?}", index + 1), cause);
        let text = decode(&bytes).map_err(|index| at_line(index, NOT_TEXT))?;
        let mut builder = builder();
        let line_end = if text.contains('\n') { '\n' } else { '\r' };
        for (index, line) in text.split(line_end).enumerate() {
            // Files that were joined have a byte-order mark where each began.
            let line = line.strip_suffix('\r').unwrap_or(line).trim_start_matches('\u{feff}');
            if line.contains('\0') {
                return Err(at_line(index, NOT_TEXT));
            } else if !line.starts_with('#') {
                add(&mut builder, line).map_err(|cause| at_line(index, &cause))?;
            }
        }
        build(&builder, &format!("{path:?}"))
    }

    /// What the last pattern that matches `path` says, if any does. `path` begins at their folder.
    pub fn excludes(&self, path: &Path, is_folder: bool) -> Option<bool> {
        match self.0.matched(path, is_folder) {
            Match::None => None,
            Match::Ignore(_) => Some(true),
            Match::Whitelist(_) => Some(false),
        }
    }
}

fn read_bounded(file: Option<impl Read>) -> io::Result<Vec<u8>> {
    let (file, mut bytes) = (file.ok_or(io::Error::other("it is not a file"))?, Vec::new());
    file.take(MAX_FILE_LEN as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_FILE_LEN {
        return Err(io::Error::other("it has more than 1 MiB"));
    }
    Ok(bytes)
}

/// The text, or else the index of the line that is at fault.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    let is_utf16 = matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, _, ..]);
    match tacet_text::decode(bytes) {
        // What `echo >>` adds to UTF-16 would be read as other letters.
        Some(text)
            if is_utf16 && (bytes.len() % 2 == 1 || matches!(bytes, [.., 1..0x80, b'\n'])) =>
        {
            Err(text.lines().count().saturating_sub(1))
        }
        Some(text) => Ok(text),
        None => {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            Err(valid.matches('\n').count())
        }
    }
}

fn builder() -> GitignoreBuilder {
    // With this root, the matcher takes paths as they are given.
    let mut builder = GitignoreBuilder::new(".");
    builder.allow_unclosed_class(false);
    builder
}

/// The error has the cause and the remedy.
fn add(builder: &mut GitignoreBuilder, line: &str) -> Result<(), String> {
    builder.add_line(None, &as_git_reads(line)?).map(drop).map_err(|error| {
        // The line is not quoted, as the file may be a link to a secret.
        let cause = match error {
            ignore::Error::Glob { err, .. } => err,
            other => other.to_string(),
        };
        let cause = Printable(cause.as_bytes());
        format!("{cause}\nMend it. A \\ before any of [ * ? \\ matches that character itself.")
    })
}

/// Escapes braces, which are plain characters to git and a choice to the matcher. A backslash
/// between brackets is refused, as only git takes it for an escape.
fn as_git_reads(line: &str) -> Result<String, String> {
    let (mut glob, mut characters) = (String::new(), line.chars());
    // Where the characters of an open `[` begin in `glob`.
    let mut class: Option<usize> = None;
    while let Some(character) = characters.next() {
        match (character, class) {
            ('\\', Some(_)) => {
                return Err("it has a \\ between [ and ]\nWrite the class without it.".into());
            }
            ('\\', None) => {
                glob.push('\\');
                glob.extend(characters.next());
                continue;
            }
            ('{' | '}', None) => glob.push('\\'),
            ('[', None) => class = Some(glob.len() + 1),
            (']', Some(start)) => {
                let members = &glob[start..];
                let ends_name = members.ends_with(':') && members.contains("[:");
                if !matches!(members, "" | "!" | "^") && !ends_name {
                    class = None;
                }
            }
            _ => {}
        }
        glob.push(character);
    }
    Ok(glob)
}

fn build(builder: &GitignoreBuilder, what: &str) -> Result<Patterns, Error> {
    builder.build().map(Patterns).map_err(|error| {
        let cause = error.to_string();
        unusable(what, &format!("{}\nGive fewer or simpler patterns.", Printable(cause.as_bytes())))
    })
}

fn unusable(what: &str, cause: &str) -> Error {
    Error::io(format!("use {what}"), io::Error::new(io::ErrorKind::InvalidData, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<Patterns, String> {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join(IGNORE_FILE), bytes).unwrap();
        Patterns::read(&dir.path().join(IGNORE_FILE)).map_err(|error| error.to_string())
    }

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    fn excludes(patterns: &Patterns, path: &str) -> bool {
        patterns.excludes(Path::new(path), false) == Some(true)
    }

    #[test]
    fn a_file_works_however_it_was_saved() {
        for text in ["a\né\n", "\u{feff}a\r\né\r\n", "a\r\né", "a\ré\r", "a\n\u{feff}é  \n"] {
            for saved in [
                text.as_bytes().to_vec(),
                utf16(text, u16::to_le_bytes),
                utf16(text, u16::to_be_bytes),
            ] {
                let patterns = read(&saved).unwrap();
                let found = ["a", "é", "b"].map(|path| excludes(&patterns, path));
                assert_eq!(found, [true, true, false], "{saved:?}");
            }
        }
    }

    #[test]
    fn a_file_that_is_in_doubt_is_refused_by_its_line() {
        let wide = utf16("\u{feff}a\r\n", u16::to_le_bytes);
        for (saved, cause) in [
            (b"a\n[b\n".to_vec(), "missing ']'"),
            (b"# [\nbuild\\".to_vec(), "dangling"),
            (b"a\n[\\]]".to_vec(), "between [ and ]"),
            (b"a\ncaf\xe9\n".to_vec(), "UTF-8"),
            ([&b"aa\n"[..], &wide[2..]].concat(), "UTF-8"),
            ([&wide[..], &b"key\n"[..]].concat(), "UTF-8"),
            ([&wide[..], &b"keys\n"[..]].concat(), "UTF-8"),
        ] {
            let said = read(&saved).err().unwrap();
            assert!(
                ["line 2 of", IGNORE_FILE, cause].iter().all(|&it| said.contains(it)),
                "{said}"
            );
        }
        assert!(read(&vec![b'\n'; MAX_FILE_LEN + 1]).err().unwrap().contains("1 MiB"));
    }

    #[test]
    fn braces_and_classes_mean_what_they_do_to_git() {
        let patterns = read(b"{{name}}\n*.{a,b}\n\\{c\n[]{]d\n[[:digit:]{]e{").unwrap();
        for path in ["{{name}}", "x.{a,b}", "{c", "{d", "]d", "7e{", "{e{"] {
            assert!(excludes(&patterns, path), "{path}");
        }
        for path in ["name", "x.a", "\\d", "\\e{"] {
            assert!(!excludes(&patterns, path), "{path}");
        }
    }

    #[test]
    fn a_typed_pattern_is_never_dropped() {
        let patterns = Patterns::typed(&["./a", "#*#", "b\r\n"].map(String::from)).unwrap();
        let found = ["a", "in/a", "#c#", "b"].map(|path| excludes(&patterns, path));
        assert_eq!(found, [true, false, true, true]);
        for refused in ["", "!", "[a"] {
            assert!(Patterns::typed(&[refused.into()]).is_err(), "{refused}");
        }
    }
}
