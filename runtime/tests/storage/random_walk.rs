//! Seeded random walks: puts and deletes against a plain model, and every call against `try_state`.

use crate::{
    audited::*,
    chain::*,
    disputes::{self, RIGHT, WRONG},
    faults, files, stamps, summonses,
};
use pallet_miners::Registry;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};
use tacet_core::{
    Body, Entry, Index, Leaf, MinerId, PoolId, Price, ShelfId, SizeClass, TOKEN, Term,
};
use tacet_runtime::{Miners, Records, Versions};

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

#[test]
fn no_sequence_of_calls_makes_or_loses_a_token() {
    let mut succeeded = [0; 31];
    for seed in 0..4 {
        on_chain(|| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            for _ in 0..500 {
                let kind = rng.random_range(0..succeeded.len());
                succeeded[kind] += u32::from(step(kind, &mut rng).is_some());
                do_try_state();
            }
        });
    }
    assert!(succeeded.iter().all(|&count| count > 0), "{succeeded:?}");
}

fn order_now(pool: PoolId, record: Leaf, blocks: u32) -> Option<()> {
    let info = Miners::info(pool)?;
    let signers: BTreeSet<u32> =
        info.pool.members().map(|id| id.0).take(info.pool.quorum()).collect();
    let order = signed_order(&receipt(pool, record), &Vec::from_iter(signers));
    submit_for(record.owner, pool, Term { blocks, max_price: info.price() }, order).ok()
}

/// Makes one call with random arguments, and says whether it succeeded.
fn step(kind: usize, rng: &mut ChaCha8Rng) -> Option<()> {
    let (pool, owner) = (PoolId(rng.random_range(0..2)), *[ALICE, BOB].choose(rng)?);
    let (record, n, blocks) =
        (leaf(owner, rng.random_range(0..6)), rng.random_range(0..6), rng.random_range(1..300));
    let (operator, miner, info) = (by(OPERATOR), MinerId(n), Miners::info(pool)?);
    let body = Body { records: vec![record.fid], ..files::body(None, &[]) };
    let entries = Versions::table_page(pool, 0).entries.into_iter();
    let versions = entries.filter_map(|(_, entry)| match entry {
        Entry::Version(version) => Some(version.id),
        Entry::File(_) => None,
    });
    let version = Vec::from_iter(versions).choose(rng).copied();
    match kind {
        0 | 1 => order_now(pool, record, blocks),
        2 => delete(pool, record).ok(),
        3 => renew(pool, record, blocks).ok(),
        4 => {
            Versions::create(by(owner), pool, files::label(&record.fid.0), rng.random(), body).ok()
        }
        5 => Versions::remove(by(owner), version?.file, n).ok(),
        6 => {
            Miners::update(operator, miner, None, None, Some(Price(rng.random_range(0..=PRICE.0))))
                .ok()
        }
        7 => Miners::set_stake(operator, miner, rng.random_range(90..400) * TOKEN).ok(),
        8 => (n > 0 && blocks < 60).then(|| Miners::leave_pool(operator, miner).ok())?,
        9 => {
            info.pool
                .members()
                .for_each(|member| Miners::admit(operator.clone(), member, miner).unwrap());
            Miners::join_pool(operator, miner, pool).ok()
        }
        10 => disputes::accuse(BOB, disputes::evidence(n, *[RIGHT, WRONG].choose(rng)?)).ok(),
        11 => ((0..6).filter(|&voter| disputes::vote(voter, n, RIGHT).is_ok()).count() > 0)
            .then_some(()),
        12 => (!info.members.is_empty()).then(|| drain(pool)).map(drop),
        13 => adopt(if owner == ALICE { BOB } else { ALICE }, pool, record).ok(),
        14 | 15 => {
            let next = tacet_core::VersionId { number: version?.number + 1, ..version? };
            Versions::update(by(owner), next, body).ok()
        }
        16 => {
            let (other, fid) =
                (PoolId(1 - pool.0), Versions::recovery_plan(version?)?[0].body.records[0]);
            order_now(other, Leaf { fid, ..record }, blocks);
            Versions::copy(by(owner), version?, other, 1).ok()
        }
        17 => Versions::settle(by(owner), version?.file, PoolId(n % 2), n).ok(),
        18 => (0..6).find_map(|verifier| summonses::cry_wolf(verifier, rng.random()).ok()),
        19 => faults::declare(n, &[record], &[]).ok(),
        20 => {
            let fault = Records::faults(pool, None).pop()?;
            let found = Leaf { owner: fault.owner, fid: fault.fid, ..record };
            faults::declare(fault.miners[0].0, &[], &[found]).ok()
        }
        21 => {
            let outgoing = *Vec::from_iter(info.pool.members()).choose(rng)?;
            let others = info.pool.members().filter(|&member| member != outgoing);
            others.for_each(|member| {
                Miners::replace(operator.clone(), member, outgoing, miner).unwrap()
            });
            Miners::join_pool(operator, miner, pool).ok()
        }
        22 => Miners::set_offer(operator, miner, Some(blocks + 2600), Some(blocks.into())).ok(),
        23 => (n > 0 && blocks < 60).then(|| Miners::give_notice(operator, miner).ok())?,
        24 => {
            let _ = stamps::announce(n);
            stamps::buy(owner, pool, &[(n, rng.random())], blocks).ok()
        }
        // Miners 0 and 4 are mostly down, and the others mostly up.
        _ => {
            let is_up =
                |miner: &u32| rng.random_bool(if miner.is_multiple_of(4) { 0.05 } else { 0.4 });
            run_blocks(blocks % 8 + 1, &(0..6).filter(is_up).collect::<Vec<_>>());
            Some(())
        }
    }
}
