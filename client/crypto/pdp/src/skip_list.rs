//! DPDP's rank-based authenticated skip list.
//!
//! Each block has a tower, and a head tower stands before them. A search moves down a tower, or
//! right onto the top of another. Nodes with no such link to the right add nothing and are left
//! out, so every node is a leaf, at the bottom of a tower, or a branch. Nodes never change: an edit
//! makes a new path.
//!
//! The same code edits a miner's whole list, and an owner's few proven paths.

use std::sync::Arc;

use codec::Encode;

use crate::{
    entry::Entry,
    error::{Error, ensure},
    limits::MAX_DEPTH,
    stream::Stream,
};

pub(crate) type Link = Arc<Node>;

pub(crate) struct Node {
    pub label: [u8; 32],
    /// How many leaves can be reached from here.
    pub rank: u32,
    depth: u8,
    /// Absent at a leaf, and where a proof shows only the label.
    pub branch: Option<Branch>,
}

pub(crate) struct Branch {
    pub level: u8,
    pub down: Link,
    pub right: Link,
}

/// The towers' heights. As they follow from the ids, a list does not depend on its history.
pub(crate) struct Heights([u8; 32]);

impl Heights {
    /// Heights depend on the owner's key, so that no set of ids makes a deep list for every owner.
    pub fn new(key: &[u8]) -> Self {
        Self(Stream::new("tacet pdp dpdp height v1", key).bytes())
    }

    pub fn of(&self, id: &[u8]) -> u8 {
        let [a, b, c, d, ..] = *blake3::keyed_hash(&self.0, id).as_bytes();
        u32::from_le_bytes([a, b, c, d]).trailing_zeros().to_le_bytes()[0]
    }
}

pub(crate) fn build(heights: &Heights, entries: &[Entry]) -> Result<Link, Error> {
    // The branches whose right side is still growing, the highest first.
    let mut open: Vec<(u8, Link)> = Vec::new();
    let mut last = head();
    for entry in entries {
        let height = heights.of(&entry.id);
        while let Some((level, down)) = open.pop_if(|(level, _)| *level < height) {
            last = branch(level, down, last)?;
        }
        open.push((height, std::mem::replace(&mut last, leaf(entry))));
    }
    open.into_iter().try_rfold(last, |right, (level, down)| branch(level, down, right))
}

/// A node of which only the label and the rank are known.
pub(crate) fn opaque(label: [u8; 32], rank: u32) -> Link {
    Arc::new(Node { label, rank, depth: 0, branch: None })
}

pub(crate) fn head() -> Link {
    opaque(label(0, ()), 1)
}

pub(crate) fn leaf(entry: &Entry) -> Link {
    opaque(label(1, entry), 1)
}

pub(crate) fn branch(level: u8, down: Link, right: Link) -> Result<Link, Error> {
    // The walks are recursive, so ids chosen to have one height could overflow the stack.
    let depth = down.depth.max(right.depth) + 1;
    ensure(depth <= MAX_DEPTH, Error::kit("its skip list is too deep"))?;
    // Both ranks are hashed. With only their sum, a miner could shift a path to another block.
    let label = label(2, (level, down.rank, down.label, right.rank, right.label));
    let rank = down.rank + right.rank;
    Ok(Arc::new(Node { label, rank, depth, branch: Some(Branch { level, down, right }) }))
}

fn label(prefix: u8, fields: impl Encode) -> [u8; 32] {
    blake3::hash(&(b"tacet pdp dpdp node v1", prefix, fields).encode()).into()
}

impl Node {
    /// The branch here, or `None` at a leaf.
    fn open(&self) -> Result<Option<&Branch>, Error> {
        ensure(self.branch.is_some() || self.rank == 1, Error::Refused("it lacks a path"))?;
        Ok(self.branch.as_ref())
    }
}

/// Puts a tower at `rank`, from 1 to the node's own. It walks the path to `rank - 1`.
pub(crate) fn insert(node: &Link, rank: u32, height: u8, leaf: Link) -> Result<Link, Error> {
    match node.open()? {
        Some(Branch { level, down, right }) if rank <= down.rank && *level > height => {
            branch(*level, insert(down, rank, height, leaf)?, right.clone())
        }
        Some(Branch { level, down, right }) if rank > down.rank && *level >= height => {
            branch(*level, down.clone(), insert(right, rank - down.rank, height, leaf)?)
        }
        _ => split(node, rank, leaf).and_then(|(before, after)| branch(height, before, after)),
    }
}

/// Splits a list for a new tower at `rank`: the part before the tower, and the part from it on.
fn split(node: &Link, rank: u32, leaf: Link) -> Result<(Link, Link), Error> {
    let Some(Branch { level, down, right }) = node.open()? else { return Ok((node.clone(), leaf)) };
    if rank <= down.rank {
        let (before, after) = split(down, rank, leaf)?;
        Ok((before, branch(*level, after, right.clone())?))
    } else {
        let (before, after) = split(right, rank - down.rank, leaf)?;
        Ok((branch(*level, down.clone(), before)?, after))
    }
}

/// Takes out the tower at `rank`. It walks the paths to `rank - 1` and `rank`.
pub(crate) fn remove(node: &Link, rank: u32) -> Result<Link, Error> {
    let missing = Error::Malformed { what: "update", why: "a rank is outside the list" };
    let Branch { level, down, right } = node.open()?.ok_or(missing)?;
    match rank.checked_sub(down.rank) {
        None => branch(*level, remove(down, rank)?, right.clone()),
        Some(0) => join(down, right),
        Some(rest) => branch(*level, down.clone(), remove(right, rest)?),
    }
}

/// Hands the links of the first tower of `after` to the towers of `before`, and drops it.
fn join(before: &Link, after: &Link) -> Result<Link, Error> {
    match (before.open()?, after.open()?) {
        (_, None) => Ok(before.clone()),
        (Some(left), Some(right)) if left.level >= right.level => {
            branch(left.level, left.down.clone(), join(&left.right, after)?)
        }
        (_, Some(right)) => branch(right.level, join(before, &right.down)?, right.right.clone()),
    }
}

/// Merges two partial views of one list.
pub(crate) fn merge(one: &Link, other: &Link) -> Result<Link, Error> {
    match (&one.branch, &other.branch) {
        (Some(a), Some(b)) => branch(a.level, merge(&a.down, &b.down)?, merge(&a.right, &b.right)?),
        (Some(_), None) => Ok(one.clone()),
        (None, _) => Ok(other.clone()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_ground_to_one_height_are_refused() {
        let heights = Heights::new(b"key");
        let ids = (0..100_000u32).map(u32::to_be_bytes).filter(|id| heights.of(id) == 0);
        let entries: Vec<_> = ids.map(|id| Entry { id: id.into(), len: 0, tags: vec![] }).collect();
        assert_eq!(build(&heights, &entries).err(), Some(Error::kit("its skip list is too deep")));
    }
}
