//! A file as a balanced tree over leaves of one size.

use super::{Builder, Put};
use crate::{
    Error,
    block::RAW,
    pb::{Kind, Link, UnixFs},
};
use std::{
    io::{self, Read},
    mem,
};

/// A subtree, and how many of the file's bytes it holds.
type Part = (Link, u64);

impl<P: Put> Builder<'_, P> {
    pub(super) fn file(
        &mut self,
        mut reader: impl Read,
        failed: impl Fn(io::Error) -> Error,
    ) -> Result<Link, Error> {
        // The parts that have no parent yet, leaves first.
        let mut levels = Vec::new();
        let mut bytes = Vec::new();
        loop {
            bytes.clear();
            let mut next = reader.by_ref().take(self.settings.leaf_len as u64);
            next.read_to_end(&mut bytes).map_err(&failed)?;
            if !bytes.is_empty() || levels.is_empty() {
                let leaf = self.leaf(&bytes)?;
                self.push(&mut levels, (leaf, bytes.len() as u64))?;
            }
            if bytes.len() < self.settings.leaf_len {
                break;
            }
        }
        loop {
            let mut lowest = levels.remove(0);
            // Below the top even a lone part gets a parent, so all leaves lie at one depth.
            if levels.is_empty() && lowest.len() == 1 {
                return Ok(lowest.remove(0).0);
            }
            let parent = self.parent(lowest)?;
            self.push(&mut levels, parent)?;
        }
    }

    /// Adds a part to the lowest level. A full level first moves under a parent in the next.
    fn push(&mut self, levels: &mut Vec<Vec<Part>>, mut part: Part) -> Result<(), Error> {
        for level in levels.iter_mut() {
            if level.len() < self.settings.max_links {
                level.push(part);
                return Ok(());
            }
            part = self.parent(mem::replace(level, vec![part]))?;
        }
        levels.push(vec![part]);
        Ok(())
    }

    fn leaf(&mut self, bytes: &[u8]) -> Result<Link, Error> {
        if self.settings.raw_leaves {
            return self.block(RAW, bytes);
        }
        let data = (!bytes.is_empty()).then(|| bytes.to_vec());
        let file_len = Some(bytes.len() as u64);
        self.node(Vec::new(), UnixFs { data, file_len, ..UnixFs::of(Kind::File) })
    }

    fn parent(&mut self, parts: Vec<Part>) -> Result<Part, Error> {
        let (links, part_lens): (_, Vec<_>) = parts.into_iter().unzip();
        let len = part_lens.iter().sum();
        let unixfs = UnixFs { file_len: Some(len), part_lens, ..UnixFs::of(Kind::File) };
        Ok((self.node(links, unixfs)?, len))
    }
}
