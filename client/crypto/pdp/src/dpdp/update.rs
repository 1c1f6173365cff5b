//! Changes to a list: how the owner makes them, and how others replay them.

#![expect(clippy::cast_possible_truncation, reason = "the derived encoding casts variant indexes")]

use std::collections::BTreeSet;

use codec::{Decode, Encode};

use super::paths;
use crate::{
    challenge::{Ask, Challenge, Question},
    entry::{Entry, check_entries},
    error::{Error, ensure},
    kit::Kit,
    limits::{MAX_BLOCKS, MAX_SAMPLE},
    scheme::Scheme,
    secret::Secret,
    skip_list::{self, Heights, Link},
    store::{self, Blocks},
    wire::{self, Bounded, Version, narrow},
};

/// A step from one version of a DPDP kit to the next. It holds nothing secret.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Update {
    version: Version,
    before: [u8; 32],
    after: [u8; 32],
    /// In the list's order.
    ops: Bounded<Op, { 2 * MAX_BLOCKS }>,
}

/// Ranks are those of the old list, and an insertion goes before the block that has its rank.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
enum Op {
    #[codec(index = 0)]
    Insert(u32, Entry),
    #[codec(index = 1)]
    Modify(u32, Entry),
    #[codec(index = 2)]
    Delete(u32),
}

impl Op {
    /// The rank, whether the block there is removed, and the entry that is added.
    fn parts(&self) -> (u32, bool, Option<&Entry>) {
        match self {
            Self::Insert(rank, entry) => (*rank, false, Some(entry)),
            Self::Modify(rank, entry) => (*rank, true, Some(entry)),
            Self::Delete(rank) => (*rank, true, None),
        }
    }
}

impl Update {
    /// How many blocks it inserts, modifies and deletes.
    pub fn counts(&self) -> (usize, usize, usize) {
        self.ops.0.iter().fold((0, 0, 0), |(inserted, modified, deleted), op| match op {
            Op::Insert(..) => (inserted + 1, modified, deleted),
            Op::Modify(..) => (inserted, modified + 1, deleted),
            Op::Delete(..) => (inserted, modified, deleted + 1),
        })
    }
}

/// Makes the update that turns a DPDP kit's list into `ids`. It reads only the new blocks.
///
/// The miner proves the paths that change, and the new basis follows from those and the old one.
pub fn update(
    kit: &Kit,
    secret: &Secret,
    ids: &[Vec<u8>],
    blocks: &dyn Blocks,
    ask: &mut Ask,
) -> Result<Update, Error> {
    let before = basis(kit)?;
    let (factors, ids) = (secret.factors_of(kit)?, store::sorted(ids)?);
    let is_new = |id: &&[u8]| kit.entries.binary_search_by(|old| old.id[..].cmp(id)).is_err();
    let new: Vec<_> = ids.iter().copied().filter(is_new).collect();
    let ops = difference(&kit.entries, &ids, super::tag(factors, &new, blocks)?);

    let touched = ops.iter().map(Op::parts).map(|(rank, removes, _)| (rank, u32::from(removes)));
    let touched = BTreeSet::from_iter(touched.flat_map(|(rank, removes)| rank - 1..rank + removes));
    let mut known = skip_list::opaque(before, narrow(kit.entries.len() + 1));
    for ranks in Vec::from_iter(touched).chunks(MAX_SAMPLE as usize) {
        let challenge = Challenge::asking(kit, Question::Paths { ranks: Bounded(ranks.into()) });
        let response = ask(&challenge).map_err(Error::NoAnswer)?;
        let mut proof = wire::open_response(&response)?;
        known = skip_list::merge(&known, &paths::verify(kit, ranks, &mut proof)?.0)?;
        ensure(proof.is_empty(), Error::MALFORMED_PROOF)?;
    }
    let after = edit(kit, known, &ops)?.label;
    Ok(Update { version: Version, before, after, ops: Bounded(ops) })
}

impl Kit {
    /// Replays an update of a DPDP kit. After an error the kit is as it was.
    ///
    /// An update bears no signature: the caller must know that it is the owner's.
    pub fn apply(&mut self, update: &Update) -> Result<(), Error> {
        ensure(basis(self)? == update.before, Error::StaleUpdate)?;
        let entries = edited_entries(&self.entries, &update.ops.0)
            .filter(|entries| check_entries(Scheme::Dpdp, entries).is_ok())
            .ok_or(malformed("its blocks are out of order or break the limits"))?;
        let list = edit(self, self.skip_list()?, &update.ops.0)?;
        ensure(list.label == update.after, malformed("its changes do not lead to its basis"))?;
        (self.entries, self.extra, self.list) = (entries, update.after.into(), Ok(list).into());
        Ok(())
    }
}

/// The ops that leave only `ids`. Between two blocks that stay, each removed block that can be
/// paired with a new one becomes a modification.
fn difference(old: &[Entry], ids: &[&[u8]], new: Vec<Entry>) -> Vec<Op> {
    let (mut ops, mut new, mut next) = (Vec::new(), new.into_iter().peekable(), 1);
    let staying = (1..).zip(old).filter(|(_, old)| ids.binary_search(&&old.id[..]).is_ok());
    let stops = staying.map(|(rank, old)| (rank, Some(&old.id)));
    for (stop, id) in stops.chain([(narrow(old.len() + 1), None)]) {
        let mut removed = next..stop;
        while let Some(entry) = new.next_if(|new| id.is_none_or(|id| new.id < *id)) {
            ops.push(match removed.next() {
                Some(rank) => Op::Modify(rank, entry),
                None => Op::Insert(stop, entry),
            });
        }
        ops.extend(removed.map(Op::Delete));
        next = stop + 1;
    }
    ops
}

/// `None` if the ranks go backwards or leave the list.
fn edited_entries(old: &[Entry], ops: &[Op]) -> Option<Vec<Entry>> {
    let (mut entries, mut next) = (Vec::new(), 0);
    for (rank, removes, added) in ops.iter().map(Op::parts) {
        let index = (rank as usize).checked_sub(1)?;
        entries.extend(old.get(next..index)?.iter().chain(added).cloned());
        next = index + usize::from(removes);
    }
    entries.extend_from_slice(old.get(next..)?);
    Some(entries)
}

/// Applies the ops from the last to the first, so that none shifts the ranks of those left.
fn edit(kit: &Kit, mut list: Link, ops: &[Op]) -> Result<Link, Error> {
    let heights = Heights::new(&kit.key);
    for (rank, removes, added) in ops.iter().rev().map(Op::parts) {
        // A modified block has a new id, and so a new tower.
        if removes {
            list = skip_list::remove(&list, rank)?;
        }
        if let Some(entry) = added {
            list = skip_list::insert(&list, rank, heights.of(&entry.id), skip_list::leaf(entry))?;
        }
    }
    Ok(list)
}

fn basis(kit: &Kit) -> Result<[u8; 32], Error> {
    kit.basis().ok_or(Error::Unsupported { scheme: kit.scheme, action: "be updated" })
}

fn malformed(why: &'static str) -> Error {
    Error::Malformed { what: "update", why }
}
