//! Dishonest proofs: each is refused, and leaves the state as it was.

#![cfg(test)]

use codec::{DecodeAll, Encode};
use tacet_aca::{DeleteProof, Forest, Node, ProofError, UploadProof, Witness};

const NEW: u16 = 1000;

/// Leaves 1 to `count`, each at the index of its value, less those in `deleted`.
fn forest(count: u16, deleted: &[u16]) -> Forest<u16> {
    let mut forest = Forest::default();
    (1..=count).for_each(|leaf| drop(forest.upload(leaf).unwrap()));
    deleted.iter().for_each(|&index| drop(forest.delete(index).unwrap()));
    forest
}

fn refused_upload(forest: &Forest<u16>, proof: &UploadProof<u16>) -> ProofError {
    let mut state = forest.state();
    let error = state.upload(&NEW, proof).unwrap_err();
    assert_eq!(state, forest.state());
    error
}

fn refused_delete(forest: &Forest<u16>, leaf: u16, proof: &DeleteProof<u16>) -> ProofError {
    let mut state = forest.state();
    let error = state.delete(&leaf, proof).unwrap_err();
    assert_eq!(state, forest.state());
    error
}

/// An upload proof made in `other`, a history that differs from `forest`'s, but chained to it.
fn upload_from(forest: &Forest<u16>, mut other: Forest<u16>) -> UploadProof<u16> {
    let parent = forest.clone().upload(NEW).unwrap().parent;
    UploadProof { parent, ..other.upload(NEW).unwrap() }
}

#[test]
fn upload_to_an_occupied_index_is_rejected() {
    let shelf = forest(12, &[]);
    let proof = upload_from(&shelf, forest(12, &[3]));
    assert_eq!(refused_upload(&shelf, &proof), ProofError::NotVacant(3));
}

#[test]
fn upload_that_skips_a_vacancy_is_rejected() {
    // The skipped vacancy is in the same tree, then in a larger one.
    for (skipped, taken) in [(2, 7), (2, 11)] {
        let shelf = forest(12, &[skipped, taken]);
        let witness = forest(12, &[skipped]).delete(taken).unwrap().witness;
        let proof = UploadProof { witness, index: taken, ..shelf.clone().upload(NEW).unwrap() };
        assert_eq!(refused_upload(&shelf, &proof), ProofError::SkippedVacancy(taken));
    }
}

#[test]
fn upload_that_grows_a_forest_with_room_is_rejected() {
    let shelf = forest(7, &[5]);
    let proof = upload_from(&shelf, forest(7, &[]));
    assert_eq!(refused_upload(&shelf, &proof), ProofError::NoSuchLeaf);
}

#[test]
fn upload_that_moves_another_record_is_rejected() {
    let shelf = forest(12, &[]);
    let mut swapped = forest(12, &[1, 2]);
    for leaf in [2, 1] {
        swapped.upload(leaf).unwrap();
    }
    assert_eq!(refused_upload(&shelf, &upload_from(&shelf, swapped)), ProofError::WrongRoots);
}

#[test]
fn replayed_proof_is_rejected_even_when_the_roots_are_the_same_again() {
    let mut shelf = forest(5, &[]);
    let proof = shelf.upload(NEW).unwrap();
    shelf.delete(proof.index).unwrap();
    assert_eq!(shelf.state().root(), forest(5, &[]).state().root());
    assert!(matches!(refused_upload(&shelf, &proof), ProofError::StaleParent { .. }));
}

#[test]
fn delete_of_another_leaf_is_rejected() {
    let shelf = forest(12, &[]);
    let proof = shelf.clone().delete(4).unwrap();
    assert_eq!(refused_delete(&shelf, 5, &proof), ProofError::WrongLeaf);
    let relabelled = DeleteProof { leaf: 5, ..proof };
    assert_eq!(refused_delete(&shelf, 5, &relabelled), ProofError::NotPresent(4));
}

#[test]
fn delete_that_leaves_the_leaf_in_place_is_rejected() {
    let shelf = forest(12, &[]);
    let roots = forest(11, &[]).upload(12).unwrap().roots;
    let proof = DeleteProof { root: roots[3], roots, ..shelf.clone().delete(4).unwrap() };
    assert_eq!(refused_delete(&shelf, 4, &proof), ProofError::WrongRoots);
}

#[test]
fn delete_that_drops_a_tree_without_a_witness_is_rejected() {
    let shelf = forest(12, &[]);
    let mut proof = shelf.clone().delete(4).unwrap();
    (proof.root, proof.roots[3]) = (Node::vacant(), Node::vacant());
    assert_eq!(refused_delete(&shelf, 4, &proof), ProofError::WrongRoots);
    proof.witness = Witness { siblings: vec![], position: 0 };
    assert_eq!(refused_delete(&shelf, 4, &proof), ProofError::NotPresent(15));
}

#[test]
fn oversized_witness_is_rejected() {
    let shelf = forest(3, &[]);
    let witness = Witness { siblings: vec![Node::vacant(); 200], position: u16::MAX };
    let proof = UploadProof { witness, ..shelf.clone().upload(NEW).unwrap() };
    assert_eq!(refused_upload(&shelf, &proof), ProofError::NoSuchLeaf);
}

/// Every proof that differs from `proof` in one bit and still decodes.
fn one_bit_off<P: Encode + DecodeAll>(proof: &P) -> Vec<P> {
    let bytes = proof.encode();
    let flip = |bit: usize| {
        let mut bytes = bytes.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        P::decode_all(&mut &bytes[..]).ok()
    };
    let forged: Vec<P> = (0..8 * bytes.len()).filter_map(flip).collect();
    assert!(forged.len() >= 8 * (bytes.len() - 2), "only length prefixes may fail to decode");
    forged
}

#[test]
fn every_bit_of_every_field_matters() {
    for shelf in [forest(7, &[]), forest(12, &[1, 2, 3]), forest(9, &[])] {
        for proof in one_bit_off(&shelf.clone().upload(NEW).unwrap()) {
            refused_upload(&shelf, &proof);
        }
        for proof in one_bit_off(&shelf.clone().delete(4).unwrap()) {
            refused_delete(&shelf, 4, &proof);
        }
    }
}
