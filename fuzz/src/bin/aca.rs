//! Upload and delete proofs. Only the one that an honest miner would make may pass.

#![no_main]

use codec::Encode;
use std::sync::LazyLock;
use tacet_aca::{DeleteProof, Forest, State, UploadProof, Witness};
use tacet_fuzz::{decode, plant};

/// Shelves that are empty, full, about to merge their trees, and gapped.
static FORESTS: LazyLock<[Forest<u8>; 5]> = LazyLock::new(|| {
    [(0, None), (1, None), (7, None), (12, None), (13, Some(3))].map(|(count, gap)| {
        let mut forest = Forest::default();
        (0..count).for_each(|leaf| _ = forest.upload(leaf).unwrap());
        gap.into_iter().for_each(|index| _ = forest.delete(index).unwrap());
        forest
    })
});

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let [which, shelf, bytes @ ..] = input else { return };
    let Some(forest) = FORESTS.get(usize::from(*shelf)) else { return };
    match which {
        0 => _ = decode(bytes).map(|proof| upload(forest, &proof)),
        1 => _ = decode(bytes).map(|proof| delete(forest, &proof)),
        2 => _ = decode(bytes).map(|(state, witness)| foreign(forest, &state, &witness)),
        _ => {}
    }
}

fn upload(forest: &Forest<u8>, proof: &UploadProof<u8>) {
    let mut state = forest.state();
    match state.upload(&proof.leaf, proof) {
        Ok(_) => assert_eq!(forest.clone().upload(proof.leaf).unwrap(), *proof),
        Err(_) => assert_eq!(state, forest.state()),
    }
}

fn delete(forest: &Forest<u8>, proof: &DeleteProof<u8>) {
    let mut state = forest.state();
    match state.delete(&proof.leaf, proof) {
        Ok(index) => assert_eq!(forest.clone().delete(index).unwrap(), *proof),
        Err(_) => assert_eq!(state, forest.state()),
    }
}

/// A reader gets the state from a node, so that is untrusted input too.
fn foreign(forest: &Forest<u8>, state: &State, witness: &Witness) {
    let located = state.locate(&0u8, witness);
    if let (Ok(rebuilt), Ok(index)) = (Forest::rebuild(state, forest.leaves().clone()), located) {
        assert_eq!(rebuilt.witness(index), Some((&0, witness.clone())));
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (shelf, forest) in (0u8..).zip(&*FORESTS) {
        seeds.push((0u8, shelf, forest.clone().upload(99).unwrap()).encode());
        seeds.extend(forest.clone().delete(1).map(|proof| (1u8, shelf, proof).encode()));
        seeds
            .extend(forest.witness(1).map(|(_, path)| (2u8, shelf, forest.state(), path).encode()));
    }
    seeds
}
