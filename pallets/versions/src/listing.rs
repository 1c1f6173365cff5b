//! Reading files and versions, for runtime APIs.

use crate::{Config, Entries, Heads, Names, Pallet, Slots, table::PART_LEN};
use alloc::vec::Vec;
use codec::Encode;
use tacet_core::{
    Account, Entry, FileHead, FileId, Hash, PoolId, Version, VersionId, limits::LIST_PAGE_LEN,
};

impl<T: Config> Pallet<T> {
    /// A page of an owner's files, by the rising hash of their names.
    pub fn files(owner: Account, after: Option<Hash>) -> Vec<FileHead> {
        let names = match after {
            Some(hash) => {
                Names::<T>::iter_prefix_from(owner, Names::<T>::hashed_key_for(owner, hash))
            }
            None => Names::<T>::iter_prefix(owner),
        };
        let heads = names.filter_map(|(_, id)| Heads::<T>::get(id));
        let files = heads.filter_map(|head| match Entries::<T>::get((head.pool, head.entry))? {
            Entry::File(file) => Some(FileHead { file, pool: head.pool, latest: head.latest }),
            Entry::Version(_) => None,
        });
        files.take(LIST_PAGE_LEN).collect()
    }

    /// A page of a file's versions, and the number that the next page starts from.
    pub fn versions(file: FileId, from: u32) -> Option<(Vec<Version>, Option<u32>)> {
        let (head, mut versions, mut len) = (Heads::<T>::get(file)?, Vec::new(), 0);
        for (tried, number) in (from..=head.latest).enumerate() {
            if tried == LIST_PAGE_LEN || len >= PART_LEN {
                return Some((versions, Some(number)));
            }
            let version = Self::version(head.pool, VersionId { file, number });
            len += version.encoded_size();
            versions.extend(version);
        }
        Some((versions, None))
    }

    /// The versions whose records recover one, in the order in which they apply.
    pub fn recovery_plan(VersionId { file, number }: VersionId) -> Option<Vec<Version>> {
        let pool = Heads::<T>::get(file)?.pool;
        tacet_core::recovery_plan(number, |number| Self::version(pool, VersionId { file, number }))
    }

    pub(crate) fn version(pool: PoolId, id: VersionId) -> Option<Version> {
        match Entries::<T>::get((pool, Slots::<T>::get((id.file, pool), id.number)?.entry))? {
            Entry::Version(version) => Some(version),
            Entry::File(_) => None,
        }
    }
}
