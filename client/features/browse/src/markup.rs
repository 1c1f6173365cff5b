//! Taking out of a page what makes a browser connect elsewhere, whatever its policy says.
//!
//! A browser opens a connection for a `<link>` that hints at one, for a frame, and for a link under the
//! pointer, before it looks at the Content Security Policy. The attribute that does it gets a name that
//! means nothing. Every place where a tag could begin is tried, so it does not matter how a browser reads
//! what lies around it.

use crate::Policy;
use alloc::{string::String, vec::Vec};

/// The longest page that is disarmed. A longer one is shown as text.
pub const MAX_PAGE_LEN: u64 = 32 << 20;

/// How often each byte may be looked at. Only a page that is made to be slow has tags that overlap more.
const MAX_PASSES: usize = 8;

/// The tags that connect with no help from the reader.
const CONNECTING: [&str; 5] = ["link", "iframe", "frame", "embed", "object"];

/// The longest name of a tag that is told from others.
const MAX_NAME_LEN: usize = 8;

/// `page`, with no such attributes.
pub fn disarm(mut page: Vec<u8>, policy: Policy) -> Vec<u8> {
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
        if !is_examined(&page[at..], policy) {
            continue;
        }
        match harmful(&page[at..], policy, &mut budget) {
            Some(ends) => ends.into_iter().for_each(|end| page[at + end - 1] = b'_'),
            None => page[at - 1] = b'(',
        }
    }
    page
}

/// Where scripts run, few are, so that the text of a script is not taken for a tag and changed.
fn is_examined(tag: &[u8], policy: Policy) -> bool {
    let name = tag[..tag.len().min(MAX_NAME_LEN)].split(|&byte| ends_name(byte)).next();
    let is = |known: &str| name.is_some_and(|name| name.eq_ignore_ascii_case(known.as_bytes()));
    match policy.scripts {
        true => CONNECTING.into_iter().any(is) || policy.is_framed && (is("a") || is("area")),
        false => tag.first().is_some_and(u8::is_ascii_alphabetic),
    }
}

/// Where the names of a tag's harmful attributes end, as HTML's tokenizer finds them, unless the budget
/// has run out.
fn harmful(tag: &[u8], policy: Policy, budget: &mut usize) -> Option<Vec<usize>> {
    let (mut rest, mut ends) = (Some(tag).filter(|_| *budget > 0)?, Vec::new());
    let element = take(&mut rest, ends_name);
    loop {
        take(&mut rest, |byte| byte == b'>' || !ends_name(byte));
        let [first, more @ ..] = rest else { break };
        if *first == b'>' {
            break;
        }
        // A name's first byte may be `=`.
        let len = more.iter().take_while(|&&it| it != b'=' && !ends_name(it)).count();
        let (name, end) = (rest.split_off(..=len).unwrap_or_default(), tag.len() - rest.len());
        if is_harmful(element, name, take_value(&mut rest), policy) {
            ends.push(end);
        }
    }
    *budget = budget.saturating_sub(tag.len() - rest.len());
    Some(ends)
}

fn is_harmful(element: &[u8], name: &[u8], value: &[u8], policy: Policy) -> bool {
    let among =
        |word: &[u8], all: &[&str]| all.iter().any(|it| word.eq_ignore_ascii_case(it.as_bytes()));
    let named = |all: &[&str]| among(name, all);
    let has = |word: &str| value.windows(word.len()).any(|it| among(it, &[word]));
    let connects = || {
        named(&["rel"]) && ["&", "preconnect", "prefetch", "prerender", "next"].into_iter().any(has)
            || named(&["srcdoc"])
            || named(&["src", "data"]) && leaves_site(value)
    };
    // An animation can give a link its address.
    let leads_away = || {
        named(&["href", "xlink:href"]) && leaves_site(value) && !value.starts_with(b"data:")
            || named(&["attributename"]) && (has("href") || has("&"))
    };
    // What these ask for passes the service worker by, and so goes to the viewer's host.
    let reaches_host = || named(&["sandbox", "credentialless", "download"]);
    among(element, &CONNECTING) && connects()
        || !policy.scripts && leads_away()
        || policy.is_framed && reaches_host()
}

/// Whether an address may have a scheme or a host, however those are spelt.
fn leaves_site(address: &[u8]) -> bool {
    let address = address.trim_ascii_start();
    let path = address.strip_prefix(b"/").unwrap_or(address);
    let mut first = path.iter().take_while(|byte| !b"/?#".contains(byte));
    path.starts_with(b"/") || first.any(|byte| b":\\&".contains(byte) || byte.is_ascii_control())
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

    const SCRIPTED: Policy = Policy { scripts: true, is_framed: false };
    const STILL: Policy = Policy { scripts: false, is_framed: false };
    const FRAMED: Policy = Policy { scripts: true, is_framed: true };

    fn disarmed(page: &str, policy: Policy) -> String {
        String::from_utf8(disarm(page.into(), policy)).unwrap()
    }

    #[test]
    fn an_attribute_that_would_connect_is_renamed_however_it_is_spelt() {
        for (page, safe) in [
            ("<link rel=preconnect rel=prefetch>", "<link re_=preconnect re_=prefetch>"),
            ("<LINK/REL = 'icon DNS-Prefetch'>", "<LINK/RE_ = 'icon DNS-Prefetch'>"),
            ("<link a='>'b=c\x0crel=\"pre&#99;\">", "<link a='>'b=c\x0cre_=\"pre&#99;\">"),
            ("<link =\"x rel=next y\">", "<link =\"x re_=next y\">"),
            ("<!--<link a=\"--><link rel=next>\">", "<!--<link a=\"--><link re_=next>\">"),
            ("<iframe srcdoc=a>", "<iframe srcdo_=a>"),
            ("<object data=https://a>", "<object dat_=https://a>"),
        ] {
            assert_eq!([SCRIPTED, STILL].map(|policy| disarmed(page, policy)), [safe; 2]);
        }
        for address in [" //a", "/\t/a", "/\\a", "http&#58;a", "&sol;/a", "\x01//a"] {
            let page = format!("<frame src='{address}'>");
            assert_eq!(disarmed(&page, SCRIPTED), page.replace("src", "sr_"));
        }
    }

    #[test]
    fn links_away_go_without_scripts_and_what_passes_a_service_worker_goes_in_a_frame() {
        for (page, policy) in [
            ("<a href=//a>", STILL),
            ("<math xlink:href=http:a>", STILL),
            ("<set attributeName=href to=//a>", STILL),
            ("<a download href=a>", FRAMED),
            ("<iframe sandbox src=a>", FRAMED),
            ("<iframe credentialless src=a>", FRAMED),
        ] {
            assert_eq!(disarmed(page, SCRIPTED), page);
            assert_eq!(disarmed(page, policy).matches('_').count(), 1, "{page}");
        }
    }

    #[test]
    fn other_tags_and_text_stay() {
        for page in [
            "<link rel=stylesheet href='a.css?b&amp;c'><link rel=\"alternate icon\"href=\"\">",
            "<link rel=preload> rel=preconnect <a href=./Help:A&amp;B><img src=data:,>",
            "<iframe src='toc.html?at=a:b&c'></iframe><frameset><linked rel=preconnect>",
            "<p>größe &lt;link rel=preconnect&gt; <link",
        ] {
            assert_eq!([SCRIPTED, STILL].map(|policy| disarmed(page, policy)), [page; 2]);
        }
    }

    #[test]
    fn no_encoding_hides_a_tag() {
        let page = "\u{feff}é<link rel=preconnect>";
        let utf16 = page.encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(disarm(utf16, STILL), page.replace("rel", "re_").as_bytes());
        assert_eq!(disarmed("<li\x1b(Bnk><\0l\0", STILL), "<li (Bnk>< l ");
    }

    #[test]
    fn tags_that_never_end_are_given_up_on() {
        assert!(disarmed(&"<link a ".repeat(100_000), SCRIPTED).ends_with("(link a "));
    }
}
