//! Thousands of random puts and deletes, against a plain model.

use crate::chain::*;
use pallet_miners::Registry;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use tacet_core::{Index, Leaf, ShelfId, SizeClass};
use tacet_runtime::Miners;

#[test]
fn indexes_stay_compact_and_never_change() {
    on_chain(|| {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut model: BTreeMap<(ShelfId, Index), Leaf> = BTreeMap::new();
        for number in 0..3000 {
            let taken: Vec<_> = model.keys().copied().collect();
            let put_share = if number < 2000 { 0.55 } else { 0.4 };
            match taken.choose(&mut rng).filter(|_| !rng.random_bool(put_share)) {
                Some(place) => delete(SOLO, model.remove(place).unwrap()).unwrap(),
                None => {
                    let len = *[0, 1 << 16, (1 << 16) + 1, 8 << 20].choose(&mut rng).unwrap();
                    let leaf =
                        Leaf { len, ..leaf(*[ALICE, BOB].choose(&mut rng).unwrap(), number) };
                    let shelf = ShelfId(SizeClass::of(len) as u32);
                    let vacancy = (1..).find(|&index| !model.contains_key(&(shelf, index)));
                    model.insert((shelf, vacancy.unwrap()), leaf);
                    order(SOLO, leaf);
                }
            }
            if rng.random_bool(0.02) || number == 2999 {
                drain(SOLO);
                let mut on_chain = BTreeMap::new();
                for (shelf, forest) in forests(SOLO) {
                    on_chain.extend(forest.leaves().iter().map(|(&i, &leaf)| ((shelf, i), leaf)));
                }
                assert_eq!(on_chain, model);
                let used: u64 = model.values().map(|leaf| u64::from(leaf.len)).sum();
                assert_eq!(Miners::info(SOLO).unwrap().pool.used, used);
            }
        }
        model.into_values().for_each(|leaf| delete(SOLO, leaf).unwrap());
        drain(SOLO);
        assert_eq!((held(ALICE), held(BOB)), (0, 0));
    });
}
