//! The pages that a site does not hold itself: listings, and what went wrong.

use crate::folder::Child;
use alloc::{
    format,
    string::{String, ToString},
};
use core::fmt::{self, Write};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_encode};
use tacet_engine::Printable;

/// The most entries on one page of a listing.
const LISTED: usize = 5000;

const STYLE: &str = "body{max-width:48rem;margin:2rem auto;padding:0 1rem;font:1rem/1.5 system-ui}\
    h1{font-size:1.4rem}h1,p,td{overflow-wrap:anywhere;white-space:pre-wrap}\
    table{width:100%;border-collapse:collapse}tr{border-top:1px solid #8884}\
    td{padding:.2rem 0}td+td{text-align:right;white-space:nowrap;padding-left:1rem}";

/// A name as one step of a URL's path.
pub fn encoded(name: &[u8]) -> PercentEncode<'_> {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
    percent_encode(name, ESCAPED)
}

/// A page with a heading and a paragraph, and a link to `href` if there is one.
pub fn notice(title: &str, text: &str, link: Option<(&str, &str)>) -> String {
    let link =
        link.map(|(href, words)| format!("<p><a href=\"{}\">{}</a>", Text(href), Text(words)));
    page(title, &format!("<p>{}{}", Text(text), link.unwrap_or_default()))
}

/// The page that lists a folder's `children`, after the first few that are `skipped`.
pub fn listing(title: &str, is_top: bool, children: &[Child<'_>], skipped: usize) -> String {
    let mut rows = String::from(if is_top { "" } else { "<tr><td><a href=\"../\">../</a><td>" });
    for Child { name, item } in children.iter().skip(skipped).take(LISTED) {
        let (href, name) = (encoded(name), Printable(name).to_string());
        let slash = if item.is_some() { "" } else { "/" };
        let size = item.filter(|it| it.is_file()).map(|it| size(it.size)).unwrap_or_default();
        let _ = write!(
            rows,
            "<tr><td><a href=\"./{href}{slash}\">{}{slash}</a><td>{size}",
            Text(&name)
        );
    }
    let next = skipped.saturating_add(LISTED);
    let more = (next < children.len())
        .then(|| format!("<p><a href=\"?from={next}\">{} more</a>", children.len() - next));
    page(title, &format!("<table>{rows}</table>{}", more.unwrap_or_default()))
}

fn page(title: &str, body: &str) -> String {
    let title = Text(title);
    format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\"><title>{title}</title>\
         <meta name=\"viewport\" content=\"width=device-width\">\
         <meta name=\"color-scheme\" content=\"light dark\"><link rel=\"icon\" href=\"data:,\">\
         <style>{STYLE}</style><h1>{title}</h1>{body}\n"
    )
}

fn size(bytes: u64) -> String {
    let units = [(1_000_000_000, "GB"), (1_000_000, "MB"), (1000, "kB")];
    match units.into_iter().find(|&(unit, _)| bytes >= unit) {
        Some((unit, name)) => format!("{}.{} {name}", bytes / unit, bytes % unit * 10 / unit),
        None => format!("{bytes} B"),
    }
}

/// Text that stays text in a page, and in a quoted attribute.
struct Text<'a>(&'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(letter)),
            _ => f.write_char(letter),
        })
    }
}
