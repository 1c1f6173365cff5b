//! A folder as one block, or as shards when it is large.

use super::{Builder, Put, unreadable};
use crate::{
    Error, MAX_BLOCK_LEN, MAX_FOLDER_DEPTH,
    error::within,
    hamt::{self, Fanout, MURMUR3},
    pb::{Kind, Link, UnixFs},
};
use std::{
    collections::BTreeMap,
    fs::{self, File, FileType},
    path::Path,
};

/// A folder is sharded when its entries' names and CIDs come to more bytes than this.
const SHARD_THRESHOLD: usize = 256 << 10;

pub(super) struct Entry {
    pub link: Link,
    /// Whether it counts towards [`SHARD_THRESHOLD`]. The importer decides to shard before a
    /// subfolder with entries has a CID, and so leaves those out.
    counts: bool,
}

impl<P: Put> Builder<'_, P> {
    pub(super) fn entry(
        &mut self,
        path: &Path,
        kind: FileType,
        depth: usize,
    ) -> Result<Entry, Error> {
        let link = if kind.is_dir() {
            return self.folder(path, depth + 1);
        } else if kind.is_file() {
            self.file(File::open(path).map_err(unreadable(path))?, unreadable(path))?
        } else if kind.is_symlink() {
            let target = fs::read_link(path).map_err(unreadable(path))?;
            let why = "its target is not UTF-8; point it elsewhere or remove it";
            let target = target.to_str().ok_or_else(|| cannot_add(path, why))?;
            self.node(
                Vec::new(),
                UnixFs { data: Some(target.into()), ..UnixFs::of(Kind::Symlink) },
            )?
        } else {
            return Err(cannot_add(path, "it is a pipe, socket or device; move it elsewhere"));
        };
        Ok(Entry { link, counts: true })
    }

    fn folder(&mut self, path: &Path, depth: usize) -> Result<Entry, Error> {
        within(depth, MAX_FOLDER_DEPTH, "nested folders", format_args!("{path:?}"))?;
        let (mut links, mut weight) = (Vec::new(), 0);
        for (name, kind) in list(path, self.is_taken)? {
            let Entry { link, counts } = self.entry(&path.join(&name), kind, depth)?;
            if counts {
                weight += name.len() + link.cid.encoded_len();
            }
            links.push(Link { name: name.into_bytes(), ..link });
        }
        let counts = links.is_empty();
        if weight > SHARD_THRESHOLD {
            return Ok(Entry { link: self.shard(path, links, 0)?, counts });
        }
        match self.node(links, UnixFs::of(Kind::Folder)) {
            Err(Error::TooLarge { limit: MAX_BLOCK_LEN, .. }) => {
                Err(cannot_add(path, "its subfolders overflow one block; group them under fewer"))
            }
            link => Ok(Entry { link: link?, counts }),
        }
    }

    /// Stores the shard for entries whose hashes agree in their first `used` bits.
    fn shard(&mut self, path: &Path, entries: Vec<Link>, used: u32) -> Result<Link, Error> {
        let fanout = Fanout::DEFAULT;
        let mut slots = BTreeMap::<_, Vec<_>>::new();
        for entry in entries {
            let slot = fanout.slot(hamt::hash(&entry.name), used);
            let why = "two names in it have the same murmur3 hash; rename one";
            slots.entry(slot.ok_or_else(|| cannot_add(path, why))?).or_default().push(entry);
        }
        let data = Some(bitfield(slots.keys().copied()));
        let mut links = Vec::new();
        for (slot, entries) in slots {
            let link = match <[_; 1]>::try_from(entries) {
                Ok([only]) => only,
                Err(several) => self.shard(path, several, used + fanout.bits())?,
            };
            links.push(Link { name: [fanout.label(slot), link.name].concat(), ..link });
        }
        let (hash, fanout) = (Some(MURMUR3), Some(fanout.slots()));
        self.node(links, UnixFs { data, hash, fanout, ..UnixFs::of(Kind::Shard) })
    }
}

/// The entries of a folder that are taken, sorted by the bytes of their names.
fn list(
    path: &Path,
    is_taken: &dyn Fn(&Path) -> bool,
) -> Result<BTreeMap<String, FileType>, Error> {
    let all = fs::read_dir(path).map_err(unreadable(path))?;
    let taken = all.filter(|entry| entry.as_ref().ok().is_none_or(|it| is_taken(&it.path())));
    let entries = taken.map(|entry| {
        let entry = entry.map_err(unreadable(path))?;
        let name = entry.file_name().into_string();
        let name =
            name.map_err(|_| cannot_add(&entry.path(), "its name is not UTF-8; rename it"))?;
        Ok((name, entry.file_type().map_err(unreadable(&entry.path()))?))
    });
    entries.collect()
}

/// A big-endian number with a bit set for each of `slots`, which ascend.
fn bitfield(slots: impl Iterator<Item = u64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for slot in slots {
        let byte = (slot / 8) as usize;
        bytes.resize(byte + 1, 0);
        bytes[byte] |= 1 << (slot % 8);
    }
    bytes.reverse();
    bytes
}

fn cannot_add(path: &Path, why: &'static str) -> Error {
    Error::CannotAdd { path: path.to_owned(), why }
}
