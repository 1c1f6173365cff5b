//! Text as people paste and save it. Every parser of typed input begins here.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![no_std]

extern crate alloc;

use alloc::{string::String, vec::Vec};
use core::str::FromStr;

const QUOTES: [(char, char); 6] =
    [('"', '"'), ('\'', '\''), ('`', '`'), ('<', '>'), ('“', '”'), ('‘', '’')];

/// Whether it takes no room on a screen: a byte-order mark, a zero-width space, a mark of direction.
pub fn is_invisible(character: char) -> bool {
    matches!(
        character,
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}'
    )
}

/// `text` without the spaces, line ends, invisible characters and pair of quotes around it.
pub fn tidy(text: &str) -> &str {
    let is_blank = |character: char| character.is_whitespace() || is_invisible(character);
    let text = text.trim_matches(is_blank);
    let quoted =
        QUOTES.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    quoted.map_or(text, |inner| inner.trim_matches(is_blank))
}

/// Parses what is left of `text` once it is tidy.
pub fn parse<T: FromStr>(text: &str) -> Result<T, T::Err> {
    tidy(text).parse()
}

/// What follows `prefix`, such as a URL's scheme, in capitals or not.
pub fn after<'a>(prefix: &str, text: &'a str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// A URL without what may be a secret: its user, its password, its path and its query.
pub fn origin_of(url: &str) -> String {
    let (scheme, rest) = url.split_at(url.find("://").map_or(0, |at| at + "://".len()));
    let rest = rest.rsplit('@').next().unwrap_or_default();
    let (host, more) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    [scheme, host, if more.len() > 1 { "/…" } else { "" }].concat()
}

/// A `message` without the phrases, seeds, share links and secret parts of URLs that it quotes from
/// `arguments`, or nothing if it quotes none.
pub fn without_secrets(message: &str, arguments: impl Iterator<Item = String>) -> Option<String> {
    let mut hidden = String::from(message);
    for argument in arguments {
        let joined = argument.strip_prefix("--").and_then(|option| option.split_once('='));
        let value = tidy(joined.map_or(argument.as_str(), |(_, value)| value));
        let digits = after("0x", value).unwrap_or(value).bytes().take_while(u8::is_ascii_hexdigit);
        // A phrase that has lost a word or two is still a secret.
        if value.split_whitespace().count() >= 10 || digits.count() >= 64 {
            hidden = hidden.replace(value, "…");
        } else if after("tacet:", value).is_some_and(|link| link.len() >= 32) {
            hidden = hidden.replace(value, "tacet:…");
        } else if value.contains("://") {
            hidden = hidden.replace(value, &origin_of(value));
        }
    }
    (hidden != message).then_some(hidden)
}

/// The text of a file in UTF-8 or UTF-16, with or without a byte-order mark. It must begin with an
/// ASCII character, whose zero byte then shows UTF-16.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok()
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes)?,
        _ => core::str::from_utf8(bytes).ok()?.into(),
    };
    Some(text.trim_start_matches('\u{feff}').into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_surrounds_a_text_is_dropped() {
        for pasted in ["a b", "\u{feff} a b\r\n", "a b\u{200b}", " \"a b\"\n", "“ a b ”", "<a b>"]
        {
            assert_eq!(tidy(pasted), "a b");
        }
        for kept in ["", "\"", "\"a", "a'", "a\u{200b}b", "a \"b\""] {
            assert_eq!(tidy(kept), kept);
        }
        assert_eq!(parse("\u{feff}7\r"), Ok(7u8));
    }

    #[test]
    fn an_origin_has_nothing_that_could_be_a_secret() {
        for (url, origin) in [
            ("ws://host:1/", "ws://host:1"),
            ("wss://me:se/cr@t@host:1", "wss://host:1"),
            ("me:secret@host", "host"),
            ("https://host/secret?key=secret", "https://host/…"),
        ] {
            assert_eq!(origin_of(url), origin);
        }
    }

    #[test]
    fn a_message_quotes_no_secret_argument() {
        let (phrase, seed) = (["word"; 12].join(" "), "ab".repeat(32));
        let hide =
            |message: &str, typed: &str| without_secrets(message, [typed.into()].into_iter());
        assert_eq!(hide(&phrase, &phrase).unwrap(), "…");
        assert_eq!(hide(&seed, &["--port=", &seed].concat()).unwrap(), "…");
        assert_eq!(hide("'ftp://a:b@c?d=e'", "ftp://a:b@c?d=e").unwrap(), "'ftp://c/…'");
        assert_eq!([hide("'ws://a'", "ws://a"), hide("'b'", &phrase)], [None, None]);
    }

    #[test]
    fn a_prefix_matches_in_capitals_and_never_inside_a_character() {
        assert_eq!(after("s3://", "S3://Bucket"), Some("Bucket"));
        assert_eq!([after("s3://", "s3"), after("a", "é")], [None; 2]);
    }

    #[test]
    fn a_file_reads_the_same_however_it_was_saved() {
        for text in ["{ é }\r\n", "\u{feff}{ é }\r\n"] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for saved in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(saved).unwrap(), "{ é }\r\n");
            }
        }
        assert_eq!(decode(b"caf\xe9"), None);
    }
}
