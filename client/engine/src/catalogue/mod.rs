//! Pools' indexes and tables, held locally so that looking a file up tells nobody. On a large chain they
//! are only the sections that the directory leads to.

mod cohorts;
mod directory;
mod error;
mod look_up;
mod reach;
mod registers;
mod sync;
#[cfg(test)]
mod tests;

pub use error::{LookupError, if_pruned};
pub use look_up::{Purpose, around, look_up, of_owner};
pub use reach::Reach;
pub use sync::{Coverage, sync, sync_at};
pub use tacet_core::Shelved;

use crate::{
    Name,
    chain::Block,
    history::{History, ReadingKeys},
    kind::FileKind,
    sheets::Sheets,
    target::{parse_id, split_suffix},
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use tacet_core::{
    Account, Entry, Fid, File, FileId, Hash, Index, Label, Leaf, PoolId, PoolInfo, ShelfId,
    Version, VersionId,
};
use tacet_encryption::OpenError;

/// The pools as they are at one block.
#[derive(Default)]
pub struct Catalogue {
    /// That block, which is finalized.
    pub at: Block,
    /// How much of the chain it has.
    pub coverage: Coverage,
    /// The pools, the replicated ones first.
    pub pools: Vec<PoolView>,
}

/// One pool's indexes and table.
pub struct PoolView {
    /// Its seats and members.
    pub info: PoolInfo,
    /// Its shelves that can be read.
    pub shelves: BTreeMap<ShelfId, Shelf>,
    /// Its files.
    pub files: BTreeMap<FileId, Filed>,
    /// The records of versions whose file is not here: it has left, or is on its way in.
    leaving: BTreeSet<Fid>,
    places: BTreeMap<(Account, Fid), Shelved>,
    /// The versions whose look-ups would have sent the same, unless all would.
    looked_up_alike: Option<BTreeSet<VersionId>>,
}

/// A shelf's whole index.
pub struct Shelf {
    /// The ACA root that queries name.
    pub root: Hash,
    /// Its records.
    pub leaves: BTreeMap<Index, Leaf>,
}

/// A file with its versions, by number.
#[derive(Clone)]
pub struct Filed {
    /// Its id, owner and name.
    pub file: File,
    /// Those that have not been pruned.
    pub versions: BTreeMap<u32, Version>,
    /// The lists of packs that those have no room for.
    pub sheets: Sheets,
}

impl PoolView {
    /// `entries` are the table's, in any order.
    pub fn new(
        info: PoolInfo,
        shelves: BTreeMap<ShelfId, Shelf>,
        entries: impl IntoIterator<Item = Entry>,
    ) -> Self {
        let mut places = BTreeMap::new();
        for (&shelf, Shelf { leaves, .. }) in &shelves {
            for (&index, &leaf) in leaves {
                places.insert((leaf.owner, leaf.fid), Shelved { shelf, index, leaf });
            }
        }
        let (mut files, mut versions, mut leaving) = (BTreeMap::new(), Vec::new(), BTreeSet::new());
        for entry in entries {
            match entry {
                Entry::File(file) => drop(files.insert(file.id, Filed::new(file))),
                Entry::Version(version) => versions.push(version),
            }
        }
        for version in versions {
            match files.get_mut(&version.id.file) {
                Some(filed) => drop(filed.versions.insert(version.id.number, version)),
                None => leaving.extend(version.body.records),
            }
        }
        Sheets::attach(&mut files);
        Self { info, shelves, files, leaving, places, looked_up_alike: None }
    }

    /// Whether the node cannot tell a look-up of this version from the one that was made.
    pub(crate) fn is_looked_up_alike(&self, version: &VersionId) -> bool {
        self.looked_up_alike.as_ref().is_none_or(|alike| alike.contains(version))
    }

    /// An owner's record, once it has an index.
    pub fn place(&self, owner: Account, fid: Fid) -> Option<Shelved> {
        self.places.get(&(owner, fid)).copied()
    }

    /// Any owner's record with this FID.
    pub(crate) fn record(&self, fid: Fid) -> Option<Shelved> {
        let copies = self.places.values().filter(|record| record.leaf.fid == fid);
        copies.min_by_key(|record| (record.shelf, record.index)).copied()
    }

    /// An owner's records that no file holds: what interrupted puts have left.
    pub fn unheld(&self, owner: Account) -> Vec<Leaf> {
        let files = self.files.values().filter(|filed| filed.file.owner == owner);
        let held: BTreeSet<&Fid> = files.flat_map(Filed::records).chain(&self.leaving).collect();
        let leaves = self.places.values().map(|record| record.leaf);
        leaves.filter(|leaf| leaf.owner == owner && !held.contains(&leaf.fid)).collect()
    }

    /// The records of a file that no other of its owner's holds.
    pub fn leaves_only_of(&self, filed: &Filed) -> Vec<Leaf> {
        let File { id, owner, .. } = filed.file;
        let others = self.files.values().filter(|it| it.file.owner == owner && it.file.id != id);
        let held: BTreeSet<&Fid> = others.flat_map(Filed::records).collect();
        self.leaves_of(filed).into_iter().filter(|leaf| !held.contains(&leaf.fid)).collect()
    }

    /// The distinct records of a file's versions that have indexes.
    pub fn leaves_of(&self, filed: &Filed) -> Vec<Leaf> {
        let mut seen = BTreeSet::new();
        let distinct = filed.records().filter(|&&fid| seen.insert(fid));
        distinct.filter_map(|&fid| Some(self.place(filed.file.owner, fid)?.leaf)).collect()
    }
}

impl Filed {
    /// One with no versions.
    pub fn new(file: File) -> Self {
        Self { file, versions: BTreeMap::new(), sheets: Sheets::default() }
    }

    /// The records of all its versions.
    pub fn records(&self) -> impl Iterator<Item = &Fid> {
        let on_sheets = self.sheets.all().flat_map(|(_, packs)| packs);
        on_sheets.chain(self.versions.values().flat_map(|version| &version.body.records))
    }
}

impl Catalogue {
    /// The pool with this id.
    pub fn pool(&self, id: PoolId) -> Result<&PoolView, LookupError> {
        self.pools.iter().find(|pool| pool.info.id == id).ok_or(LookupError::UnknownPool(id))
    }

    /// The file with this id, and its pool.
    pub fn file(&self, id: FileId) -> Option<(PoolId, &Filed)> {
        self.pools.iter().find_map(|pool| Some((pool.info.id, pool.files.get(&id)?)))
    }

    /// A file's versions, by number.
    pub fn versions(&self, file: FileId) -> Option<&BTreeMap<u32, Version>> {
        Some(&self.file(file)?.1.versions)
    }

    /// Every file, with its pool.
    pub fn files(&self) -> impl Iterator<Item = (PoolId, &Filed)> {
        self.pools.iter().flat_map(|pool| pool.files.values().map(|filed| (pool.info.id, filed)))
    }

    /// The files of `owner` that `keys` can read: the public ones, and private ones of its own.
    pub fn histories(
        &self,
        keys: Option<&ReadingKeys>,
        owner: Account,
    ) -> impl Iterator<Item = History> {
        let owned = self.files().filter(move |(_, filed)| filed.file.owner == owner);
        owned.filter_map(move |(pool, filed)| History::open(pool, filed, keys))
    }

    /// `owner`'s file of this id or name, given exactly, or else as `tacet ls` shows it. A private file comes
    /// before a public namesake, which a program that cannot read private names may have made.
    pub fn find(&self, keys: Option<&ReadingKeys>, owner: Account, name: &[u8]) -> Option<History> {
        let named = self.histories(keys, owner).filter(|file| file.is_called(name));
        let id = parse_id(name);
        named.min_by_key(|file| {
            (Some(file.filed.file.id) != id, file.name.as_bytes() != name, file.is_public())
        })
    }

    /// The file of `keys`' account that has this name.
    pub fn own(&self, keys: &ReadingKeys, name: &Name) -> Result<History, LookupError> {
        let found = self.find(Some(keys), keys.account, name.as_bytes());
        found.ok_or_else(|| {
            let (stem, suffix) = split_suffix(name.as_bytes());
            let whole = suffix.and_then(|_| self.find(Some(keys), keys.account, stem));
            let version =
                whole.map(|file| LookupError::IsVersion { typed: name.clone(), file: file.name });
            version
                .or_else(|| self.collection(Some(keys), keys.account, name.as_bytes()))
                .unwrap_or_else(|| self.not_found(keys, name))
        })
    }

    /// The same for a change that cannot be undone, which must not guess between namesakes.
    pub fn only_own(&self, keys: &ReadingKeys, name: &Name) -> Result<History, LookupError> {
        let namesakes = self.histories(Some(keys), keys.account).filter(|file| file.name == *name);
        let mut namesakes =
            Vec::from_iter(namesakes.map(|file| (file.is_public(), file.filed.file.id)));
        namesakes.sort();
        match namesakes[..] {
            [(_, private), (_, public)] => {
                Err(LookupError::Namesakes { name: name.clone(), private, public })
            }
            _ => self.own(keys, name).and_then(|file| self.unless_a_sheet(file)),
        }
    }

    /// A sheet changes only with the file that it serves, whose versions would be lost without it.
    fn unless_a_sheet(&self, file: History) -> Result<History, LookupError> {
        match self.files().any(|(_, served)| served.sheets.includes(file.filed.file.id)) {
            true => Err(LookupError::IsSheet(file.name)),
            false => Ok(file),
        }
    }

    /// The error for a name that is not a file's, if it is that of one of `owner`'s collections.
    pub(crate) fn collection(
        &self,
        keys: Option<&ReadingKeys>,
        owner: Account,
        name: &[u8],
    ) -> Option<LookupError> {
        self.find(keys, owner, &FileKind::Manifest(name).encode())?;
        Name::new(name).ok().map(LookupError::IsCollection)
    }

    /// The file that a new version of exactly this name or id belongs to, or nothing if the name is free.
    pub fn namesake(
        &self,
        keys: &ReadingKeys,
        name: &Name,
    ) -> Result<Option<History>, LookupError> {
        match self.own(keys, name) {
            Ok(file) if file.is_exactly(name) => Ok(Some(file)),
            _ => match self.not_found(keys, name) {
                LookupError::UnknownName(_) => Ok(None),
                doubt => Err(doubt),
            },
        }
    }

    /// How many of the account's files a later release has named, in a format that this one cannot read.
    pub fn newer_names(&self, keys: &ReadingKeys) -> usize {
        let is_newer = |file: &File| match &file.label {
            Label::Private { sealed_name } if file.owner == keys.account => {
                let opened = keys.encryption.as_ref().map(|key| key.decrypt_name(sealed_name));
                matches!(opened, Some(Err(OpenError::NewerFormat(_))))
            }
            _ => false,
        };
        self.files().filter(|(_, filed)| is_newer(&filed.file)).count()
    }

    /// The error for a name that is not found, and that may be one of those that cannot be read.
    pub(crate) fn not_found(&self, keys: &ReadingKeys, name: &Name) -> LookupError {
        match self.newer_names(keys) {
            0 => LookupError::UnknownName(name.clone()),
            _ => LookupError::NewerNames(name.clone()),
        }
    }
}
