//! Substrate's secret URIs: a phrase or a seed, and then a derivation path.

use alloc::{string::String, vec::Vec};
use bip39::{Language, Mnemonic};

/// Why some text is no secret URI. No message quotes any of it.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum SecretError {
    #[error("it is empty")]
    Empty,
    #[error("word {0} of the phrase is not one that phrases have")]
    UnknownWord(usize),
    #[error("a phrase has 12, 15, 18, 21 or 24 words, and this one has {0}")]
    WordCount(usize),
    #[error("the phrase fails its checksum, so a word is wrong or out of order")]
    Checksum,
    #[error("a seed is 0x and 64 hex digits")]
    BadSeed,
    #[error(
        "what follows its first / is a derivation path, and that has a line break, an invisible \
         character, a space beside a slash or a slash at its end; take out any note"
    )]
    BadPath,
}

/// `typed` in the one spelling that Substrate reads. Case and spacing within a phrase do not matter.
pub fn normalize(typed: &str) -> Result<String, SecretError> {
    let typed = tacet_text::tidy(typed);
    let (phrase, path) = typed.split_at(typed.find('/').unwrap_or(typed.len()));
    check_path(phrase, path)?;
    let phrase = phrase.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    match phrase.strip_prefix("0x") {
        Some(digits) => {
            _ = <[u8; 32] as hex::FromHex>::from_hex(digits).map_err(|_| SecretError::BadSeed)?
        }
        None if !phrase.is_empty() => check_phrase(&phrase)?,
        // Substrate reads an empty secret as its well-known development phrase.
        None if path.is_empty() => return Err(SecretError::Empty),
        None => {}
    }
    Ok(phrase + path)
}

/// Whether a normalized secret has no phrase of its own, and so rests on the development one.
pub fn is_development(secret: &str) -> bool {
    secret.starts_with('/')
}

/// Whether `text` has a phrase of 24 words among other things, whatever stands between the words.
/// Shorter ones are not looked for, since source code often has well-known ones for its tests.
pub fn has_long_phrase(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    let words = text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    Vec::from_iter(words)
        .split(|word| Language::English.find_word(word).is_none())
        .flat_map(|run| run.windows(24))
        .any(|words| check_phrase(&words.join(" ")).is_ok())
}

fn check_phrase(phrase: &str) -> Result<(), SecretError> {
    let words = Vec::from_iter(phrase.split(' '));
    match Mnemonic::parse_in_normalized(Language::English, phrase) {
        Ok(_) => Ok(()),
        Err(bip39::Error::BadWordCount(_)) => Err(SecretError::WordCount(words.len())),
        Err(bip39::Error::UnknownWord(at)) => Err(SecretError::UnknownWord(at + 1)),
        Err(_) => Err(SecretError::Checksum),
    }
}

/// Any text after a slash derives some account, so a note beside a phrase would silently give another.
fn check_path(phrase: &str, path: &str) -> Result<(), SecretError> {
    let is_hidden =
        |c: char| c.is_control() || tacet_text::is_invisible(c) || (c.is_whitespace() && c != ' ');
    let is_spaced = path.split('/').chain([phrase]).any(|part| part.trim() != part);
    let is_cut_short = path.ends_with('/') && !path.contains("///");
    if path.contains(is_hidden) || is_spaced || is_cut_short {
        Err(SecretError::BadPath)
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{SecretError::*, *};

    const PHRASE: &str = "bottom drive obey lake curtain smoke basket hold race lonely fit walk";

    #[test]
    fn a_long_phrase_is_found_in_a_note_a_command_or_a_list() {
        let phrase = "abandon ".repeat(23) + "art";
        for text in [
            format!("# Keep this safe\n{phrase}\nend"),
            format!("tacet --suri '{phrase}//work' ls"),
            phrase.to_uppercase().replace(' ', "\r\n1. "),
        ] {
            assert!(has_long_phrase(&text), "{text}");
        }
        for text in ["abandon ".repeat(30), phrase.replace("art", "the art"), PHRASE.into()] {
            assert!(!has_long_phrase(&text), "{text}");
        }
    }

    #[test]
    fn each_mistake_has_its_own_cause() {
        for (typed, cause) in [
            ("\u{feff}\r\n".into(), Empty),
            (PHRASE.replace("bottom", "botom"), UnknownWord(1)),
            (PHRASE.replace("drive", "driev"), UnknownWord(2)),
            (PHRASE.replace(" walk", ""), WordCount(11)),
            (PHRASE.replace("walk", "wall"), Checksum),
            ("0x12".into(), BadSeed),
            (format!("{PHRASE}//"), BadPath),
        ] {
            assert_eq!(normalize(&typed), Err(cause));
        }
    }
}
