//! The rank-based authenticated skip list.
//!
//! Each block has a tower, and a head tower stands before them. A search moves down a tower, or
//! right onto the top of another. Nodes with no such link to the right add nothing and are left
//! out, so every node is a tower's foot or a fork. Nodes never change: an edit makes a new path.
//!
//! The same code edits a miner's whole list, and an owner's few proven paths.

use std::sync::Arc;

use codec::Encode;

use crate::{Error, Kit, MAX_DEPTH, error::ensure, kit::Entry, stream::Stream};

pub(crate) type Link = Arc<Node>;

pub(crate) struct Node {
    pub label: [u8; 32],
    /// How many feet can be reached from here.
    pub rank: u32,
    depth: u8,
    /// Absent at a foot, and where a proof shows only the label.
    pub fork: Option<Fork>,
}

pub(crate) struct Fork {
    pub level: u8,
    pub down: Link,
    pub right: Link,
}

/// The towers' heights. As they follow from the ids, a list does not depend on its history.
pub(super) struct Heights([u8; 32]);

impl Heights {
    /// With the owner's key in them, no one set of ids makes a deep list for everybody.
    pub fn new(key: &[u8]) -> Self {
        Self(Stream::new("tacet pdp dpdp height v1", key).bytes())
    }

    pub fn of(&self, id: &[u8]) -> u8 {
        let [a, b, c, d, ..] = *blake3::keyed_hash(&self.0, id).as_bytes();
        u32::from_le_bytes([a, b, c, d]).trailing_zeros().to_le_bytes()[0]
    }
}

/// The kit's whole list.
pub(super) fn of(kit: &Kit) -> Result<Link, Error> {
    let make = || {
        let list = build(&Heights::new(&kit.key), &kit.entries)?;
        ensure(kit.basis() == Some(list.label), Error::kit("its basis is not its list's"))?;
        Ok(list)
    };
    kit.list.get_or_init(make).clone()
}

pub(super) fn build(heights: &Heights, entries: &[Entry]) -> Result<Link, Error> {
    // The forks whose right side is still growing, the highest first.
    let mut open: Vec<(u8, Link)> = Vec::new();
    let mut last = head();
    for entry in entries {
        let height = heights.of(&entry.id);
        while let Some((level, down)) = open.pop_if(|(level, _)| *level < height) {
            last = fork(level, down, last)?;
        }
        open.push((height, std::mem::replace(&mut last, foot(entry))));
    }
    open.into_iter().try_rfold(last, |right, (level, down)| fork(level, down, right))
}

pub(super) fn closed(label: [u8; 32], rank: u32) -> Link {
    Arc::new(Node { label, rank, depth: 0, fork: None })
}

pub(super) fn head() -> Link {
    closed(label(0, ()), 1)
}

pub(super) fn foot(entry: &Entry) -> Link {
    closed(label(1, entry), 1)
}

pub(super) fn fork(level: u8, down: Link, right: Link) -> Result<Link, Error> {
    // Ids ground to one height would make a chain, and overflow the stack of whoever walks it.
    let depth = down.depth.max(right.depth) + 1;
    ensure(depth <= MAX_DEPTH, Error::kit("its skip list is too deep"))?;
    // Both ranks are hashed. With only their sum, a miner could shift a path to another block.
    let label = label(2, (level, down.rank, down.label, right.rank, right.label));
    let rank = down.rank + right.rank;
    Ok(Arc::new(Node { label, rank, depth, fork: Some(Fork { level, down, right }) }))
}

fn label(prefix: u8, fields: impl Encode) -> [u8; 32] {
    blake3::hash(&(b"tacet pdp dpdp node v1", prefix, fields).encode()).into()
}

impl Node {
    /// The fork here, or `None` at a foot.
    fn open(&self) -> Result<Option<&Fork>, Error> {
        ensure(self.fork.is_some() || self.rank == 1, Error::Refused("it lacks a path"))?;
        Ok(self.fork.as_ref())
    }
}

/// Puts a tower at `rank`, from 1 to the node's own. It walks the path to `rank - 1`.
pub(super) fn insert(node: &Link, rank: u32, height: u8, foot: Link) -> Result<Link, Error> {
    match node.open()? {
        Some(Fork { level, down, right }) if rank <= down.rank && *level > height => {
            fork(*level, insert(down, rank, height, foot)?, right.clone())
        }
        Some(Fork { level, down, right }) if rank > down.rank && *level >= height => {
            fork(*level, down.clone(), insert(right, rank - down.rank, height, foot)?)
        }
        _ => split(node, rank, foot).and_then(|(before, after)| fork(height, before, after)),
    }
}

/// What stays before a new tower, and what is now reached through it.
fn split(node: &Link, rank: u32, foot: Link) -> Result<(Link, Link), Error> {
    let Some(Fork { level, down, right }) = node.open()? else { return Ok((node.clone(), foot)) };
    if rank <= down.rank {
        let (before, after) = split(down, rank, foot)?;
        Ok((before, fork(*level, after, right.clone())?))
    } else {
        let (before, after) = split(right, rank - down.rank, foot)?;
        Ok((fork(*level, down.clone(), before)?, after))
    }
}

/// Takes out the tower at `rank`. It walks the paths to `rank - 1` and `rank`.
pub(super) fn remove(node: &Link, rank: u32) -> Result<Link, Error> {
    let missing = Error::Malformed { what: "update", why: "a rank is outside the list" };
    let Fork { level, down, right } = node.open()?.ok_or(missing)?;
    match rank.checked_sub(down.rank) {
        None => fork(*level, remove(down, rank)?, right.clone()),
        Some(0) => join(down, right),
        Some(rest) => fork(*level, down.clone(), remove(right, rest)?),
    }
}

/// Hands the links of the first tower of `after` to the towers of `before`, and drops it.
fn join(before: &Link, after: &Link) -> Result<Link, Error> {
    match (before.open()?, after.open()?) {
        (_, None) => Ok(before.clone()),
        (Some(left), Some(right)) if left.level >= right.level => {
            fork(left.level, left.down.clone(), join(&left.right, after)?)
        }
        (_, Some(right)) => fork(right.level, join(before, &right.down)?, right.right.clone()),
    }
}

/// All that two views of one list show between them.
pub(super) fn graft(one: &Link, other: &Link) -> Result<Link, Error> {
    match (&one.fork, &other.fork) {
        (Some(a), Some(b)) => fork(a.level, graft(&a.down, &b.down)?, graft(&a.right, &b.right)?),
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
