//! A packed tree, validated and indexed.

use crate::{
    Error, Kind,
    blob::{Blob, Source, Span},
    format::{self, Header, Headers},
    io::{self, Read, Seek, SeekFrom, Write},
    path,
};
use alloc::vec::Vec;
use core::ops::Range;
#[cfg(feature = "std")]
use {crate::unpack, std::path::Path};

/// A packed tree that has passed every check. Only its paths are held in memory.
pub struct Tree<R> {
    packed: R,
    entries: Vec<Entry>,
}

pub struct Entry {
    pub path: Vec<u8>,
    pub kind: Kind,
    pub span: Span,
}

/// A tree without its reader's type, so that the work is compiled once, here.
pub struct View<'a> {
    pub source: &'a mut dyn Source,
    pub entries: &'a [Entry],
}

/// What a path leads to.
pub enum Found<'a> {
    /// A file or a symlink.
    Leaf(&'a Entry),
    /// A folder, with everything beneath it.
    Folder(&'a [Entry]),
}

impl<'a> Tree<io::Cursor<&'a [u8]>> {
    /// [Opens](Self::open) a packed tree that is in memory.
    pub fn in_memory(packed: &'a [u8]) -> Result<Self, Error> {
        Self::open(io::Cursor::new(packed))
    }
}

impl<R: Read + Seek> Tree<R> {
    /// Indexes and fully validates a packed tree, which may come from a stranger.
    pub fn open(mut packed: R) -> Result<Self, Error> {
        Ok(Self { entries: index(&mut packed)?, packed })
    }

    /// What is at `path`, as a person types it: `./a/` and `a//b` will do, and `.` or nothing is
    /// the root. Symlinks are not followed.
    pub fn kind_of(&self, path: &[u8]) -> Result<Kind, Error> {
        Ok(match find(&self.entries, &path::normalized(path))? {
            Found::Leaf(entry) => entry.kind,
            Found::Folder(_) => Kind::Folder,
        })
    }

    /// The path, kind and place in the packed bytes of each file, symlink and empty folder.
    pub fn entries(&self) -> impl Iterator<Item = (&[u8], Kind, Range<u64>)> {
        self.entries.iter().map(|Entry { path, kind, span }| {
            (&path[..], *kind, span.offset..span.offset + span.len)
        })
    }

    /// Copies a file's bytes, or a symlink's target, and returns how many there were.
    pub fn copy_file(&mut self, path: &[u8], out: &mut impl Write) -> Result<u64, Error> {
        let path = path::normalized(path);
        let Found::Leaf(&Entry { span, .. }) = find(&self.entries, &path)? else {
            return Err(Error::IsFolder(if path.is_empty() { b".".to_vec() } else { path }));
        };
        Blob { source: &mut self.packed, span }.copy_to(out)?;
        Ok(span.len)
    }

    /// Creates whatever is at `path` as `target`, and returns the bytes of file content written.
    ///
    /// `target` must not exist, and should lie in a folder that nobody else writes to. Nothing is
    /// written outside it. After an error it may be left incomplete.
    #[cfg(feature = "std")]
    pub fn unpack(&mut self, path: &[u8], target: &Path) -> Result<u64, Error> {
        let path = path::normalized(path);
        match find(&self.entries, &path)? {
            Found::Leaf(entry) => unpack::leaf(&mut self.packed, entry, target),
            Found::Folder(entries) => unpack::folder(&mut self.packed, &path, entries, target),
        }
    }

    pub(crate) fn view(&mut self) -> View<'_> {
        View { source: &mut self.packed, entries: &self.entries }
    }
}

impl View<'_> {
    pub fn blob(&mut self, span: Span) -> Blob<'_> {
        Blob { source: self.source, span }
    }

    pub fn has_folder(&self, path: &[u8]) -> bool {
        matches!(find(self.entries, path), Ok(Found::Folder(_)))
    }
}

fn find<'a>(entries: &'a [Entry], path: &[u8]) -> Result<Found<'a>, Error> {
    let rest = &entries[entries.partition_point(|entry| path::order(&entry.path, path).is_lt())..];
    if let Some(entry) = rest.first().filter(|entry| entry.path == path) {
        let is_folder = entry.kind == Kind::Folder;
        return Ok(if is_folder { Found::Folder(&[]) } else { Found::Leaf(entry) });
    }
    match rest.partition_point(|entry| path::is_beneath(&entry.path, path)) {
        0 if !path.is_empty() => Err(Error::NoSuchPath(path.to_vec())),
        count => Ok(Found::Folder(&rest[..count])),
    }
}

fn index(packed: &mut dyn Source) -> Result<Vec<Entry>, Error> {
    let end = packed.seek(SeekFrom::End(0)).map_err(Error::Read)?;
    packed.rewind().map_err(Error::Read)?;
    // The limit counts down, which gives the position without asking the file system for it.
    let mut reader = io::buffered(packed).take(end);
    match format::read_byte(&mut reader)? {
        format::VERSION => {}
        0 => return Err(Error::Malformed("it does not begin with a format version")),
        newer => return Err(Error::NewerFormat(newer)),
    }

    let (mut headers, mut entries) = (Headers::default(), Vec::new());
    while reader.limit() > 0 {
        let Header { kind, path, len } = headers.decode(&mut reader)?;
        let span = Span { offset: end - reader.limit(), len };
        let left = reader.limit().checked_sub(len).ok_or(format::TRUNCATED)?;
        if kind == Kind::Symlink {
            format::read_link_target(&mut reader, len)?;
        } else {
            io::skip(reader.get_mut(), len.cast_signed()).map_err(Error::Read)?;
            reader.set_limit(left);
        }
        entries.push(Entry { path, kind, span });
    }
    Ok(entries)
}
