//! A store in memory, and blocks made by hand.

use multihash_codetable::{Code, MultihashDigest};
use prost::encoding::{bytes, uint64};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::{cell::Cell, collections::HashMap, fmt::Debug, fs, path::Path};
use tacet_ipfs::{Blocks, Cid, Error, Scope, Settings};

pub const RAW: u64 = 0x55;
pub const DAG_PB: u64 = 0x70;
pub const DAG_CBOR: u64 = 0x71;
pub const DAG_JSON: u64 = 0x0129;

#[derive(Default)]
pub struct Store {
    pub blocks: HashMap<Cid, Vec<u8>>,
    pub gets: Cell<usize>,
}

impl Blocks for Store {
    fn get(&self, cid: &Cid) -> Result<Vec<u8>, Error> {
        self.gets.set(self.gets.get() + 1);
        self.blocks.get(cid).cloned().ok_or(Error::MissingBlock { cid: *cid })
    }
}

impl Store {
    pub fn put(&mut self, codec: u64, bytes: impl AsRef<[u8]>) -> Cid {
        let cid = cid_of(codec, bytes.as_ref());
        self.blocks.insert(cid, bytes.as_ref().to_vec());
        cid
    }

    pub fn add(&mut self, path: &Path, settings: &Settings) -> Result<Cid, Error> {
        tacet_ipfs::add(path, &|_| true, settings, self.sink())
    }

    pub fn add_bytes(&mut self, bytes: &[u8], settings: &Settings) -> Cid {
        tacet_ipfs::add_reader(bytes, settings, self.sink()).unwrap()
    }

    /// A UnixFS file of `data` and then `parts`, which declares `len` bytes.
    pub fn file(&mut self, data: &[u8], parts: &[(Cid, u64)], len: u64) -> Cid {
        let mut unixfs = vec![8, 2];
        bytes::encode(2, &data.to_vec(), &mut unixfs);
        uint64::encode(3, &len, &mut unixfs);
        parts.iter().for_each(|(_, len)| uint64::encode(4, len, &mut unixfs));
        self.node(&parts.iter().map(|&(cid, _)| ("", cid)).collect::<Vec<_>>(), &unixfs)
    }

    pub fn node(&mut self, links: &[(&str, Cid)], data: &[u8]) -> Cid {
        let mut node = Vec::new();
        for (name, cid) in links {
            let mut link = Vec::new();
            bytes::encode(1, &cid.to_bytes(), &mut link);
            bytes::encode(2, &name.as_bytes().to_vec(), &mut link);
            bytes::encode(2, &link, &mut node);
        }
        bytes::encode(1, &data.to_vec(), &mut node);
        self.put(DAG_PB, node)
    }

    fn sink(&mut self) -> impl FnMut(&Cid, &[u8]) -> Result<(), Error> {
        |cid, bytes| {
            self.blocks.insert(*cid, bytes.to_vec());
            tacet_ipfs::check(cid, bytes)
        }
    }
}

pub fn cid_of(codec: u64, bytes: &[u8]) -> Cid {
    Cid::new_v1(codec, Code::Sha2_256.digest(bytes))
}

pub fn with_hash(codec: u64, hash: u64, digest: &[u8]) -> Cid {
    Cid::new_v1(codec, cid::multihash::Multihash::wrap(hash, digest).unwrap())
}

pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    ChaCha8Rng::seed_from_u64(len as u64).fill_bytes(&mut bytes);
    bytes
}

pub fn small(leaf_len: usize, max_links: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.leaf_len, settings.max_links) = (leaf_len, max_links);
    settings
}

pub fn long_name(index: usize) -> String {
    format!("{index:0>220}")
}

/// Writes files that each count 256 bytes towards sharding, with a CIDv1.
pub fn fill(folder: &Path, files: usize) {
    fs::create_dir_all(folder).unwrap();
    for index in 0..files {
        fs::write(folder.join(long_name(index)), index.to_string()).unwrap();
    }
}

fn record(seen: &mut Vec<Cid>) -> impl FnMut(&Cid, &[u8]) -> Result<(), Error> {
    |cid, _| {
        seen.push(*cid);
        Ok(())
    }
}

pub fn walked(blocks: &impl Blocks, roots: &[Cid]) -> Result<Vec<Cid>, Error> {
    let mut seen = Vec::new();
    tacet_ipfs::walk(blocks, roots, record(&mut seen)).map(|()| seen)
}

pub fn selected(blocks: &impl Blocks, target: &Cid, scope: Scope) -> Result<Vec<Cid>, Error> {
    let mut seen = Vec::new();
    tacet_ipfs::select(blocks, target, &scope, tacet_ipfs::Repeats::Skip, record(&mut seen))
        .map(|()| seen)
}

/// Where the path ends, and the blocks that prove it.
pub fn resolved(blocks: &impl Blocks, root: &Cid, path: &str) -> Result<(Cid, Vec<Cid>), Error> {
    let (path, mut seen): (Vec<_>, _) = (path.split('/').map(String::from).collect(), Vec::new());
    tacet_ipfs::resolve(blocks, root, &path, record(&mut seen))
        .map(|cid| (tacet_ipfs::narrow(&cid).unwrap(), seen))
}

pub fn content(blocks: &impl Blocks, cid: &Cid) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    assert_eq!(tacet_ipfs::cat(blocks, cid, &mut bytes)?, bytes.len() as u64);
    Ok(bytes)
}

pub fn range(first: i64, last: Option<i64>) -> Scope {
    Scope::Entity { bytes: Some((first, last)) }
}

#[track_caller]
pub fn refused(result: Result<impl Debug, Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

/// A block's links, none of which is a long identity.
pub fn links(cid: &Cid, bytes: &[u8]) -> Result<Vec<Cid>, Error> {
    tacet_ipfs::links(cid, bytes)?.iter().map(tacet_ipfs::narrow).collect()
}
