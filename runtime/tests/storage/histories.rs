//! Seeded random histories, against a model of what each live version needs.

use crate::{audited::do_try_state, chain::*, files::*};
use frame_support::{traits::Hooks, weights::Weight};
use rand::{Rng, SeedableRng, seq::IteratorRandom};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};
use tacet_core::{Account, Leaf, VersionId};
use tacet_runtime::{Records, Versions};

/// Each live version's owner, base and own records.
#[derive(Default)]
struct Model(BTreeMap<VersionId, (Account, Option<u32>, Vec<u32>)>);

impl Model {
    fn needs(&self, id: VersionId) -> Vec<u32> {
        let (_, base, own) = &self.0[&id];
        let below = base.map(|number| self.needs(VersionId { number, ..id }));
        [below.unwrap_or_default(), own.clone()].concat()
    }

    fn versions_of(&self, id: VersionId) -> impl DoubleEndedIterator<Item = u32> {
        self.0.keys().filter(move |other| other.file == id.file).map(|other| other.number)
    }

    /// Makes one random change. `fresh` names its new file or record, if it has one.
    fn step(&mut self, rng: &mut ChaCha8Rng, fresh: u32) {
        let (name, anyone) = (fresh.to_le_bytes(), [ALICE, BOB][rng.random_range(0..2)]);
        let ordered = |owner| (order(SOLO, leaf(owner, fresh)), vec![fresh]).1;
        let Some((&id, &(owner, ..))) = self.0.iter().choose(rng).filter(|_| rng.random_bool(0.9))
        else {
            create(anyone, &name, &ordered(anyone)).unwrap();
            self.0.insert(version(anyone, &name, 1), (anyone, None, vec![fresh]));
            return;
        };
        let next = VersionId { number: self.versions_of(id).next_back().unwrap() + 1, ..id };
        let base = Some(id.number).filter(|_| rng.random_bool(0.8));
        match rng.random_range(0..16) {
            0..6 => {
                Versions::update(by(owner), next, body(base, &ordered(owner))).unwrap();
                self.0.insert(next, (owner, base, vec![fresh]));
            }
            6 | 7 => {
                let other = *self.0.keys().choose(rng).unwrap();
                Versions::merge(by(owner), next, other, body(base, &ordered(owner))).unwrap();
                self.0.insert(next, (owner, base, vec![fresh]));
            }
            8 | 9 => {
                let records = self.needs(id);
                let lacks = |&&number: &&u32| {
                    Records::expiry((SOLO, anyone, leaf(owner, number).fid)).is_none()
                };
                for &number in records.iter().filter(lacks) {
                    // A deletion of the adopter's own copy has to be over first.
                    drain(SOLO);
                    adopt(anyone, SOLO, leaf(owner, number)).unwrap();
                }
                Versions::fork(
                    by(anyone),
                    SOLO,
                    label(&name),
                    salt(&name),
                    id,
                    body(None, &records),
                )
                .unwrap();
                self.0.insert(version(anyone, &name, 1), (anyone, None, records));
            }
            10 | 11 => {
                let base = self.versions_of(id).filter(|&number| number < id.number).choose(rng);
                Versions::repack(
                    by(owner),
                    id,
                    body(base, &ordered(owner)),
                    rng.random_range(0..3),
                )
                .unwrap();
                self.0.insert(id, (owner, base, vec![fresh]));
            }
            12..15 => {
                let is_base = |number| self.0[&VersionId { number, ..id }].1 == Some(id.number);
                let is_free = id.number + 1 != next.number && !self.versions_of(id).any(is_base);
                assert_eq!(Versions::prune(by(owner), id, rng.random_range(0..3)).is_ok(), is_free);
                self.0.retain(|&other, _| other != id || !is_free);
            }
            _ => self.remove(id, rng.random_range(0..6)),
        }
    }

    fn remove(&mut self, id: VersionId, max_steps: u32) {
        Versions::remove(by(self.0[&id].0), id.file, max_steps).unwrap();
        self.0.retain(|other, _| other.file != id.file);
    }

    /// Once the chain has cleared up, it keeps just what the live versions need.
    fn check(&self) {
        do_try_state();
        let is_clearing = || {
            pallet_versions::Removals::<tacet_runtime::Runtime>::iter_keys().next().is_some()
                || pallet_versions::Releases::<tacet_runtime::Runtime>::iter_keys().next().is_some()
        };
        while is_clearing() {
            Versions::on_idle(1, Weight::MAX);
        }
        drain(SOLO);
        let mut needed = BTreeSet::new();
        for (&id, &(owner, ..)) in &self.0 {
            let planned =
                Versions::recovery_plan(id).unwrap().into_iter().flat_map(|step| step.body.records);
            let expected = body(None, &self.needs(id)).records;
            assert_eq!(Vec::from_iter(planned), expected);
            needed.extend(expected.into_iter().map(|fid| (owner, fid)));
        }
        let leaves: Vec<Leaf> =
            forests(SOLO).values().flat_map(|shelf| shelf.leaves().values().copied()).collect();
        assert_eq!(BTreeSet::from_iter(leaves.iter().map(|leaf| (leaf.owner, leaf.fid))), needed);
    }
}

#[test]
fn live_versions_keep_their_records_and_all_else_is_freed_and_refunded() {
    for seed in 0..3 {
        on_chain(|| {
            let (mut model, mut rng) = (Model::default(), ChaCha8Rng::seed_from_u64(seed));
            let before = [ALICE, BOB].map(wealth);
            for fresh in 0..200 {
                model.step(&mut rng, fresh);
                if fresh % 20 == 19 {
                    model.check();
                }
            }
            while let Some(&id) = model.0.keys().next() {
                model.remove(id, 2);
            }
            model.check();
            assert_eq!(([ALICE, BOB].map(held), Versions::table(SOLO)), ([0, 0], vec![]));
            assert_eq!([ALICE, BOB].map(wealth), before);
        });
    }
}
