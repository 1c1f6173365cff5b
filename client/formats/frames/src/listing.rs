//! What a version holds, wherever that is stored.

use crate::{Chunk, Data, Error};
use alloc::{vec, vec::Vec};
use core::ops::Range;
use tacet_tree::{AttributesByPath, Headers, Kind, path};

/// The most bytes that a version's files may have.
pub const MAX_SIZE: u64 = 1 << 40;

/// A file, a symbolic link or an empty folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Its path from the top of the tree.
    pub path: Vec<u8>,
    /// What it is.
    pub kind: Kind,
    /// A file's bytes.
    pub chunks: Vec<Chunk>,
    /// Where a link leads.
    pub target: Vec<u8>,
    /// What S3 keeps with a file that was written through it, in the format of `tacet-buckets`.
    pub metadata: Vec<u8>,
}

impl Entry {
    /// One with no bytes.
    pub fn empty(kind: Kind, path: &[u8]) -> Self {
        let (chunks, target, metadata) = Default::default();
        Self { path: path.into(), kind, chunks, target, metadata }
    }

    /// The length of a file, or of a link's target.
    pub fn size(&self) -> u64 {
        self.chunks.iter().map(Chunk::size).sum::<u64>() + self.target.len() as u64
    }

    /// Each chunk, with the bytes of the file that it is.
    pub fn spans(&self) -> impl Iterator<Item = (Range<u64>, Chunk)> {
        self.chunks.iter().scan(0, |end, &chunk| {
            *end += chunk.size();
            Some((*end - chunk.size()..*end, chunk))
        })
    }

    /// The chunks that are stored.
    pub fn data(&self) -> impl Iterator<Item = Data> {
        self.chunks.iter().filter_map(Chunk::data)
    }

    /// Those of them that have any of `range`, each with the bytes of the file that it is.
    pub fn data_within(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, Data)> {
        let spans = self.spans().take_while(move |(span, _)| span.start < range.end);
        let spans = spans.filter(move |(span, _)| range.start < span.end.min(range.end));
        spans.filter_map(|(span, chunk)| Some((span, chunk.data()?)))
    }
}

/// A tree, or a byte string as one file with no path.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Listing {
    /// The same entries as a packed tree has, in the same order.
    pub entries: Vec<Entry>,
    /// Those of its entries, and of the folders above them.
    pub attributes: AttributesByPath,
}

/// An entry as it stands in a packed tree.
pub(crate) struct Packed<'a> {
    pub entry: &'a Entry,
    /// What comes between the entry before it and its own bytes.
    pub header: Vec<u8>,
    pub place: Range<u64>,
}

impl Listing {
    /// That of a byte string.
    pub fn of_bytes(chunks: Vec<Chunk>) -> Self {
        let entries = vec![Entry { chunks, ..Entry::empty(Kind::File, b"") }];
        Self { entries, attributes: AttributesByPath::new() }
    }

    /// Whether it is a tree's.
    pub fn is_tree(&self) -> bool {
        self.entries.first().is_none_or(|first| !first.path.is_empty())
    }

    /// Adds an entry, or any folder, that comes after all others. A folder stays only while it is empty.
    pub fn push(&mut self, entry: Entry) {
        self.entries
            .pop_if(|last| last.kind == Kind::Folder && path::is_beneath(&entry.path, &last.path));
        self.entries.push(entry);
    }

    /// Takes out an entry, and leaves its folder.
    pub(crate) fn remove(&mut self, at: usize) {
        let gone = self.entries.remove(at);
        self.attributes.remove(&gone.path);
        if let Some(folder) = path::ancestors(&gone.path).next_back()
            && self.at_or_beneath(folder).is_empty()
        {
            self.entries.insert(at, Entry::empty(Kind::Folder, folder));
        }
    }

    /// The entry that has exactly this path.
    pub fn get(&self, path: &[u8]) -> Option<&Entry> {
        Some(&self.entries[self.position(path).ok()?])
    }

    /// Where that is among its entries, or else where it would be.
    pub fn position(&self, path: &[u8]) -> Result<usize, usize> {
        self.entries.binary_search_by(|entry| path::order(&entry.path, path))
    }

    /// The entries at or beneath a path as a person types it.
    pub fn at_or_beneath(&self, typed: &[u8]) -> &[Entry] {
        &self.entries[path::at_or_beneath(&self.entries, |entry| &entry.path, typed)]
    }

    /// The path of the top folder, and then of each entry and each folder above one, outermost first.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &[u8]> {
        let mut previous: &[u8] = b"";
        let beneath = self.entries.iter().flat_map(move |Entry { path, .. }| {
            let shared = path::shared_folders_len(core::mem::replace(&mut previous, path), path);
            path::ancestors(path).filter(move |above| above.len() > shared).chain([&path[..]])
        });
        [&b""[..]].into_iter().chain(beneath.filter(|path| !path.is_empty()))
    }

    /// What comes before the first entry when it is packed.
    pub(crate) fn preamble(&self) -> &'static [u8] {
        if self.is_tree() { &[tacet_tree::VERSION] } else { &[] }
    }

    /// Its entries as they would be packed, if they keep the rules of a tree.
    pub(crate) fn packed(&self) -> impl Iterator<Item = Result<Packed<'_>, Error>> {
        let (mut headers, mut end) = (Headers::default(), self.preamble().len() as u64);
        self.entries.iter().map(move |entry| {
            let header = match self.is_tree() {
                true => headers.encode(entry.kind, &entry.path, entry.size())?,
                false => Vec::new(),
            };
            let start = end + header.len() as u64;
            end = start + entry.size();
            Ok(Packed { entry, header, place: start..end })
        })
    }

    /// Each entry, and where its bytes are in the packed content.
    pub fn places(&self) -> Result<Vec<(&Entry, Range<u64>)>, Error> {
        self.packed().map(|packed| packed.map(|it| (it.entry, it.place))).collect()
    }

    /// The length of the packed content, which is the size of a version in either format.
    pub fn size(&self) -> Result<u64, Error> {
        self.packed().try_fold(self.preamble().len() as u64, |_, packed| Ok(packed?.place.end))
    }
}
