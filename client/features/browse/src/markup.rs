//! Taking out of a page the tags that make a browser connect elsewhere, whatever its policy says.
//!
//! A browser opens a connection for a `<link>` that hints at one, and for a frame, before it looks at the
//! Content Security Policy. Such a tag gets the name of one that does nothing. Every place where one could
//! begin is tried, so it does not matter how a browser reads what lies around it.

use alloc::{string::String, vec::Vec};

/// The longest page that is disarmed. A longer one is shown as text.
pub const MAX_PAGE_LEN: u64 = 32 << 20;

/// How often each byte may be looked at. Only a page that is made to be slow has tags that overlap more.
const MAX_PASSES: usize = 4;

/// Whether an attribute, by its name and value, is one to be rid of.
type Test = fn(&[u8], &[u8]) -> bool;

/// Each tag's name, a harmless one as long, and what makes it harmful.
const TAGS: [(&[u8], &[u8], Test); 5] = [
    (b"link", b"meta", is_hint),
    (b"iframe", b"xframe", leaves_site),
    (b"frame", b"track", leaves_site),
    (b"embed", b"track", leaves_site),
    (b"object", b"xbject", leaves_site),
];

/// `page`, with no such tags.
pub fn disarm(mut page: Vec<u8>) -> Vec<u8> {
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] = page[..] {
        let text = tacet_text::decode(&page);
        page = text.unwrap_or_else(|| String::from_utf8_lossy(&page).into()).into_bytes();
        page.splice(..0, "\u{feff}".bytes());
    }
    // With these, UTF-16 and ISO-2022-JP could spell a tag in other bytes.
    page.iter_mut().filter(|byte| matches!(byte, 0 | 0x1b)).for_each(|byte| *byte = b' ');

    let (mut budget, mut at) = (MAX_PASSES * page.len(), 0);
    while let Some(offset) = page[at..].iter().position(|&byte| byte == b'<') {
        at += offset + 1;
        for (name, harmless, test) in TAGS {
            let Some((found, rest)) = page[at..].split_at_checked(name.len()) else { continue };
            if found.eq_ignore_ascii_case(name)
                && rest.first().is_some_and(|&byte| ends_name(byte))
                && has_attribute(rest, test, &mut budget)
            {
                page[at..][..name.len()].copy_from_slice(harmless);
            }
        }
    }
    page
}

fn is_hint(name: &[u8], value: &[u8]) -> bool {
    let has = |word: &[u8]| value.windows(word.len()).any(|it| it.eq_ignore_ascii_case(word));
    let words = [&b"&"[..], b"preconnect", b"prefetch", b"prerender", b"next"];
    name.eq_ignore_ascii_case(b"rel") && words.into_iter().any(has)
}

fn leaves_site(name: &[u8], value: &[u8]) -> bool {
    let path = value.split(|byte| b"?#".contains(byte)).next().unwrap_or(value);
    let is_local = !path.iter().any(|byte| b":\\&".contains(byte) || byte.is_ascii_control())
        && !path.trim_ascii_start().starts_with(b"//");
    let is = |known: &[u8]| name.eq_ignore_ascii_case(known);
    is(b"srcdoc") || (is(b"src") || is(b"data")) && !is_local
}

/// Whether the tag that goes on with `rest` has such an attribute, as HTML's tokenizer finds them.
fn has_attribute(mut rest: &[u8], test: Test, budget: &mut usize) -> bool {
    while *budget > 0 {
        let before = rest.len();
        take(&mut rest, |byte| byte == b'>' || !ends_name(byte));
        if matches!(rest, [] | [b'>', ..]) {
            *budget = budget.saturating_sub(before - rest.len());
            return false;
        }
        // A name's first byte may be `=`.
        let len = rest[1..].iter().take_while(|&&it| it != b'=' && !ends_name(it)).count();
        let name = rest.split_off(..=len).unwrap_or_default();
        let value = take_value(&mut rest);
        *budget = budget.saturating_sub(before - rest.len());
        if test(name, value) {
            break;
        }
    }
    true
}

fn take_value<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    *rest = rest.trim_ascii_start();
    let Some(after) = rest.strip_prefix(b"=") else { return &[] };
    *rest = after.trim_ascii_start();
    match *rest {
        [quote @ (b'"' | b'\''), after @ ..] => {
            *rest = after;
            let value = take(rest, |byte| byte == *quote);
            *rest = rest.get(1..).unwrap_or_default();
            value
        }
        _ => take(rest, |byte| byte == b'>' || byte.is_ascii_whitespace()),
    }
}

/// Takes the bytes before the first that `ends` them.
fn take<'a>(rest: &mut &'a [u8], ends: impl Fn(u8) -> bool) -> &'a [u8] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().position(|&it| ends(it)).unwrap_or(rest.len()));
    taken
}

fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn disarmed(page: &str) -> String {
        String::from_utf8(disarm(page.into())).unwrap()
    }

    #[test]
    fn a_tag_that_would_connect_is_renamed_however_it_is_spelt() {
        for page in [
            "<link rel=preconnect href=//a>",
            "<LINK/REL = 'icon DNS-Prefetch' href=//a>",
            "<link title='>' a=b\x0crel=\"pre&#99;onnect\">",
            "<link =\"x rel=preconnect y\">",
            "<link a=\"\"rel=preconnect>",
            "<!-- <link a=\" --><link rel=preconnect> \">",
            "<iframe src=' //a'>",
            "<iframe src='/\t/a'>",
            "<iframe src=/\\a>",
            "<iframe src=http&#58;a>",
            "<iframe srcdoc='&lt;link rel=preconnect>'>",
            "<frame src=https://a>",
            "<object data=https://a>",
        ] {
            let safe = disarmed(page);
            assert!(safe != page && safe.len() == page.len(), "{page}");
            assert_eq!(disarmed(&safe), safe);
        }
    }

    #[test]
    fn other_tags_and_text_stay() {
        for page in [
            "<link rel=stylesheet href='a.css?b&amp;c'><link rel=\"alternate icon\"href=\"\">",
            "<link rel=preload> rel=preconnect",
            "<iframe src='toc.html?at=a:b&c'></iframe><frameset><linked rel=preconnect>",
            "<p>größe &lt;link rel=preconnect&gt; <link",
        ] {
            assert_eq!(disarmed(page), page);
        }
    }

    #[test]
    fn no_encoding_hides_a_tag() {
        let page = "\u{feff}é<link rel=preconnect>";
        let utf16 = page.encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(disarm(utf16), page.replace("link", "meta").as_bytes());
        assert_eq!(disarmed("<li\x1b(Bnk><\0l\0"), "<li (Bnk>< l ");
    }

    #[test]
    fn tags_that_never_end_are_given_up_on() {
        assert!(disarmed(&"<link a ".repeat(100_000)).ends_with("<meta a "));
    }
}
