//! Ways to earn without storing, and to store without paying. None works.

use crate::{audited::*, chain::*};
use frame_support::assert_ok;
use pallet_miners::Bounties;
use pallet_records::{Auditable, Turns};
use std::collections::BTreeSet;
use tacet_core::{Account, Balance, MinerId, RecordStatus, Term};
use tacet_runtime::{Miners, Records, Runtime, System};

/// Longer than the chain waits for a proof.
const OVERDUE: u32 = 600 + 2 * PERIOD;

fn store_for(owner: Account, blocks: u32) {
    let order = signed_order(&receipt(SOLO, leaf(owner, 0)), &[0]);
    assert_ok!(submit_for(owner, SOLO, Term { blocks, ..TERM }, order));
    drain(SOLO);
}

/// Bob's zeros, beside which one chunk is hardly ever drawn.
fn pad() {
    store(SOLO, (0..40).map(|number| padding(BOB, number, 128)));
}

#[test]
fn one_who_knows_the_seed_cannot_draw_another_sample_by_deleting_its_records() {
    on_chain(|| {
        store(SOLO, (0..30).flat_map(|number| [leaf(BOB, number), leaf(ALICE, number)]));
        let of_alice = || {
            let parts = Records::draw(SOLO, &[7; 32]).1.into_iter();
            let chunks = parts.filter(|part| part.owner == ALICE).flat_map(|part| part.chunks);
            BTreeSet::from_iter(chunks.map(|chunk| chunk.fid))
        };
        let foreseen = of_alice();
        for number in 0..30 {
            assert_ok!(delete(SOLO, leaf(BOB, number)));
            assert_eq!(of_alice(), foreseen);
        }
        drain(SOLO);
        assert_eq!(of_alice(), foreseen);
        run_blocks(PERIOD, &[]);
        assert_eq!(Records::draw(SOLO, &[7; 32]).0, 30);
        do_try_state();
    });
}

#[test]
fn a_record_that_is_never_indexed_pays_nothing() {
    on_chain(|| {
        let (before, start) = (wealth(ALICE), System::block_number());
        store(SOLO, [leaf(ALICE, 0)]);
        order(SOLO, padding(ALICE, 1, 128));
        run_blocks(5 * PERIOD, &[0]);
        assert_ok!(delete(SOLO, padding(ALICE, 1, 128)));
        run_blocks(PERIOD, &[0]);
        assert!(
            (1..PRICE.pay(1, System::block_number() - start)).contains(&(before - wealth(ALICE)))
        );
        do_try_state();
    });
}

#[test]
fn the_chain_does_overdue_tasks_so_no_miner_can_keep_a_deposit() {
    for honest in [&[0][..], &[]] {
        on_chain(|| {
            store(SOLO, [leaf(BOB, 0)]);
            next_assignment(0);
            order(SOLO, leaf(ALICE, 0));
            run_unproved(OVERDUE, honest);
            assert!(matches!(status(SOLO, leaf(ALICE, 0)), RecordStatus::Stored(_)));
            assert_ok!(delete(SOLO, leaf(ALICE, 0)));
            run_unproved(OVERDUE, honest);
            assert_eq!((held(ALICE), Records::backlog(SOLO).tasks), (0, vec![]));
            // A miner's own proofs follow on from the chain's.
            assert_ok!(delete(SOLO, leaf(BOB, 0)));
            drain(SOLO);
            do_try_state();
        });
    }
}

#[test]
fn an_owner_that_is_too_small_to_be_drawn_pays_its_whole_price() {
    on_chain(|| {
        pad();
        let before = wealth(ALICE);
        store_for(ALICE, 100);
        let blocks = Records::expiry((SOLO, ALICE, leaf(ALICE, 0).fid)).unwrap() + GRACE
            - (System::block_number() + PERIOD);
        run_unproved(100 + GRACE + PERIOD, &[0]);
        drain(SOLO);
        assert_eq!((held(ALICE), before - wealth(ALICE)), (0, PRICE.pay(1, blocks)));
        do_try_state();
    });
}

#[test]
fn each_of_n_owners_is_sampled_in_any_n_periods_whoever_comes_and_goes() {
    on_chain(|| {
        pad();
        let owners = BTreeSet::from_iter((0..5).map(|number| account(number, 1)));
        store(SOLO, owners.iter().map(|&owner| leaf(owner, 0)));
        for round in 0..3 {
            // With Bob and this passer-by there are seven.
            let (passer_by, mut sampled) = (leaf(account(10 + round, 1), 0), BTreeSet::new());
            order(SOLO, passer_by);
            drain(SOLO);
            for _ in 0..7 {
                sampled.extend(next_assignment(0).challenge.parts.iter().map(|part| part.owner));
                run_unproved(1, &[0]);
            }
            assert!(sampled.is_superset(&owners), "{round}");
            assert_ok!(delete(SOLO, passer_by));
            do_try_state();
        }
    });
}

#[test]
fn a_miner_cannot_put_off_an_owners_turn_with_accounts_that_come_and_go() {
    for leaves_at in 0..PERIOD {
        on_chain(|| {
            pad();
            store(SOLO, [leaf(ALICE, 0)]);
            let has_its_turn =
                |leaf: &tacet_core::Leaf| Turns::<Runtime>::get(SOLO).unwrap().owner == leaf.owner;
            let (mut own, mut sampled) = (Vec::new(), 0);
            for number in 0..12 {
                own.push(leaf(account(number, 1), 0));
                order(SOLO, *own.last().unwrap());
                for block in 0..PERIOD {
                    run_blocks(1, &[]);
                    let parts = assignment(0).map(|it| it.challenge.parts).unwrap_or_default();
                    sampled += parts.iter().filter(|part| part.owner == ALICE).count();
                    let _ = tacet_runtime::Audits::pass(MinerId(0), 0);
                    if let Some(at) =
                        own.iter().position(has_its_turn).filter(|_| block == leaves_at)
                    {
                        assert_ok!(delete(SOLO, own.remove(at)));
                    }
                    let _ = prove(0, honest_batch(SOLO));
                }
            }
            assert!(sampled >= 2, "{sampled} at {leaves_at}");
        });
    }
}

#[test]
fn a_miner_that_pads_its_pool_is_soon_caught_and_never_paid_for_what_it_dropped() {
    on_chain(|| {
        pad();
        let before = wealth(ALICE);
        store(SOLO, [leaf(ALICE, 0)]);
        let cheats = || {
            let is_easy = next_assignment(0).challenge.parts.iter().all(|part| part.owner == BOB);
            run_unproved(1, if is_easy { &[0] } else { &[] });
            is_easy
        };
        assert!((0..3).any(|_| !cheats()));
        run_blocks(PERIOD, &[]);
        assert_ok!(delete(SOLO, leaf(ALICE, 0)));
        drain(SOLO);
        assert_eq!(wealth(ALICE), before);
    });
}

#[test]
fn a_joiner_that_leaves_after_one_audit_leaves_the_bounty_to_one_that_stays() {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0)]);
        run_until(&[1, 2, 3], || is_suspended(4));
        assert_ok!(Miners::join_pool(by(OPERATOR), MinerId(5), REPLICATED));
        run_until(&[1, 2, 3, 5], || members(REPLICATED).contains(&5));
        assert_ok!(Miners::leave_pool(by(OPERATOR), MinerId(5)));
        run_until(&[1, 2, 3, 5], || !members(REPLICATED).contains(&5));
        let left = Bounties::<Runtime>::get(REPLICATED);
        assert!(standing(5).earned > 0 && standing(5).earned < left / 40);

        (1..=3).for_each(|n| Miners::admit(by(OPERATOR), MinerId(n), MinerId(6)).unwrap());
        assert_ok!(Miners::join_pool(by(OPERATOR), MinerId(6), REPLICATED));
        let vested = |periods: u32| -> Balance {
            run_unproved(periods * PERIOD, &[1, 2, 3, 6]);
            do_try_state();
            standing(6).earned * 10 / left
        };
        assert_eq!([vested(48), vested(48)], [5, 10]);
    });
}

#[test]
fn a_loss_at_the_end_of_a_term_is_paid_for() {
    on_chain(|| {
        store_for(ALICE, 100);
        run_unproved(100 + GRACE - PERIOD - 3, &[0]);
        let before = wealth(ALICE);
        run_blocks(10 * PERIOD, &[]);
        assert!(standing(0).slashed > 0 && wealth(ALICE) > before);
        assert_eq!(held(ALICE) > 0, status(SOLO, leaf(ALICE, 0)) == RecordStatus::Deleting);
        assert!(!matches!(status(SOLO, leaf(ALICE, 0)), RecordStatus::Stored(_)));
        do_try_state();
    });
}

#[test]
fn a_miner_that_is_late_at_the_end_of_a_term_loses_no_stake_and_its_owner_pays_no_more() {
    on_chain(|| {
        let before = wealth(ALICE);
        store_for(ALICE, 100);
        run_unproved(100 + GRACE - PERIOD - 3, &[0]);
        run_blocks(2 * PERIOD, &[]);
        assert!(matches!(status(SOLO, leaf(ALICE, 0)), RecordStatus::Stored(_)));
        run_blocks(PERIOD, &[0]);
        drain(SOLO);
        assert_eq!((standing(0).slashed, held(ALICE)), (0, 0));
        assert!(before - wealth(ALICE) <= PRICE.pay(1, 100 + GRACE));
        do_try_state();
    });
}
