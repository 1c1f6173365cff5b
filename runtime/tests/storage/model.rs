//! A seeded year of one solo pool, once for each way to run it. `docs/audits.md` has the table that it prints.
//!
//! A period stands for a day, so a cheat is audited 48 times less often than on a live chain. No proof is made:
//! the miner passes whenever it is up and has every sampled record.

use crate::{audited::*, chain::*, faults::declare};
use frame_support::assert_ok;
use pallet_miners::Sanctions;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use tacet_core::{Account, Balance, Fid, Leaf, MinerId, Price, RecordStatus, TOKEN, Term};
use tacet_por::{AuditKey, Secret, chunk_count};
use tacet_runtime::{Audits, Miners, Records, System};

const DAYS: u32 = 365;
const OWNERS: u32 = 20;

/// So high that the least stake and the least fine are not what makes cheating dear.
const RENT: Price = Price(200_000_000);

/// What a disk costs, as a part of the rent of what it holds.
const DISK_COST: f64 = 0.5;

/// How the miner behaves.
#[derive(Clone, Copy, Debug, Default)]
struct Strategy {
    /// It is down for so many days out of so many.
    down: Option<(u32, u32)>,
    /// Of 256 records, it keeps no copy of so many.
    drops: u16,
    /// It drops each record so many days before that would be deleted.
    drops_early: u32,
    /// It declares a sampled record that it lacks, and does not just fall silent.
    declares: bool,
    /// It stores zeros of its own, from so many accounts.
    pads_from: u32,
}

const HONEST: Strategy =
    Strategy { down: None, drops: 0, drops_early: 0, declares: true, pads_from: 0 };

const STRATEGIES: [(&str, Strategy); 9] = [
    ("is honest", HONEST),
    ("is down for 2 days in 30", Strategy { down: Some((2, 30)), ..HONEST }),
    ("is down for 14 days in 180", Strategy { down: Some((14, 180)), ..HONEST }),
    ("drops a tenth, and declares what is sampled", Strategy { drops: 26, ..HONEST }),
    ("drops a tenth, and keeps silent", Strategy { drops: 26, declares: false, ..HONEST }),
    ("drops each record 2 days early", Strategy { drops_early: 2, declares: false, ..HONEST }),
    ("stores nothing", Strategy { drops: 256, ..HONEST }),
    ("stores nothing, and pads", Strategy { drops: 256, pads_from: 1, ..HONEST }),
    ("the same, from 200 accounts", Strategy { drops: 256, pads_from: 200, ..HONEST }),
];

/// A record that was ordered, and the block in which it will be deleted.
type Placed = (Leaf, u32);

/// What a year came to, in tokens.
#[derive(Debug, Default)]
struct Books {
    /// What the miner and its own accounts have gained.
    miner: f64,
    owners: f64,
    /// What has gone to the pool's bounty.
    bounty: f64,
    disk: f64,
    /// What the greedy owner has paid, and the price of what it had audited.
    greedy: (f64, f64),
}

impl Strategy {
    fn keeps(self, &(leaf, ends): &Placed) -> bool {
        let is_early = System::block_number() + self.drops_early * PERIOD > ends;
        u16::from(leaf.fid.0[0]) >= self.drops && !(self.drops_early > 0 && is_early)
    }

    /// Answers the open challenge, if it can.
    fn answer(self, placed: &[Placed]) {
        let Some(open) = assignment(0) else { return };
        let parts = open.challenge.without(open.deleted);
        let is_sampled = |Leaf { owner, fid, .. }| {
            parts.iter().any(|it| it.owner == owner && it.chunks.iter().any(|c| c.fid == fid.0))
        };
        let lacked = placed.iter().filter(|it| !self.keeps(it) && is_sampled(it.0));
        let lacked = Vec::from_iter(lacked.map(|it| it.0));
        if lacked.is_empty() || self.declares && declare(0, &lacked, &[]).is_ok() {
            assignment(0).into_iter().for_each(|it| Audits::pass(it.miner, it.deleted).unwrap());
        }
    }
}

/// Fails if the pool is suspended.
fn place(leaf: Leaf, key: AuditKey, days: u32) -> Option<Placed> {
    let (leaf, term) =
        (Leaf { key: key.id(), ..leaf }, Term { blocks: days * PERIOD, max_price: RENT });
    let orders = vec![signed_order(&receipt(SOLO, leaf), &[0])].try_into().unwrap();
    frame_support::storage::with_storage_layer(|| {
        Records::order(by(leaf.owner), SOLO, key, term, orders)
    })
    .ok()?;
    Some((leaf, System::block_number() + term.blocks + GRACE))
}

fn is_stored(leaf: Leaf) -> bool {
    matches!(status(SOLO, leaf), RecordStatus::Stored(_))
}

fn delete_all(leaves: impl Iterator<Item = Leaf>) {
    let is_live = |&leaf: &Leaf| Records::expiry((SOLO, leaf.owner, leaf.fid)).is_some();
    leaves.filter(is_live).for_each(|leaf| delete(SOLO, leaf).unwrap());
}

fn tokens(amount: Balance) -> f64 {
    amount as f64 / TOKEN as f64
}

fn year(strategy: Strategy, seed: u64) -> Books {
    let (mut rng, mut books) = (ChaCha8Rng::seed_from_u64(seed), Books::default());
    let (key, greedy) = (secret(ALICE).key(), account(OWNERS, 1000));
    let owners = Vec::from_iter((0..OWNERS).map(|n| account(n, 1000)).chain([greedy]));
    let pads = strategy.pads_from;
    let own = Vec::from_iter((0..pads).map(|n| account(100 + n, (100_000 / pads).into())));
    let pot = [Account::of(&Miners::pot())];
    let sides = [&[&own[..], &[OPERATOR]].concat()[..], &owners, &pot, &[greedy]].map(Vec::from);
    let worth = || sides.each_ref().map(|side| side.iter().copied().map(wealth).sum::<Balance>());
    let before = worth();

    assert_ok!(Miners::update(by(OPERATOR), MinerId(0), None, None, Some(RENT)));
    assert_ok!(Miners::set_stake(by(OPERATOR), MinerId(0), 200_000 * TOKEN));
    let pad = |(n, &owner)| place(padding(owner, n, 128), key, 2 * DAYS).unwrap().0;
    let zeros = Vec::from_iter((0..200).zip(own.iter().cycle()).map(pad));
    let mut placed = Vec::<Placed>::new();
    for day in 0..DAYS {
        let (owner, chunks) =
            (*owners[..OWNERS as usize].choose(&mut rng).unwrap(), rng.random_range(1..=32));
        let (days, is_busy) = (rng.random_range(10..=120), rng.random_bool(0.5));
        placed.extend(is_busy.then(|| place(padding(owner, day, chunks), key, days)).flatten());
        // It has a new audit key for each small record, and deletes that after five days.
        if day % 5 == 0 {
            delete_all(placed.iter().map(|it| it.0).filter(|leaf| leaf.owner == greedy));
            let key = Secret::from_seed(&Fid::of(&day.to_le_bytes()).0).key();
            placed.extend(place(padding(greedy, day, 1), key, 30));
        }
        let is_up = strategy.down.is_none_or(|(days, of)| (day + of / 2) % of >= days);
        for _ in 0..PERIOD {
            let tasks = Records::backlog(SOLO).tasks.len();
            run_blocks(1, &[]);
            if is_up && tasks > 0 {
                let _ = prove(0, honest_batch(SOLO));
            }
            if is_up {
                strategy.answer(&placed);
            }
        }
        placed.retain(|it| !matches!(status(SOLO, it.0), RecordStatus::Absent { .. }));
        for record in placed.iter().filter(|it| is_stored(it.0) && strategy.keeps(it)) {
            books.disk += DISK_COST * tokens(RENT.pay(chunk_count(record.0.len), PERIOD));
        }
        books.greedy.1 +=
            placed.iter().filter(|it| it.0.owner == greedy).map(audited_rent).sum::<f64>();
        if day % 73 == 0 {
            do_try_state();
        }
    }
    delete_all(placed.iter().map(|it| it.0).chain(zeros));
    drain(SOLO);
    do_try_state();

    let after = worth();
    assert_eq!(before[..3].iter().sum::<Balance>(), after[..3].iter().sum::<Balance>());
    assert!(owners.iter().chain(&own).all(|&account| held(account) == 0));
    let gain = |side: usize| tokens(after[side]) - tokens(before[side]);
    Books {
        miner: gain(0),
        owners: gain(1),
        bounty: gain(2),
        greedy: (-gain(3), books.greedy.1),
        ..books
    }
}

/// The rent for those blocks of the last day in which a record could be audited.
fn audited_rent(&(leaf, _): &Placed) -> f64 {
    let RecordStatus::Stored(place) = status(SOLO, leaf) else { return 0.0 };
    let blocks = System::block_number().saturating_sub(place.block + PERIOD).min(PERIOD);
    tokens(RENT.pay(chunk_count(leaf.len), blocks))
}

#[test]
fn the_honest_miner_earns_the_most_and_every_token_is_accounted_for() {
    let seed = std::env::var("TACET_MODEL_SEED").map_or(1, |seed| seed.parse().unwrap());
    println!(
        "| the miner | it gains | owners gain | the bounty gains | its disk costs | its profit |"
    );
    let mut profits = Vec::new();
    for (name, strategy) in STRATEGIES {
        on_chain(|| {
            let Books { miner, owners, bounty, disk, greedy: (paid, price) } = year(strategy, seed);
            println!(
                "| {name} | {miner:.0} | {owners:.0} | {bounty:.0} | {disk:.0} | {:.0} |",
                miner - disk
            );
            if profits.is_empty() {
                assert!(price > 0.0 && (paid / price - 1.0).abs() < 1e-6, "{paid} of {price}");
                assert_eq!((standing(0).slashed, standing(0).missed), (0, 0));
            }
            assert!(strategy.pads_from == 0 || miner <= 0.0, "padding has earned {miner}");
            profits.push(miner - disk);
        });
    }
    assert!(
        profits[0] > 0.0 && profits[1..].iter().all(|&other| other < profits[0]),
        "{profits:?}"
    );
}
