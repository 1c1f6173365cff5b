//! What a miner shows for each change to a shelf.

use crate::{Hash, Index, Node};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;

/// The path from a leaf to the root of its tree.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Witness {
    /// The sibling at each height, from the leaf up. Tree `k` has `k` of them.
    pub siblings: Vec<Node>,
    /// The leaf's place within its tree, from 0.
    pub position: u16,
}

impl Witness {
    pub(crate) fn tree(&self) -> usize {
        self.siblings.len()
    }

    /// The root that the tree has when this leaf holds `leaf`.
    pub(crate) fn root_with(&self, leaf: Node) -> Node {
        self.steps().fold(leaf, |node, (_, sibling, on_left)| {
            if on_left { Node::parent(sibling, node) } else { Node::parent(node, sibling) }
        })
    }

    /// Whether every leaf to the left of this one, within its tree, is occupied.
    pub(crate) fn left_is_full(&self) -> bool {
        self.steps().all(|(height, sibling, on_left)| !on_left || sibling.is_full(height))
    }

    /// Each sibling with its height, and whether it stands to the left of the path.
    fn steps(&self) -> impl Iterator<Item = (usize, Node, bool)> {
        let siblings = self.siblings.iter().enumerate();
        siblings.map(|(height, &sibling)| (height, sibling, (self.position >> height) & 1 == 1))
    }
}

/// Shows that a leaf took the first vacancy, and that nothing else changed.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct UploadProof<Leaf> {
    /// The root of every tree afterwards (`v`).
    pub roots: Vec<Node>,
    /// The root of the changed tree afterwards (`r_k`).
    pub root: Node,
    /// The path to the leaf (`w`).
    pub witness: Witness,
    /// What was added.
    pub leaf: Leaf,
    /// The index it was given.
    pub index: Index,
    /// The hash of the shelf's previous proof (`h`).
    pub parent: Hash,
}

/// Shows that a leaf became vacant, and that nothing else changed.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct DeleteProof<Leaf> {
    /// The root of every tree afterwards (`v`).
    pub roots: Vec<Node>,
    /// The root of the changed tree afterwards (`r_k`).
    pub root: Node,
    /// The path to the leaf (`w`), even when the tree becomes empty.
    pub witness: Witness,
    /// What was removed.
    pub leaf: Leaf,
    /// The hash of the shelf's previous proof (`h`).
    pub parent: Hash,
}
