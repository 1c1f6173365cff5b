//! The verifier: a shelf's roots, and the proofs that move them.

use crate::{DeleteProof, Hash, Index, MAX_TREES, Node, UploadProof, Witness, node::Prefix};
use alloc::{vec, vec::Vec};
use codec::{Decode, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

/// Why a proof does not follow from a shelf's state.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProofError {
    /// The proof builds on another state than the shelf's last.
    #[error("the proof does not build on the shelf's last one")]
    StaleParent {
        /// The hash of the shelf's last proof.
        expected: Hash,
        /// The hash that the proof names.
        found: Hash,
    },
    /// The proof is about another leaf than the one asked for.
    #[error("the proof is about another record")]
    WrongLeaf,
    /// The witness leads to no leaf of this forest.
    #[error("the witness leads to no leaf of this shelf")]
    NoSuchLeaf,
    /// The witness does not show the leaf to have been vacant.
    #[error("index {0} is not shown to be vacant")]
    NotVacant(Index),
    /// An earlier leaf is vacant.
    #[error("an index before {0} is vacant")]
    SkippedVacancy(Index),
    /// The claimed index is not where the witness leads.
    #[error("the proof claims index {claimed}, and its witness leads to {witnessed}")]
    WrongIndex {
        /// Where the witness leads.
        witnessed: Index,
        /// What the proof claims.
        claimed: Index,
    },
    /// The witness does not show the leaf in the forest.
    #[error("index {0} is not shown to hold the record")]
    NotPresent(Index),
    /// The new roots differ from the old by more or less than this one change.
    #[error("the new roots do not follow from this one change")]
    WrongRoots,
}

/// All that a verifier keeps of a shelf.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct State {
    /// The root of each tree, the smallest first.
    pub(crate) roots: Vec<Node>,
    /// The hash of the last proof.
    pub(crate) head: Hash,
}

impl Default for State {
    fn default() -> Self {
        Self { roots: vec![Node::vacant()], head: Hash::default() }
    }
}

impl MaxEncodedLen for State {
    fn max_encoded_len() -> usize {
        1 + MAX_TREES * Node::max_encoded_len() + Hash::max_encoded_len()
    }
}

impl State {
    /// One hash that commits to every leaf and its index.
    pub fn root(&self) -> Hash {
        self.roots.using_encoded(|bytes| Prefix::Roots.hash(bytes))
    }

    /// The root of each tree, the smallest first.
    pub fn roots(&self) -> &[Node] {
        &self.roots
    }

    /// Verifies that `witness` shows `leaf` in the forest, and returns its index.
    pub fn locate(&self, leaf: &impl Encode, witness: &Witness) -> Result<Index, ProofError> {
        let index = index_of(witness, self.roots.len())?;
        let present = witness.root_with(Node::leaf(leaf)) == self.roots[witness.tree()];
        ensure(present, ProofError::NotPresent(index)).map(|()| index)
    }

    /// Verifies that `proof` adds `leaf`, applies it, and returns the leaf's index.
    /// A refused proof changes nothing.
    pub fn upload<Leaf: Encode + PartialEq>(
        &mut self,
        leaf: &Leaf,
        proof: &UploadProof<Leaf>,
    ) -> Result<Index, ProofError> {
        let UploadProof { witness, .. } = proof;
        self.check_parent(proof.parent)?;
        ensure(proof.leaf == *leaf, ProofError::WrongLeaf)?;

        let before = self.roots_with_room();
        let index = index_of(witness, before.len())?;
        let tree = witness.tree();
        // Without this a miner could put one record in another's place.
        ensure(witness.root_with(Node::vacant()) == before[tree], ProofError::NotVacant(index))?;
        // Without this a miner could scatter records, and every reader would pay to scan the gaps.
        let larger_are_full = (tree + 1..before.len()).all(|k| before[k].is_full(k));
        ensure(larger_are_full && witness.left_is_full(), ProofError::SkippedVacancy(index))?;
        let claimed = proof.index;
        ensure(claimed == index, ProofError::WrongIndex { witnessed: index, claimed })?;

        self.roots = replace(before, witness, Node::leaf(leaf), proof.root, &proof.roots)?;
        self.head = Prefix::Upload.hash(&proof.encode());
        Ok(index)
    }

    /// Verifies that `proof` removes `leaf`, applies it, and returns the index it frees.
    /// A refused proof changes nothing.
    pub fn delete<Leaf: Encode + PartialEq>(
        &mut self,
        leaf: &Leaf,
        proof: &DeleteProof<Leaf>,
    ) -> Result<Index, ProofError> {
        let DeleteProof { witness, .. } = proof;
        self.check_parent(proof.parent)?;
        ensure(proof.leaf == *leaf, ProofError::WrongLeaf)?;

        // A witness is needed even for a tree's last leaf, or a miner could drop a whole tree.
        let (index, before) = (self.locate(leaf, witness)?, self.roots.clone());

        self.roots = replace(before, witness, Node::vacant(), proof.root, &proof.roots)?;
        self.head = Prefix::Delete.hash(&proof.encode());
        Ok(index)
    }

    fn check_parent(&self, found: Hash) -> Result<(), ProofError> {
        ensure(found == self.head, ProofError::StaleParent { expected: self.head, found })
    }

    /// The roots, merged into one larger tree with a vacant last leaf if every tree is full.
    fn roots_with_room(&self) -> Vec<Node> {
        let trees = self.roots.len();
        let full = |(k, root): (usize, &Node)| root.is_full(k);
        if trees >= MAX_TREES || !self.roots.iter().enumerate().all(full) {
            return self.roots.clone();
        }
        let merged = self.roots.iter().fold(Node::vacant(), |right, &l| Node::parent(l, right));
        let mut roots = vec![Node::vacant(); trees];
        roots.push(merged);
        roots
    }
}

/// The index that `witness` leads to in a forest of `trees` trees.
fn index_of(witness: &Witness, trees: usize) -> Result<Index, ProofError> {
    let tree = witness.tree();
    ensure(tree < trees && trees <= MAX_TREES, ProofError::NoSuchLeaf)?;
    ensure(witness.position < 1 << tree, ProofError::NoSuchLeaf)?;
    // Empty trees count too, or emptying one would renumber the leaves after it.
    let leaves_before = (1 << trees) - (2 << tree);
    Ok(leaves_before + witness.position + 1)
}

/// Sets the witnessed leaf to `leaf`, and checks the result against what the proof claims.
fn replace(
    mut roots: Vec<Node>,
    witness: &Witness,
    leaf: Node,
    claimed_root: Node,
    claimed_roots: &[Node],
) -> Result<Vec<Node>, ProofError> {
    let root = witness.root_with(leaf);
    roots[witness.tree()] = root;
    // Without this a miner could move or drop other records under cover of this change.
    ensure(root == claimed_root && roots == claimed_roots, ProofError::WrongRoots)?;
    Ok(roots)
}

fn ensure(holds: bool, otherwise: ProofError) -> Result<(), ProofError> {
    if holds { Ok(()) } else { Err(otherwise) }
}
