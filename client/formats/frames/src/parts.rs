//! What a read of one part must fetch, and which other reads it must look like.
//!
//! Files, folders and ranges each come in classes, whose lengths double. A read is given room for
//! any member of its class, so it shows that class and no more.

use crate::{Data, Entry, Extent, Index, MAX_CHUNK_LEN};
use alloc::{collections::BTreeSet, vec, vec::Vec};
use core::{cmp::Ordering, ops::Range};
use tacet_tree::{Kind, path};

/// How often, on average, the folders of one class may have each chunk.
const MAX_NESTING: usize = 8;

/// A read of some of a version's bytes.
pub struct Part {
    /// The chunks that it is for.
    pub chunks: Vec<Data>,
    /// The frames that those need.
    pub wanted: Vec<Extent>,
    /// What each read of its class needs. One of them has all that is wanted, unless there are none.
    pub peers: Vec<Vec<Extent>>,
    /// How many of the version's paths those are reads of.
    pub paths: usize,
}

/// Reads of files, or of ranges, that look alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class {
    doublings: u32,
    /// Whether they are of ranges in longer files.
    is_range: bool,
}

impl Class {
    const SMALLEST: Self = Self { doublings: 0, is_range: false };

    /// That of a read of `len` bytes of a file.
    pub fn of(file: &Entry, len: u64) -> Self {
        Self { doublings: class_of(len), is_range: class_of(len) < class_of(file.size()) }
    }

    /// The most bytes that such a read is of.
    pub fn longest(self) -> u64 {
        (MAX_CHUNK_LEN as u64) << self.doublings
    }
}

fn class_of(len: u64) -> u32 {
    len.div_ceil(MAX_CHUNK_LEN as u64).next_power_of_two().ilog2()
}

fn chunks_of(entries: &[Entry]) -> impl Iterator<Item = Data> {
    entries.iter().flat_map(Entry::data)
}

impl Index {
    /// A read of what is at `path`, or of the `range` that it gives for a file's length. One that asks
    /// for what is not there looks like that of a small file.
    pub fn part(&self, path: &[u8], range: Option<&dyn Fn(u64) -> Range<u64>>) -> Part {
        match (self.listing.get(&path::normalized(path)), range) {
            (Some(file), None) => self.in_class(Class::of(file, file.size()), file.data()),
            (Some(file), Some(range)) => self.range_of(file, range(file.size())),
            (None, None) if !self.listing.at_or_beneath(path).is_empty() => {
                self.folder(self.listing.at_or_beneath(path))
            }
            (None, _) => self.in_class(Class::SMALLEST, []),
        }
    }

    /// A read of any chunks. It has no class, and shows about how many pages they take.
    pub fn scattered(&self, chunks: impl IntoIterator<Item = Data>) -> Part {
        self.among(chunks, Vec::new(), 1)
    }

    fn among(
        &self,
        chunks: impl IntoIterator<Item = Data>,
        peers: Vec<Vec<Extent>>,
        paths: usize,
    ) -> Part {
        let chunks = Vec::from_iter(chunks);
        Part { wanted: self.storage.extents(chunks.iter().copied()), chunks, peers, paths }
    }

    fn files(&self) -> impl Iterator<Item = &Entry> {
        self.listing.entries.iter().filter(|entry| entry.kind != Kind::Folder)
    }

    fn in_class(&self, class: Class, chunks: impl IntoIterator<Item = Data>) -> Part {
        let (peers, paths) = self.peers(class);
        self.among(chunks, peers, paths)
    }

    /// What each read of a class needs, and how many paths those are reads of.
    pub fn peers(&self, class: Class) -> (Vec<Vec<Extent>>, usize) {
        let wanted = if class.is_range { Ordering::Greater } else { Ordering::Equal };
        let is_member = |file: &&Entry| class_of(file.size()).cmp(&class.doublings) == wanted;
        let reads = |file: &Entry| match class.is_range {
            true => self.windows(file, class.longest()),
            false => vec![self.storage.extents(file.data())],
        };
        let members = Vec::from_iter(self.files().filter(is_member));
        (members.iter().copied().flat_map(reads).collect(), members.len())
    }

    fn folder(&self, entries: &[Entry]) -> Part {
        let class = |entries: &[Entry]| class_of(entries.iter().map(Entry::size).sum());
        let folders = self.listing.entries.iter().flat_map(|entry| path::ancestors(&entry.path));
        let all = BTreeSet::from_iter(folders).into_iter().chain([&b""[..]]);
        let own = class(entries);
        let members = all.map(|it| self.listing.at_or_beneath(it)).filter(|it| class(it) == own);
        let mut members = Vec::from_iter(members);
        let paths = members.len();
        members.dedup_by(|inner, outer| core::ptr::eq(*inner, *outer));
        // Folders that lie in each other have the same chunks again, and a forged tree hundreds of times.
        let count = |entries: &[Entry]| entries.iter().map(|it| 1 + it.chunks.len()).sum::<usize>();
        if members.iter().map(|it| count(it)).sum::<usize>()
            > MAX_NESTING * count(&self.listing.entries)
        {
            return self.scattered(chunks_of(entries));
        }
        let peers =
            Vec::from_iter(members.into_iter().map(|it| self.storage.extents(chunks_of(it))));
        self.among(chunks_of(entries), peers, paths)
    }

    fn range_of(&self, file: &Entry, range: Range<u64>) -> Part {
        if range.is_empty() {
            return self.in_class(Class::SMALLEST, []);
        }
        let class = Class::of(file, range.end - range.start);
        self.in_class(class, file.data_within(range).map(|(_, data)| data))
    }

    /// Runs of a file's chunks, one of which covers any range of `len` bytes. Each serves the ranges that
    /// start in about a quarter of that, so that together they have each chunk a few times only.
    fn windows(&self, file: &Entry, len: u64) -> Vec<Vec<Extent>> {
        let (spans, mut windows) = (Vec::from_iter(file.spans()), Vec::new());
        let mut rest = &spans[..];
        while let [(first, _), ..] = rest {
            let starts = rest.partition_point(|(span, _)| span.end <= first.start + len / 4).max(1);
            let end = rest[starts - 1].0.end - 1 + len;
            let covered = &rest[..rest.partition_point(|(span, _)| span.start < end)];
            windows.push(self.storage.extents(covered.iter().filter_map(|it| it.1.data())));
            rest = &rest[starts..];
        }
        windows
    }
}
