//! Proofs of which entries are at some ranks of the skip list.
//!
//! The paths are merged, and written from the start node on, down before right. A branch on a path
//! is its level and its lower rank, a block's leaf is its entry, and a node beside a path is its
//! label. The ranks asked for decide which comes next, so each proof has one encoding.

use codec::{Decode, Encode};

use crate::{
    entry::Entry,
    error::{Error, ensure},
    kit::Kit,
    limits::MAX_DEPTH,
    scheme::Scheme,
    skip_list::{self, Link},
    wire::narrow,
};

pub(super) fn prove(kit: &Kit, ranks: &[u32]) -> Result<Vec<u8>, Error> {
    let inside = ranks.last().is_some_and(|&last| last as usize <= kit.entries.len());
    ensure(inside && ranks.is_sorted_by(|a, b| a < b), Error::WrongChallenge)?;
    let mut proof = Vec::new();
    write(kit, &kit.skip_list()?, 0, ranks, &mut proof);
    Ok(proof)
}

/// `first` is the rank of the first leaf under `node`, and `wanted` those asked for under it.
fn write(kit: &Kit, node: &Link, first: u32, wanted: &[u32], proof: &mut Vec<u8>) {
    match &node.branch {
        _ if wanted.is_empty() => node.label.encode_to(proof),
        None if first == 0 => {}
        None => kit.entries[first as usize - 1].encode_to(proof),
        Some(branch) => {
            (branch.level, branch.down.rank).encode_to(proof);
            let middle = first + branch.down.rank;
            let (down, right) = wanted.split_at(wanted.partition_point(|&rank| rank < middle));
            write(kit, &branch.down, first, down, proof);
            write(kit, &branch.right, middle, right, proof);
        }
    }
}

/// Takes paths from the front of `proof` and checks them against the basis. Gives the part of the
/// list that they show, and the entries at `ranks`.
pub(super) fn verify(
    kit: &Kit,
    ranks: &[u32],
    proof: &mut &[u8],
) -> Result<(Link, Vec<Entry>), Error> {
    let mut reader = Reader { proof, entries: Vec::new() };
    let list = reader.node(0, narrow(kit.entries.len() + 1), ranks, MAX_DEPTH);
    let list = list.ok_or(Error::MALFORMED_PROOF)?;
    ensure(kit.basis() == Some(list.label), Error::Refused("its paths do not lead to the basis"))?;
    Ok((list, reader.entries))
}

struct Reader<'a, 'b> {
    proof: &'a mut &'b [u8],
    entries: Vec<Entry>,
}

impl Reader<'_, '_> {
    fn node(&mut self, first: u32, rank: u32, wanted: &[u32], depth: u8) -> Option<Link> {
        if wanted.is_empty() {
            return Some(skip_list::opaque(self.take()?, rank));
        }
        match (first, rank) {
            (0, 1) => Some(skip_list::head()),
            (_, 1) => {
                let entry = self.take().filter(|entry: &Entry| entry.fits(Scheme::Dpdp))?;
                let leaf = skip_list::leaf(&entry);
                self.entries.push(entry);
                Some(leaf)
            }
            _ => {
                let (level, lower) = self.take().filter(|(_, lower)| (1..rank).contains(lower))?;
                let (middle, depth) = (first + lower, depth.checked_sub(1)?);
                let (down, right) = wanted.split_at(wanted.partition_point(|&rank| rank < middle));
                let down = self.node(first, lower, down, depth)?;
                skip_list::branch(level, down, self.node(middle, rank - lower, right, depth)?).ok()
            }
        }
    }

    fn take<T: Decode>(&mut self) -> Option<T> {
        T::decode(self.proof).ok()
    }
}
