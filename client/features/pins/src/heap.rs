//! Blocks that are kept aside in the order in which they come.

use std::{
    collections::{HashMap, hash_map::Entry},
    io::{self, Write},
    ops::Range,
    path::Path,
};
use tacet_ipfs::Cid;
use tacet_native::{
    Error,
    blob::{Blob, no_room},
};

/// Blocks, found by their ids.
pub struct Heap {
    bytes: Blob,
    extents: HashMap<Vec<u8>, Range<u64>>,
}

/// Takes a block's id and bytes.
pub type Put<'a> = dyn FnMut(&[u8], &[u8]) -> io::Result<()> + 'a;

impl Heap {
    /// What `fill` puts, if that is no more than `limit` distinct blocks.
    pub fn make<T>(
        home: &Path,
        limit: usize,
        fill: impl FnOnce(&mut Put) -> Result<T, Error>,
    ) -> Result<(Self, T), Error> {
        let (mut extents, mut end) = (HashMap::new(), 0);
        let made = Blob::make(home, |out| {
            fill(&mut |id, block| {
                let Entry::Vacant(vacant) = extents.entry(key_of(id)) else { return Ok(()) };
                end = vacant.insert(end..end + block.len() as u64).end;
                if extents.len() > limit {
                    return Err(io::ErrorKind::FileTooLarge.into());
                }
                out.write_all(block)
            })
        });
        if extents.len() > limit {
            let what = "this DAG".into();
            return Err(tacet_ipfs::Error::TooLarge { what, limit, unit: "blocks" }.into());
        }
        let (bytes, outcome) = made?;
        Ok((Self { bytes, extents }, outcome))
    }

    /// The block with this id, if it has that.
    pub fn block(&self, id: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        self.read(id).map_err(no_room)
    }

    fn read(&self, id: &[u8]) -> io::Result<Option<Vec<u8>>> {
        self.extents
            .get(&key_of(id))
            .map(|extent| self.bytes.read_range(extent.clone()))
            .transpose()
    }
}

/// A DAG may link to one block by both versions of its CID.
fn key_of(id: &[u8]) -> Vec<u8> {
    Cid::try_from(id).map_or_else(|_| id.into(), |cid| cid.hash().to_bytes())
}

impl tacet_ipfs::Blocks for Heap {
    fn get(&self, cid: &Cid) -> Result<Vec<u8>, tacet_ipfs::Error> {
        self.read(&cid.to_bytes())?.ok_or(tacet_ipfs::Error::MissingBlock { cid: *cid })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heap_stops_at_the_first_distinct_block_past_its_limit() {
        let mut taken = 0;
        let made = Heap::make(Path::new(""), 3, |put| {
            let mut ids = (0u32..).map(|number| (number / 2).to_be_bytes());
            ids.try_for_each(|id| put(&id, b"block").map(|()| taken += 1)).map_err(no_room)
        });
        assert!(made.err().unwrap().to_string().contains("limit of 3 blocks"));
        assert_eq!(taken, 6);
    }
}
