//! Making UnixFS of files and folders, block for block as `ipfs-unixfs-importer` does.

mod file;
mod folder;

use crate::{
    Error, MAX_LEAF_LEN, MAX_LINKS,
    block::{self, DAG_PB},
    pb::{Link, Node, UnixFs},
};
use cid::Cid;
use multihash_codetable::{Code, MultihashDigest};
use std::{fs, io, io::Read, path::Path};

/// How content is cut into blocks. The default is that of `ipfs-unixfs-importer` 17.1.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// 0 or 1, by default 1. Raw leaves have version 1 either way.
    pub cid_version: u8,
    /// Whether leaves are raw blocks, as by default, or UnixFS nodes.
    pub raw_leaves: bool,
    /// The bytes of a file in a leaf: from 1 to [`MAX_LEAF_LEN`], by default 262,144.
    pub leaf_len: usize,
    /// The most links in a block of a file: from 2 to [`MAX_LINKS`], by default 174.
    pub max_links: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { cid_version: 1, raw_leaves: true, leaf_len: 256 << 10, max_links: 174 }
    }
}

impl Settings {
    /// Checks that each field is in range, as [`add`] and [`add_reader`] do first.
    fn validate(&self) -> Result<(), Error> {
        for (name, found, min, max) in [
            ("CID version", self.cid_version.into(), 0, 1),
            ("leaf size", self.leaf_len, 1, MAX_LEAF_LEN),
            ("number of links in a block", self.max_links, 2, MAX_LINKS),
        ] {
            if !(min..=max).contains(&found) {
                return Err(Error::BadSetting { name, found, min, max });
            }
        }
        Ok(())
    }
}

/// Hands the blocks of a file or folder to `put`, children first and with any repeats, and returns
/// the root.
///
/// `path` itself may be a symlink, which is followed; those within a folder are kept as symlinks.
/// Of a folder's entries, those that `is_taken` accepts are included. Modes and times are not.
/// Memory follows the number of entries in the folders being read, not their bytes.
pub fn add(
    path: &Path,
    is_taken: &dyn Fn(&Path) -> bool,
    settings: &Settings,
    put: impl FnMut(&Cid, &[u8]) -> Result<(), Error>,
) -> Result<Cid, Error> {
    settings.validate()?;
    let kind = fs::metadata(path).map_err(unreadable(path))?.file_type();
    Ok(block::resize(&Builder { settings, is_taken, put }.entry(path, kind, 0)?.link.cid))
}

/// Like [`add`], for a file that holds all that `reader` yields.
pub fn add_reader(
    reader: impl Read,
    settings: &Settings,
    put: impl FnMut(&Cid, &[u8]) -> Result<(), Error>,
) -> Result<Cid, Error> {
    settings.validate()?;
    Ok(block::resize(&Builder { settings, is_taken: &|_| true, put }.file(reader, Error::Io)?.cid))
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    |source| Error::Unreadable { path: path.to_owned(), source }
}

trait Put: FnMut(&Cid, &[u8]) -> Result<(), Error> {}
impl<P: FnMut(&Cid, &[u8]) -> Result<(), Error>> Put for P {}

struct Builder<'a, P> {
    settings: &'a Settings,
    is_taken: &'a dyn Fn(&Path) -> bool,
    put: P,
}

impl<P: Put> Builder<'_, P> {
    /// Stores a block, and returns a nameless link to it.
    fn block(&mut self, codec: u64, bytes: &[u8]) -> Result<Link, Error> {
        let hash = Code::Sha2_256.digest(bytes);
        let v0 = (self.settings.cid_version == 0 && codec == DAG_PB).then(|| Cid::new_v0(hash));
        let cid = v0.and_then(Result::ok).unwrap_or(Cid::new_v1(codec, hash));
        block::check_len(&cid, bytes.len())?;
        (self.put)(&cid, bytes)?;
        Ok(Link { cid: block::resize(&cid), name: Vec::new(), dag_len: bytes.len() as u64 })
    }

    fn node(&mut self, links: Vec<Link>, unixfs: UnixFs) -> Result<Link, Error> {
        let below: u64 = links.iter().map(|link| link.dag_len).sum();
        let link = self.block(DAG_PB, &Node { links, unixfs }.encode())?;
        Ok(Link { dag_len: link.dag_len + below, ..link })
    }
}
