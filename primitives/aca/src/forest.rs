//! The prover: every leaf and node of a shelf.

use crate::{
    CAPACITY, DeleteProof, Hash, Index, MAX_TREES, Node, State, UploadProof, Witness, node::Prefix,
};
use alloc::{collections::BTreeMap, vec, vec::Vec};
use codec::Encode;

/// Why a forest cannot be built or changed as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ForestError {
    /// Every index is taken.
    #[error("the shelf already holds {CAPACITY} records")]
    Full,
    /// Nothing stands at this index.
    #[error("index {0} is vacant")]
    Vacant(Index),
    /// The leaves are not those that the state commits to.
    #[error("the index does not match the shelf's roots")]
    WrongLeaves,
}

/// A shelf's whole index.
#[derive(Clone, Debug)]
pub struct Forest<Leaf> {
    leaves: BTreeMap<Index, Leaf>,
    /// One complete binary tree in heap order, with index `i` at `LEAVES + i - 1`. Every tree of
    /// the forest is one of its subtrees, before a merge and after, so merging moves nothing.
    nodes: Vec<Node>,
    trees: usize,
    head: Hash,
}

const LEAVES: usize = 1 << MAX_TREES;

impl<Leaf> Default for Forest<Leaf> {
    fn default() -> Self {
        let nodes = vec![Node::vacant(); 2 * LEAVES];
        Self { leaves: BTreeMap::new(), nodes, trees: 1, head: Hash::default() }
    }
}

impl<Leaf: Encode + Clone> Forest<Leaf> {
    /// Builds the forest from leaves of any origin, and checks them against `state`.
    pub fn rebuild(
        state: &State,
        leaves: impl IntoIterator<Item = (Index, Leaf)>,
    ) -> Result<Self, ForestError> {
        let trees = state.roots.len();
        if !(1..=MAX_TREES).contains(&trees) {
            return Err(ForestError::WrongLeaves);
        }
        let mut forest = Self { trees, head: state.head, ..Self::default() };
        for (index, leaf) in leaves {
            if !(1..1 << trees).contains(&index) || forest.leaves.contains_key(&index) {
                return Err(ForestError::WrongLeaves);
            }
            forest.nodes[node_of(index)] = Node::leaf(&leaf);
            forest.leaves.insert(index, leaf);
        }
        forest.rehash_all();
        if forest.roots() == state.roots { Ok(forest) } else { Err(ForestError::WrongLeaves) }
    }

    /// What a verifier holds after the same changes.
    pub fn state(&self) -> State {
        State { roots: self.roots(), head: self.head }
    }

    /// The occupied leaves, by index.
    pub fn leaves(&self) -> &BTreeMap<Index, Leaf> {
        &self.leaves
    }

    /// The leaf at `index`, and the path that shows it there.
    pub fn witness(&self, index: Index) -> Option<(&Leaf, Witness)> {
        Some((self.leaves.get(&index)?, self.path(index)))
    }

    /// Puts `leaf` in the first vacancy.
    pub fn upload(&mut self, leaf: Leaf) -> Result<UploadProof<Leaf>, ForestError> {
        let index = self.first_vacancy().ok_or(ForestError::Full)?;
        if index == 1 << self.trees {
            self.trees += 1;
        }
        self.leaves.insert(index, leaf.clone());
        let (witness, root) = self.set(index, Node::leaf(&leaf));
        let (roots, parent) = (self.roots(), self.head);
        let proof = UploadProof { roots, root, witness, leaf, index, parent };
        self.head = Prefix::Upload.hash(&proof.encode());
        Ok(proof)
    }

    /// Vacates `index`.
    pub fn delete(&mut self, index: Index) -> Result<DeleteProof<Leaf>, ForestError> {
        let leaf = self.leaves.remove(&index).ok_or(ForestError::Vacant(index))?;
        let (witness, root) = self.set(index, Node::vacant());
        let proof = DeleteProof { roots: self.roots(), root, witness, leaf, parent: self.head };
        self.head = Prefix::Delete.hash(&proof.encode());
        Ok(proof)
    }
}

impl<Leaf> Forest<Leaf> {
    fn first_vacancy(&self) -> Option<Index> {
        let (mut node, mut skipped) = (1, 0);
        for height in (0..MAX_TREES).rev() {
            node *= 2;
            if self.nodes[node].is_full(height) {
                node += 1;
                skipped += 1 << height;
            }
        }
        (skipped < CAPACITY).then_some(skipped + 1)
    }

    /// The trees' roots are the left siblings along the path to the leaf that a merge would add.
    fn roots(&self) -> Vec<Node> {
        let next = node_of(1 << self.trees);
        (0..self.trees).map(|height| self.nodes[(next >> height) - 1]).collect()
    }

    /// Changes one leaf, and returns its witness and its tree's new root.
    fn set(&mut self, index: Index, leaf: Node) -> (Witness, Node) {
        let node = node_of(index);
        self.nodes[node] = leaf;
        for height in 1..=MAX_TREES {
            self.rehash(node >> height);
        }
        let witness = self.path(index);
        let root = self.nodes[node >> witness.tree()];
        (witness, root)
    }

    fn path(&self, index: Index) -> Witness {
        // The tree is told by the highest bit in which the leaf differs from the merge's leaf.
        let tree = ((1u16 << self.trees) - index).ilog2();
        let siblings = (0..tree).map(|height| self.nodes[(node_of(index) >> height) ^ 1]).collect();
        Witness { siblings, position: (index - 1) % (1 << tree) }
    }

    fn rehash_all(&mut self) {
        for node in (1..LEAVES).rev() {
            if self.nodes[2 * node].occupied > 0 || self.nodes[2 * node + 1].occupied > 0 {
                self.rehash(node);
            }
        }
    }

    fn rehash(&mut self, node: usize) {
        self.nodes[node] = Node::parent(self.nodes[2 * node], self.nodes[2 * node + 1]);
    }
}

fn node_of(index: Index) -> usize {
    LEAVES + usize::from(index) - 1
}
