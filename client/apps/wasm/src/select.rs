//! Finding a path and a range in packed content. Whatever they name is one run of its bytes.

use crate::Failure;
use alloc::{borrow::Cow, format, string::String, vec::Vec};
use core::ops::Range;
use serde::{Deserialize, Serialize};
use tacet_engine::history::Recipe;
use tacet_tree::{Kind, path};

/// Which part of a version a caller asks for.
#[derive(Deserialize)]
pub struct Wanted {
    path: Option<String>,
    pub range: Option<Slice>,
}

/// The arguments of JavaScript's `slice`, which count from the end if they are negative.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Slice {
    start: Option<i64>,
    end: Option<i64>,
}

/// A file or a folder.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Selection<'a> {
    /// Where it lies in the content.
    #[serde(skip)]
    pub span: Range<u64>,
    /// The length of all of the file.
    pub file_size: Option<u64>,
    entries: Option<Vec<Entry<'a>>>,
}

/// A file of a folder, and where it lies in that folder's span.
#[derive(Serialize)]
struct Entry<'a> {
    path: Cow<'a, str>,
    kind: &'static str,
    start: u64,
    end: u64,
}

/// One line of a folder's listing.
#[derive(Serialize)]
pub struct Child<'a> {
    path: Cow<'a, str>,
    kind: &'static str,
    size: u64,
}

/// A path, what is there, and where that lies in the content. A byte string is one file with no path.
pub type Place<'a> = (&'a [u8], Kind, Range<u64>);

impl Slice {
    pub fn within(self, len: u64) -> Range<u64> {
        let offset = |typed: i64| match typed {
            ..0 => len.saturating_sub(typed.unsigned_abs()),
            _ => len.min(typed.unsigned_abs()),
        };
        let start = self.start.map_or(0, offset);
        start..self.end.map_or(len, offset).max(start)
    }
}

impl Wanted {
    pub fn path(&self) -> &[u8] {
        self.path.as_deref().unwrap_or_default().as_bytes()
    }

    pub fn is_whole(&self) -> bool {
        self.range.is_none() && self.is_top()
    }

    fn is_top(&self) -> bool {
        path::normalized(self.path()).is_empty()
    }

    /// Fails before the read, for what can be told without the content.
    pub fn check(&self, recipe: &Recipe) -> Result<(), Failure> {
        match (recipe.is_tree(), self.is_top()) {
            (false, false) => Err(Failure::bad_argument(format!(
                "`{}` is not a folder, so it has no paths\nLeave out `path`.",
                recipe.name
            ))),
            (true, true) if self.range.is_some() => Err(range_of_folder()),
            _ => Ok(()),
        }
    }

    /// What its folder holds directly, or else the file that it is.
    pub fn list<'a>(&self, all: &'a [Place<'a>]) -> Result<Vec<Child<'a>>, Failure> {
        let top = path::normalized(self.path());
        if !top.is_empty() && path::at_or_beneath(all, |place| place.0, &top).is_empty() {
            return Err(Failure::no_such_path(top));
        }
        let child = |(path, beneath): (&'a [u8], &[Place<'a>])| {
            let kind = if beneath[0].0 == path { beneath[0].1 } else { Kind::Folder };
            let size = beneath.iter().map(|(.., place)| place.end - place.start).sum();
            let child = Child { path: String::from_utf8_lossy(path), kind: kind.as_str(), size };
            (kind != Kind::Folder || path != top).then_some(child)
        };
        Ok(path::children(all, |place| place.0, &top).filter_map(child).collect())
    }

    /// `all` are in a tree's order.
    pub fn select<'a>(&self, all: &[Place<'a>]) -> Result<Selection<'a>, Failure> {
        let top = path::normalized(self.path());
        match &all[path::at_or_beneath(all, |place| place.0, &top)] {
            [] if !top.is_empty() => Err(Failure::no_such_path(top)),
            [(path, kind, place)] if *path == top && *kind != Kind::Folder => {
                let size = place.end - place.start;
                let range = self.range.map_or(0..size, |slice| slice.within(size));
                let span = place.start + range.start..place.start + range.end;
                Ok(Selection { span, file_size: Some(size), entries: None })
            }
            _ if self.range.is_some() => Err(range_of_folder()),
            beneath => {
                let ends = beneath.first().zip(beneath.last());
                let span = ends.map_or(0..0, |(first, last)| first.2.start..last.2.end);
                let entries = beneath.iter().map(|(path, kind, place)| Entry {
                    path: String::from_utf8_lossy(path),
                    kind: kind.as_str(),
                    start: place.start - span.start,
                    end: place.end - span.start,
                });
                Ok(Selection { entries: Some(entries.collect()), span, file_size: None })
            }
        }
    }
}

pub fn range_of_folder() -> Failure {
    Failure::bad_argument(
        "only a file has a range or a stream of bytes\nChoose one with `path`, or `get` all of the folder.",
    )
}
