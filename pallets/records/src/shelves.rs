//! A pool's shelves: their roots, and the indexes that the roots commit to.

use crate::{Config, Error, Fill, Fills, IndexPages, Pallet, Record, Records, Shelves};
use alloc::{collections::BTreeMap, vec::Vec};
use core::marker::PhantomData;
use frame_support::pallet_prelude::*;
use tacet_aca::{CAPACITY, DeleteProof, ProofError, State, UploadProof};
use tacet_core::{
    Account, Fid, Index, Leaf, Place, PoolId, ShelfId, Shelved, SizeClass, Task,
    limits::LIST_PAGE_LEN,
};

/// Pages let a whole index be read in 32 lookups, while a change rewrites under 7 KB.
const PAGE_LEN: Index = 64;

/// The occupied leaves among 64 neighbouring indexes.
pub type IndexPage = BoundedBTreeMap<Index, Leaf, ConstU32<{ PAGE_LEN as u32 }>>;

impl<T: Config> Pallet<T> {
    /// The state of each of a pool's shelves, by rising id.
    pub fn shelves(pool: PoolId) -> Vec<(ShelfId, State)> {
        let mut shelves: Vec<_> = Shelves::<T>::iter_prefix(pool).collect();
        shelves.sort_by_key(|&(id, _)| id);
        shelves
    }

    /// A shelf's occupied leaves, by rising index.
    pub fn shelf_index(pool: PoolId, shelf: ShelfId) -> Vec<(Index, Leaf)> {
        let pages = 0..=CAPACITY / PAGE_LEN;
        pages.flat_map(|page| IndexPages::<T>::get((pool, shelf, page))).collect()
    }

    /// Where a record stands, if it has an index.
    pub fn place(pool: PoolId, owner: Account, fid: Fid) -> Option<Shelved> {
        let Record { len, place, key, .. } = Records::<T>::get((pool, owner, fid))?;
        let Place { shelf, index, .. } = place?;
        Some(Shelved { shelf, index, leaf: Leaf { owner, fid, len, key } })
    }

    /// The same for a page of an owner's records.
    pub fn places_of(
        pool: PoolId,
        owner: Account,
        after: Option<Fid>,
    ) -> Vec<(Fid, Option<Shelved>)> {
        let fids = match after.map(|fid| Records::<T>::hashed_key_for((pool, owner, fid))) {
            Some(key) => Records::<T>::iter_key_prefix_from((pool, owner), key),
            None => Records::<T>::iter_key_prefix((pool, owner)),
        };
        fids.take(LIST_PAGE_LEN).map(|fid| (fid, Self::place(pool, owner, fid))).collect()
    }

    pub(crate) fn leaf_at(pool: PoolId, shelf: ShelfId, index: Index) -> Option<Leaf> {
        IndexPages::<T>::get((pool, shelf, index / PAGE_LEN)).get(&index).copied()
    }

    pub(crate) fn set_leaf(pool: PoolId, shelf: ShelfId, index: Index, leaf: Option<Leaf>) {
        let key = (pool, shelf, index / PAGE_LEN);
        let mut page = IndexPages::<T>::take(key);
        match leaf {
            // Only 64 indexes map to a page, so there is always room.
            Some(leaf) => drop(page.try_insert(index, leaf)),
            None => drop(page.remove(&index)),
        }
        if !page.is_empty() {
            IndexPages::<T>::insert(key, page);
        }
    }
}

/// A pool's shelves as a batch of proofs changes them, apart from storage until all are verified.
pub(crate) struct Draft<T> {
    pool: PoolId,
    states: BTreeMap<ShelfId, State>,
    fills: BTreeMap<SizeClass, Fill>,
    /// The shelves of records uploaded in this batch, which it may delete again.
    fresh: Vec<(Leaf, ShelfId)>,
    config: PhantomData<T>,
}

impl<T: Config> Draft<T> {
    pub(crate) fn new(pool: PoolId) -> Self {
        let (states, fills, fresh) = Default::default();
        Self { pool, states, fills, fresh, config: PhantomData }
    }

    /// The shelf that a task's proof must be for.
    pub(crate) fn shelf_for(&mut self, task: Task) -> Result<ShelfId, Error<T>> {
        match task {
            Task::Upload(leaf) => {
                let class = SizeClass::of(leaf.len);
                let fill = self.fill(class);
                Ok(class.first_with_room(|id| fill.get(id.rank()).map_or(0, |&n| n.into())))
            }
            Task::Delete(leaf) => {
                let stored =
                    || Some(Records::<T>::get((self.pool, leaf.owner, leaf.fid))?.place?.shelf);
                let fresh =
                    self.fresh.iter().find_map(|&(other, shelf)| (other == leaf).then_some(shelf));
                fresh.or_else(stored).ok_or(Error::<T>::UnknownRecord)
            }
        }
    }

    pub(crate) fn upload(
        &mut self,
        leaf: Leaf,
        proof: &UploadProof<Leaf>,
    ) -> Result<(ShelfId, Index), Error<T>> {
        let shelf = self.shelf_for(Task::Upload(leaf))?;
        let fill = self.fill(shelf.class());
        match fill.get_mut(shelf.rank()) {
            Some(records) => *records = records.saturating_add(1),
            None => fill.try_push(1).map_err(|_| Error::<T>::TooManyShelves)?,
        }
        self.fresh.push((leaf, shelf));
        Ok((shelf, self.state(shelf).upload(&leaf, proof)?))
    }

    pub(crate) fn delete(
        &mut self,
        leaf: Leaf,
        proof: &DeleteProof<Leaf>,
    ) -> Result<(ShelfId, Index), Error<T>> {
        let shelf = self.shelf_for(Task::Delete(leaf))?;
        if let Some(records) = self.fill(shelf.class()).get_mut(shelf.rank()) {
            *records = records.saturating_sub(1);
        }
        Ok((shelf, self.state(shelf).delete(&leaf, proof)?))
    }

    pub(crate) fn save(self) {
        for (shelf, state) in self.states {
            Shelves::<T>::insert(self.pool, shelf, state);
        }
        for (class, fill) in self.fills {
            Fills::<T>::insert((self.pool, class), fill);
        }
    }

    fn state(&mut self, shelf: ShelfId) -> &mut State {
        let stored = || Shelves::<T>::get(self.pool, shelf).unwrap_or_default();
        self.states.entry(shelf).or_insert_with(stored)
    }

    fn fill(&mut self, class: SizeClass) -> &mut Fill {
        self.fills.entry(class).or_insert_with(|| Fills::<T>::get((self.pool, class)))
    }
}

impl<T> From<ProofError> for Error<T> {
    fn from(error: ProofError) -> Self {
        match error {
            ProofError::StaleParent { .. } => Self::StaleParent,
            ProofError::WrongLeaf => Self::WrongLeaf,
            ProofError::NoSuchLeaf => Self::NoSuchLeaf,
            ProofError::NotVacant(_) => Self::NotVacant,
            ProofError::SkippedVacancy(_) => Self::SkippedVacancy,
            ProofError::WrongIndex { .. } => Self::WrongIndex,
            ProofError::NotPresent(_) => Self::NotPresent,
            ProofError::WrongRoots => Self::WrongRoots,
        }
    }
}
