//! Turns a commit's tree objects into a packed tree.

use super::{
    cache::{self, Cache},
    objects::{MAX_REQUESTS, Objects},
};
use crate::{Error, Kind, format, path, writer::Writer};
use std::{io::Write, mem, sync::Arc};

/// The most bytes of tree objects in a commit, with repeats counted. One tree can list another many
/// times, so without a limit a tiny repository could take for ever to walk.
const MAX_LISTING_LEN: usize = 256 << 20;

/// Linux's limit for one name in a path.
const MAX_NAME_LEN: usize = 255;

pub fn pack(
    objects: &mut Objects,
    cache: &mut Cache,
    commit: &[u8],
    out: &mut dyn Write,
) -> Result<(), Error> {
    let (commit, id_len, writer) = (hex::encode(commit), commit.len(), Writer::new(out)?);
    let mut walk =
        Walk { objects, cache, writer, commit, id_len, listing_len: 0, queue: Vec::new() };
    let root = walk.fetch_tree(format!("{}^{{tree}}", walk.commit), b"")?;
    walk.folder(b"", &root)?;
    walk.flush()?;
    walk.writer.finish()
}

struct Walk<'a, 'out> {
    objects: &'a mut Objects,
    cache: &'a mut Cache,
    writer: Writer<'out>,
    commit: String,
    id_len: usize,
    /// The bytes of tree objects gone through so far.
    listing_len: usize,
    /// Entries held back, so that their blobs can be asked for together.
    queue: Vec<Queued>,
}

struct Queued {
    kind: Kind,
    path: Vec<u8>,
    id: Vec<u8>,
}

struct TreeEntry<'a> {
    mode: u32,
    name: &'a [u8],
    id: &'a [u8],
}

impl Walk<'_, '_> {
    fn folder(&mut self, folder: &[u8], listing: &[u8]) -> Result<(), Error> {
        self.listing_len += listing.len();
        check_listing_len(folder, self.listing_len)?;
        let entries = parse_tree(listing, self.id_len);
        let mut entries = entries.ok_or_else(|| self.refuse(folder, "is not a valid listing"))?;
        // Git's order is not ours: it sorts a folder as if its name ended in a slash.
        entries.sort_by_key(|entry| entry.name);
        if let Some(pair) = entries.windows(2).find(|pair| pair[0].name == pair[1].name) {
            return Err(self.refuse(&path::join(folder, pair[0].name), "is listed twice"));
        }

        for TreeEntry { mode, name, id } in entries {
            let path = path::join(folder, name);
            format::check_path_size(&path)?;
            // A `.git` would make the unpacked folder a repository with a stranger's hooks.
            if !path::is_name(name) || name.eq_ignore_ascii_case(b".git") {
                return Err(self.refuse(&path, "has a name that git would not check out"));
            }
            let kind = match mode & 0o170_000 {
                // As in a checkout, a tree with nothing in it leaves no folder.
                0o040_000 => {
                    let cached = self.cache.get("tree", id);
                    let listing =
                        cached.map_or_else(|| self.fetch_tree(hex::encode(id), &path), Ok)?;
                    self.folder(&path, &listing)?;
                    continue;
                }
                0o100_000 if mode & 0o100 == 0 => Kind::File,
                0o100_000 => Kind::Executable,
                0o120_000 => Kind::Symlink,
                0o160_000 => Kind::Folder,
                _ => return Err(self.refuse(&path, "has an unknown mode")),
            };
            // It could be stored, but never restored. Linux counts a path's NUL too.
            if path.len() >= format::MAX_PATH_LEN
                || path::names(&path).any(|name| name.len() > MAX_NAME_LEN)
            {
                return Err(
                    self.refuse(&path, "has a name or a path that is too long to check out")
                );
            }
            self.queue.push(Queued { kind, path, id: id.to_vec() });
            if self.queue.len() == MAX_REQUESTS {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn fetch_tree(&mut self, name: String, path: &[u8]) -> Result<Arc<[u8]>, Error> {
        self.objects.request([name.clone()]);
        let missing = || Error::MissingObject(name.clone());
        let mut answer = self.objects.answer("tree").ok_or_else(missing)?;
        check_listing_len(path, usize::try_from(answer.len).unwrap_or(usize::MAX))?;
        let listing = answer.read().ok_or_else(missing)?;
        self.cache.insert("tree", &answer.id, &listing);
        Ok(listing)
    }

    /// Writes the queued entries.
    fn flush(&mut self) -> Result<(), Error> {
        let queue = mem::take(&mut self.queue);
        let cached: Vec<_> = queue.iter().map(|entry| self.cache.get("blob", &entry.id)).collect();
        let wanted = queue.iter().zip(&cached).filter(|(entry, cached)| {
            // A submodule's id names a commit of another repository.
            entry.kind != Kind::Folder && cached.is_none()
        });
        self.objects.request(wanted.map(|(entry, _)| hex::encode(&entry.id)));

        for (entry, cached) in queue.iter().zip(cached) {
            match cached {
                _ if entry.kind == Kind::Folder => self.writer.folder(&entry.path)?,
                Some(content) => self.write(entry, &content)?,
                None => self.receive(entry)?,
            }
        }
        Ok(())
    }

    fn receive(&mut self, entry: &Queued) -> Result<(), Error> {
        let missing = || Error::MissingObject(hex::encode(&entry.id));
        let mut answer = self.objects.answer("blob").ok_or_else(missing)?;
        if answer.len <= cache::MAX_OBJECT_LEN as u64 {
            let content = answer.read().ok_or_else(missing)?;
            self.cache.insert("blob", &entry.id, &content);
            self.write(entry, &content)
        } else if entry.kind == Kind::Symlink {
            Err(self.bad_link(entry))
        } else {
            self.writer.stream(entry.kind, &entry.path, answer.len, answer.content, |_| missing())
        }
    }

    fn write(&mut self, entry: &Queued, content: &[u8]) -> Result<(), Error> {
        let is_too_long = content.len() >= format::MAX_PATH_LEN;
        if entry.kind == Kind::Symlink && (is_too_long || !format::is_link_target(content)) {
            return Err(self.bad_link(entry));
        }
        self.writer.bytes(entry.kind, &entry.path, content)
    }

    fn bad_link(&self, entry: &Queued) -> Error {
        self.refuse(&entry.path, "is a symlink whose target is empty, too long or holds NUL")
    }

    fn refuse(&self, path: &[u8], flaw: &'static str) -> Error {
        let path = if path.is_empty() { b"." } else { path }.to_vec();
        Error::UnsafeCommit { commit: self.commit.clone(), path, flaw }
    }
}

fn check_listing_len(folder: &[u8], len: usize) -> Result<(), Error> {
    let folder = if folder.is_empty() { b"." } else { folder };
    format::check_limit(folder, len, MAX_LISTING_LEN, "bytes of folder listings in a commit")
}

/// Each entry is an octal mode, a space, a name, NUL and a raw id.
fn parse_tree(mut listing: &[u8], id_len: usize) -> Option<Vec<TreeEntry<'_>>> {
    let mut entries = Vec::new();
    while !listing.is_empty() {
        let (head, rest) = listing.split_at(listing.iter().position(|&byte| byte == 0)?);
        let (mode, name) = head.split_at(head.iter().position(|&byte| byte == b' ')?);
        let (id, rest) = rest[1..].split_at_checked(id_len)?;
        let mode = u32::from_str_radix(str::from_utf8(mode).ok()?, 8).ok()?;
        entries.push(TreeEntry { mode, name: &name[1..], id });
        listing = rest;
    }
    Some(entries)
}
