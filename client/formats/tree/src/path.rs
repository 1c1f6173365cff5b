//! Paths within a tree: names of any bytes but `/` and NUL, joined by `/`. The root is empty.

use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};
use core::{cmp::Ordering, ops::Range};

/// The canonical order: name by name, so that what a folder holds comes directly after it.
pub fn order(left: &[u8], right: &[u8]) -> Ordering {
    let common = common_len(left, right);
    let rank = |path: &[u8]| path.get(common).map(|&byte| (byte != b'/', byte));
    rank(left).cmp(&rank(right))
}

pub(crate) fn names(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/')
}

/// Whether this is one plain name, which cannot lead out of its folder.
pub fn is_name(name: &[u8]) -> bool {
    !matches!(name, b"" | b"." | b"..") && !name.contains(&0) && !name.contains(&b'/')
}

/// Whether `path` lies in `folder`, at any depth.
pub fn is_beneath(path: &[u8], folder: &[u8]) -> bool {
    folder.is_empty() || path.strip_prefix(folder).is_some_and(|rest| rest.starts_with(b"/"))
}

/// The path of `name` in `folder`.
pub fn join(folder: &[u8], name: &[u8]) -> Vec<u8> {
    if folder.is_empty() { name.to_vec() } else { [folder, b"/", name].concat() }
}

/// What follows the last slash.
pub fn last_name(path: &[u8]) -> &[u8] {
    path.rsplit(|&byte| byte == b'/').next().unwrap_or(path)
}

/// The folders that lead to `path`, outermost first and without the root.
pub fn ancestors(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    (0..path.len()).filter(|&at| path[at] == b'/').map(|at| &path[..at])
}

/// The length of the folders that both paths lie in, with their last slash.
pub fn shared_folders_len(left: &[u8], right: &[u8]) -> usize {
    let common = &left[..common_len(left, right)];
    common.len() - last_name(common).len()
}

fn common_len(left: &[u8], right: &[u8]) -> usize {
    left.iter().zip(right).take_while(|(left, right)| left == right).count()
}

/// A path as a person typed it, without `.` and spare slashes.
pub fn normalized(typed: &[u8]) -> Vec<u8> {
    names(typed).filter(|name| !matches!(*name, b"" | b".")).collect::<Vec<_>>().join(&b'/')
}

/// Which of `entries`, which are in the canonical order, are at or beneath a path as a person typed it.
pub fn at_or_beneath<T>(entries: &[T], path_of: fn(&T) -> &[u8], typed: &[u8]) -> Range<usize> {
    let top = normalized(typed);
    let start = entries.partition_point(|entry| order(path_of(entry), &top).is_lt());
    let is_in = |entry: &T| path_of(entry) == top || is_beneath(path_of(entry), &top);
    start..start + entries[start..].partition_point(is_in)
}

/// What the folder at `top` holds directly: each path, with the `entries` that are at or beneath it. If an
/// entry is at `top` itself, it is the only one.
pub fn children<'a, T>(
    entries: &'a [T],
    path_of: fn(&T) -> &[u8],
    top: &[u8],
) -> impl Iterator<Item = (&'a [u8], &'a [T])> + use<'a, T> {
    let depth = normalized(top).len();
    let child = move |entry: &'a T| {
        ancestors(path_of(entry)).find(|above| above.len() > depth).unwrap_or(path_of(entry))
    };
    let mut rest = &entries[at_or_beneath(entries, path_of, top)];
    core::iter::from_fn(move || {
        let path = child(rest.first()?);
        let count = rest.iter().take_while(|entry| child(entry) == path).count();
        Some((path, rest.split_off(..count)?))
    })
}

/// Quotes a path as git does. Letters beyond ASCII stay readable, as with `core.quotePath=false`,
/// but whatever is not UTF-8 or could steer a terminal is escaped.
pub fn quoted(path: &[u8]) -> String {
    let escaped = escaped(path);
    if escaped.as_bytes() == path { escaped } else { format!("\"{escaped}\"") }
}

pub(crate) fn escaped(bytes: &[u8]) -> String {
    let octal = |bytes: &[u8]| bytes.iter().map(|byte| format!("\\{byte:03o}")).collect::<String>();
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for letter in chunk.valid().chars() {
            match letter {
                '"' | '\\' => text.extend(['\\', letter]),
                '\x07' => text.push_str("\\a"),
                '\x08' => text.push_str("\\b"),
                '\t' => text.push_str("\\t"),
                '\n' => text.push_str("\\n"),
                '\x0b' => text.push_str("\\v"),
                '\x0c' => text.push_str("\\f"),
                '\r' => text.push_str("\\r"),
                _ if is_unprintable(letter) => text += &octal(letter.to_string().as_bytes()),
                _ => text.push(letter),
            }
        }
        text += &octal(chunk.invalid());
    }
    text
}

/// Control characters, line separators, and the overrides that show a name backwards.
pub fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
