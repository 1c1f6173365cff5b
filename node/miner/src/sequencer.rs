//! Turning the front of a pool's queue into ACA proofs.

use crate::{Error, Membership, Miner, snapshots::Shelves};
use std::collections::{BTreeMap, btree_map::Entry};
use tacet_aca::{Forest, ForestError};
use tacet_core::{Backlog, Index, Leaf, Proof, ShelfId, SizeClass, Task, signed::Batch};
use tacet_node_api::{Block, Submission};

impl Miner {
    /// The proofs of the backlog, if there is one and it is this miner's turn.
    pub(crate) fn prove_backlog(
        &self,
        seat: &Membership,
        shelves: &Shelves,
        block: Block,
        backlog: &Backlog,
    ) -> Result<Option<Submission>, Error> {
        if backlog.tasks.is_empty() || !backlog.primaries.contains(&seat.miner) {
            return Ok(None);
        }
        let work = Batch { first: backlog.first, proofs: prove(shelves, &backlog.tasks)? };
        let (payload, signature) = self.sign_payload(seat.miner, block.number, work);
        Ok(Some(Submission::Prove(payload, signature)))
    }
}

/// A proof for each task, starting from `shelves`.
fn prove(shelves: &Shelves, tasks: &[Task]) -> Result<Vec<Proof>, ForestError> {
    let mut draft = Draft { shelves, changed: BTreeMap::new() };
    let prove = |task: &Task| match *task {
        Task::Upload(leaf) => draft.upload(leaf),
        Task::Delete(leaf) => draft.delete(leaf),
    };
    tasks.iter().map(prove).collect()
}

struct Draft<'a> {
    shelves: &'a Shelves,
    changed: BTreeMap<ShelfId, Forest<Leaf>>,
}

impl Draft<'_> {
    fn upload(&mut self, leaf: Leaf) -> Result<Proof, ForestError> {
        let records_on = |shelf| self.leaves(shelf).map_or(0, BTreeMap::len);
        let shelf = SizeClass::of(leaf.len).first_with_room(records_on);
        self.forest(shelf)?.upload(leaf).map(Proof::Upload)
    }

    fn delete(&mut self, leaf: Leaf) -> Result<Proof, ForestError> {
        let class = SizeClass::of(leaf.len).shelves();
        let (shelf, index) = class
            .map_while(|shelf| Some((shelf, self.leaves(shelf)?)))
            .find_map(|(shelf, leaves)| Some((shelf, *leaves.iter().find(|l| *l.1 == leaf)?.0)))
            .ok_or(ForestError::WrongLeaves)?;
        self.forest(shelf)?.delete(index).map(Proof::Delete)
    }

    fn leaves(&self, shelf: ShelfId) -> Option<&BTreeMap<Index, Leaf>> {
        let unchanged = || self.shelves.get(&shelf).map(|(_, snapshot)| &snapshot.leaves);
        self.changed.get(&shelf).map(Forest::leaves).or_else(unchanged)
    }

    fn forest(&mut self, shelf: ShelfId) -> Result<&mut Forest<Leaf>, ForestError> {
        Ok(match self.changed.entry(shelf) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(match self.shelves.get(&shelf) {
                Some((state, snapshot)) => Forest::rebuild(state, snapshot.leaves.clone())?,
                None => Forest::default(),
            }),
        })
    }
}
