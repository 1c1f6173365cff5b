//! Honest histories: the prover and the verifier agree, and indexes behave.

use rand::{Rng, SeedableRng, seq::IteratorRandom};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use tacet_aca::{CAPACITY, Forest, ForestError, State};

#[test]
fn indexes_stay_compact_and_never_change() {
    for (seed, upload_share) in [(1, 0.5), (2, 0.6), (3, 0.9)] {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (mut forest, mut state) = (Forest::default(), State::default());
        let mut model = BTreeMap::new();

        for leaf in 0..4000u32 {
            let full = model.len() == usize::from(CAPACITY);
            if model.is_empty() || !full && rng.random_bool(upload_share) {
                let first_vacant = (1..).zip(model.keys().chain([&0])).find(|(i, k)| i != *k);
                let first_vacant = first_vacant.unwrap().0;
                let proof = forest.upload(leaf).unwrap();
                assert_eq!(state.upload(&leaf, &proof), Ok(first_vacant));
                model.insert(first_vacant, leaf);
            } else {
                let index = *model.keys().choose(&mut rng).unwrap();
                let proof = forest.delete(index).unwrap();
                assert_eq!(state.delete(&model.remove(&index).unwrap(), &proof), Ok(index));
            }
            if leaf % 100 == 0 {
                // The verifier's roots commit to each leaf at the index it was first given.
                let rebuilt = Forest::rebuild(&state, model.clone()).unwrap();
                assert_eq!(rebuilt.state(), forest.state());
                forest = rebuilt;
            }
        }
        assert_eq!(forest.leaves(), &model);
    }
}

#[test]
fn emptying_a_tree_renumbers_nothing() {
    let (mut forest, mut state) = (Forest::default(), State::default());
    for leaf in 1..=7u16 {
        state.upload(&leaf, &forest.upload(leaf).unwrap()).unwrap();
    }
    for index in [1, 2, 3, 4, 7, 5] {
        assert_eq!(state.delete(&index, &forest.delete(index).unwrap()), Ok(index));
    }
    assert!(Forest::rebuild(&state, [(6, 6u16)]).is_ok());
}

#[test]
fn a_full_shelf_takes_no_more() {
    let (mut forest, mut state) = (Forest::default(), State::default());
    for leaf in 1..=CAPACITY {
        assert_eq!(state.upload(&leaf, &forest.upload(leaf).unwrap()), Ok(leaf));
    }
    assert_eq!(forest.upload(0), Err(ForestError::Full));
}

#[test]
fn an_index_that_differs_from_the_roots_is_rejected() {
    let mut forest = Forest::default();
    for leaf in [10u8, 20] {
        forest.upload(leaf).unwrap();
    }
    let wrong: [&[(u16, u8)]; 7] = [
        &[(1, 10)],
        &[(1, 20), (2, 10)],
        &[(1, 10), (3, 20)],
        &[(1, 10), (2, 20), (3, 30)],
        &[(1, 10), (2, 20), (2, 20)],
        &[(0, 5), (1, 10), (2, 20)],
        &[(1, 10), (2, 20), (u16::MAX, 30)],
    ];
    for leaves in wrong {
        let rebuilt = Forest::rebuild(&forest.state(), leaves.iter().copied());
        assert_eq!(rebuilt.err(), Some(ForestError::WrongLeaves), "{leaves:?}");
    }
}
