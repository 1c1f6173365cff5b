//! Every pool's indexes and table of files, held locally so that looking one up tells nobody.

mod cache;
mod sync;

use crate::{Keys, Name};
use std::collections::{BTreeMap, HashMap, HashSet};
use tacet_core::{Account, Fid, File, Hash, Index, Label, Leaf, PoolInfo, ShelfId};

/// The pools as they are at one block, the replicated ones first.
pub struct Catalogue(pub Vec<PoolView>);

pub struct PoolView {
    pub info: PoolInfo,
    pub shelves: BTreeMap<ShelfId, Shelf>,
    /// By entry number, which rises with time.
    pub files: BTreeMap<u32, File>,
    places: HashMap<(Account, Fid), Shelved>,
}

pub struct Shelf {
    pub root: Hash,
    pub leaves: BTreeMap<Index, Leaf>,
}

/// A record and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Shelved {
    pub shelf: ShelfId,
    pub index: Index,
    pub leaf: Leaf,
}

/// A file and where it is listed.
#[derive(Clone)]
pub struct Entry<'a> {
    pub pool: &'a PoolView,
    pub number: u32,
    pub file: &'a File,
    pub name: Name,
}

impl Entry<'_> {
    pub fn public_fid(&self) -> Option<Fid> {
        match self.file.label {
            Label::Public { fid, .. } => Some(fid),
            Label::Private { .. } => None,
        }
    }
}

impl PoolView {
    pub fn new(
        info: PoolInfo,
        shelves: BTreeMap<ShelfId, Shelf>,
        files: BTreeMap<u32, File>,
    ) -> Self {
        let mut places = HashMap::new();
        for (&shelf, Shelf { leaves, .. }) in &shelves {
            for (&index, &leaf) in leaves {
                places.insert((leaf.owner, leaf.fid), Shelved { shelf, index, leaf });
            }
        }
        Self { info, shelves, files, places }
    }

    /// A file's records in order, once all of them have indexes.
    pub fn records_of(&self, file: &File) -> Option<Vec<Shelved>> {
        file.records.iter().map(|&fid| self.places.get(&(file.owner, fid)).copied()).collect()
    }

    /// Any owner's record with this FID.
    pub fn record(&self, fid: Fid) -> Option<Shelved> {
        let copies = self.places.values().filter(|record| record.leaf.fid == fid);
        copies.min_by_key(|record| (record.shelf, record.index)).copied()
    }

    /// An owner's records that no file holds: what interrupted puts have left.
    pub fn unheld(&self, owner: Account) -> Vec<Leaf> {
        let files = self.files.values().filter(|file| file.owner == owner);
        let held: HashSet<&Fid> = files.flat_map(|file| &file.records).collect();
        let leaves = self.places.values().map(|record| record.leaf);
        leaves.filter(|leaf| leaf.owner == owner && !held.contains(&leaf.fid)).collect()
    }
}

impl Catalogue {
    /// The files whose names can be read: every public one, and the private ones of `keys`.
    pub fn entries<'a>(&'a self, keys: Option<&Keys>) -> impl Iterator<Item = Entry<'a>> {
        let me = keys.map(|keys| (keys.account(), &keys.sealing));
        let files = self.0.iter().flat_map(|pool| pool.files.iter().map(move |file| (pool, file)));
        files.filter_map(move |(pool, (&number, file))| {
            let name = match &file.label {
                Label::Public { name, .. } => name.clone(),
                Label::Private { sealed_name } => {
                    me.filter(|me| me.0 == file.owner)?.1.open_name(sealed_name).ok()?
                }
            };
            Some(Entry { pool, number, file, name: Name::new(name).ok()? })
        })
    }

    /// `owner`'s file of this name, given exactly, or else as `tacet ls` shows it.
    pub fn find(&self, keys: Option<&Keys>, owner: Account, name: &[u8]) -> Option<Entry<'_>> {
        let owned = || self.entries(keys).filter(move |entry| entry.file.owner == owner);
        let exact = owned().find(|entry| entry.name.as_bytes() == name);
        exact.or_else(|| owned().find(|entry| entry.name.to_string().as_bytes() == name))
    }
}
