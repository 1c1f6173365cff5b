//! File names: any bytes, always shown as harmless text.

use crate::catalogue::LookupError;
use alloc::vec::Vec;
use core::fmt::{self, Write};
use serde::{Serialize, Serializer};
use tacet_core::limits::MAX_NAME_LEN;

/// A file's name. It need not be UTF-8.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(Vec<u8>);

impl Name {
    /// A name of 1 to 1,023 bytes.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Result<Self, LookupError> {
        let bytes = bytes.into();
        if (1..=MAX_NAME_LEN).contains(&bytes.len()) {
            Ok(Self(bytes))
        } else {
            Err(LookupError::BadName(bytes.len()))
        }
    }

    /// The name exactly.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

/// Shows control characters, and bytes that are not UTF-8, as escapes.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printable(&self.0).fmt(f)
    }
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Printable(&self.0).serialize(serializer)
    }
}

/// Somebody else's bytes, shown so that they cannot steer a terminal or reorder a line.
pub struct Printable<'a>(pub &'a [u8]);

/// The bytes exactly if they are UTF-8, and as they are displayed if not.
impl Serialize for Printable<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match str::from_utf8(self.0) {
            Ok(text) => serializer.serialize_str(text),
            Err(_) => serializer.collect_str(self),
        }
    }
}

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for character in chunk.valid().chars() {
                let steers_text =
                    matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
                if character.is_control() || steers_text {
                    write!(f, "{}", character.escape_default())?;
                } else {
                    f.write_char(character)?;
                }
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_show_as_harmless_text() {
        for (name, shown) in [
            ("議事録 – <b>é&".as_bytes(), "議事録 – <b>é&"),
            (b"caf\xe9.txt", r"caf\xe9.txt"),
            (b"a\n\x1b[2J", r"a\n\u{1b}[2J"),
            ("\u{202e}txt.exe".as_bytes(), r"\u{202e}txt.exe"),
        ] {
            assert_eq!(Name::new(name).unwrap().to_string(), shown);
        }
    }
}
