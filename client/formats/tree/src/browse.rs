//! Looking into a tree without unpacking it.

use crate::{
    Error, Kind, Tree,
    blob::Span,
    path,
    tree::{Entry, at_or_beneath},
};
use std::{
    hint::black_box,
    io::{Read, Seek},
};

/// Links' targets compress to almost nothing, so the stored size does not bound a listing's.
const MAX_TARGETS_LEN: usize = 64 << 20;

/// One line of a folder's listing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FolderEntry {
    /// Its path from the top of the tree.
    pub path: Vec<u8>,
    /// What it is.
    pub kind: Kind,
    /// The length of a file or of a link's target, or the sum of those beneath a folder.
    pub size: u64,
    /// Where a link leads.
    pub target: Option<Vec<u8>>,
}

impl FolderEntry {
    /// The last part of its path.
    pub fn name(&self) -> &[u8] {
        path::last_name(&self.path)
    }
}

impl<R: Read + Seek> Tree<R> {
    /// What the folder at `path` holds directly, by name, or else the file or link that is there.
    pub fn list(&mut self, path: &[u8]) -> Result<Vec<FolderEntry>, Error> {
        let (top, mut view) = (path::normalized(path), self.view());
        let (mut listed, mut targets_len) = (Vec::<FolderEntry>::new(), 0);
        for (path, beneath) in
            path::children(at_or_beneath(view.entries, &top)?, |it| &it.path, &top)
        {
            let (entry, size) = (&beneath[0], beneath.iter().map(|it| it.span.len).sum());
            if entry.path != path {
                listed.push(FolderEntry {
                    path: path.into(),
                    kind: Kind::Folder,
                    size,
                    target: None,
                });
            } else if entry.kind != Kind::Folder || entry.path != top {
                let target = match entry.kind {
                    Kind::Symlink => Some(view.blob(entry.span).head(usize::MAX)?),
                    _ => None,
                };
                targets_len += target.as_ref().map_or(0, Vec::len);
                if targets_len > MAX_TARGETS_LEN {
                    let (path, unit) = (entry.path.clone(), "bytes of links in one listing");
                    return Err(Error::TooLarge { path, limit: MAX_TARGETS_LEN, unit });
                }
                listed.push(FolderEntry {
                    path: entry.path.clone(),
                    kind: entry.kind,
                    size,
                    target,
                });
            }
        }
        Ok(listed)
    }

    /// A hash of all that is at or beneath `path`, if anything is. Two trees give the same one just
    /// when they are the same there.
    ///
    /// It hashes the whole tree whatever the path, so that the time it takes does not show which it was.
    pub fn digest_of(&mut self, path: &[u8]) -> Result<Option<[u8; 32]>, Error> {
        let mut view = self.view();
        let found = at_or_beneath(view.entries, path).ok();
        let end_of =
            |entries: &[Entry]| entries.last().map_or(0, |it| it.span.offset + it.span.len);
        let (first, len) = (found.and_then(|entries| entries.first()), end_of(view.entries));
        let (start, end) = (first.map_or(0, |first| first.span.offset), found.map_or(0, end_of));

        let mut digest =
            |offset: u64, end: u64| view.blob(Span { offset, len: end - offset }).digest();
        black_box([digest(0, start)?, digest(end, len)?]);
        let mut hasher = blake3::Hasher::new();
        hasher.update(digest(start, end)?.as_bytes());
        // A header is relative to the entry before it, so only the first one's bytes depend on the rest
        // of the tree. What it says is hashed in their place.
        if let Some(Entry { path, kind, span }) = first {
            hasher.update(&[*kind as u8]).update(&span.len.to_le_bytes()).update(path);
        }
        Ok(found.map(|_| *hasher.finalize().as_bytes()))
    }
}
