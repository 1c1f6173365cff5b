//! Rent, pay and terms.

use crate::{audited::*, chain::*};
use frame_support::{assert_noop, assert_ok};
use tacet_core::{Balance, MinerId, Price, RecordStatus, Term, audit::Outcome};
use tacet_runtime::{Miners, Records, System};

const CHUNK_BLOCK: Balance = PRICE.0 as Balance;

fn last_pass(miner: u32) -> u32 {
    standing(miner)
        .history
        .iter()
        .rfind(|(_, outcome)| matches!(outcome, Outcome::Passed { .. }))
        .unwrap()
        .0
}

#[test]
fn an_owner_pays_each_seat_that_serves_from_the_first_audit_on_and_gets_the_rest_back() {
    on_chain(|| {
        let before = wealth(ALICE);
        order(REPLICATED, leaf(ALICE, 0));
        assert!(held(ALICE) > 4 * CHUNK_BLOCK * Balance::from(TERM.blocks));
        drain(REPLICATED);
        let start = System::block_number() + PERIOD;
        run_blocks(4 * PERIOD, &[1, 2, 3]);
        assert_eq!(standing(1).earned, CHUNK_BLOCK * Balance::from(last_pass(1) - start));
        assert_ok!(delete(REPLICATED, leaf(ALICE, 0)));
        let pay = CHUNK_BLOCK * Balance::from(System::block_number() - start);
        drain(REPLICATED);

        assert_eq!([1, 2, 3, 4].map(|miner| standing(miner).earned), [pay, pay, pay, 0]);
        assert_eq!((held(ALICE), wealth(ALICE)), (0, before - 3 * pay));
        do_try_state();
    });
}

#[test]
fn a_miss_costs_its_periods_pay_and_the_same_sample_is_asked_again() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0)]);
        run_until(&[0], || standing(0).passed == 1);
        let (start, earned, staked) = (System::block_number(), standing(0).earned, stake(0));
        let asked = next_assignment(0).challenge;
        run_blocks(2 * PERIOD, &[]);
        assert_eq!((assignment(0).unwrap().challenge, standing(0).missed), (asked, 2));
        assert_noop!(
            Miners::set_stake(by(OPERATOR), MinerId(0), staked - 1),
            MinersError::UnderSuspicion
        );

        run_blocks(1, &[0]);
        assert_eq!(
            standing(0).earned - earned,
            CHUNK_BLOCK * Balance::from(last_pass(0) - start - 2 * PERIOD)
        );
        assert_eq!(stake(0), staked);
        assert_ok!(Miners::set_stake(by(OPERATOR), MinerId(0), staked - 1));
        do_try_state();
    });
}

#[test]
fn a_miner_leaves_only_after_passing_an_audit() {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0)]);
        assert_ok!(Miners::leave_pool(by(OPERATOR), MinerId(4)));
        run_blocks(2 * PERIOD, &[1, 2, 3]);
        assert_noop!(Miners::deregister(by(OPERATOR), MinerId(4)), MinersError::InPool);
        run_blocks(1, &[4]);
        assert_ok!(Miners::deregister(by(OPERATOR), MinerId(4)));
        do_try_state();
    });
}

#[test]
fn a_record_lives_for_its_term_and_grace_unless_it_is_renewed() {
    on_chain(|| {
        let (brief, renewed) = (leaf(ALICE, 0), leaf(ALICE, 1));
        let order_for =
            |leaf, term| submit_for(ALICE, SOLO, term, signed_order(&receipt(SOLO, leaf), &[0]));
        assert_noop!(order_for(brief, Term { blocks: 0, ..TERM }), RecordsError::BadTerm);
        assert_noop!(
            order_for(brief, Term { max_price: Price(PRICE.0 - 1), ..TERM }),
            RecordsError::PriceTooHigh
        );
        assert_noop!(
            order_for(padding(ALICE, 9, 128), Term { blocks: 1 << 30, ..TERM }),
            MinersError::PoolUnderstaked
        );

        let expires = System::block_number() + 30;
        [brief, renewed]
            .into_iter()
            .for_each(|leaf| order_for(leaf, Term { blocks: 30, ..TERM }).unwrap());
        drain(SOLO);
        let before = held(ALICE);
        assert_ok!(renew(SOLO, renewed, 5));
        assert_ok!(renew(SOLO, renewed, expires - System::block_number() + 100));
        assert_eq!(held(ALICE) - before, 100 * CHUNK_BLOCK);

        assert_eq!(Records::expiry((SOLO, ALICE, brief.fid)), Some(expires));
        run_blocks(expires + GRACE - System::block_number() - 1, &[0]);
        assert!(matches!(status(SOLO, brief), RecordStatus::Stored(_)));
        run_blocks(1, &[0]);
        assert_eq!(status(SOLO, brief), RecordStatus::Deleting);
        assert_eq!(Records::expiry((SOLO, ALICE, renewed.fid)), Some(expires + 100));
        do_try_state();
    });
}

#[test]
fn a_grace_is_prepaid_can_be_renewed_in_and_is_refunded() {
    on_chain(|| {
        let (record, before) = (leaf(ALICE, 0), wealth(ALICE));
        let order = signed_order(&receipt(SOLO, record), &[0]);
        assert_ok!(submit_for(ALICE, SOLO, Term { blocks: 30, ..TERM }, order));
        let quote = Records::quote(SOLO, 100, 30).unwrap();
        assert_eq!(
            (quote.rent, held(ALICE)),
            (Balance::from(30 + GRACE) * CHUNK_BLOCK, quote.rent + quote.deposit)
        );

        drain(SOLO);
        run_blocks(30 + GRACE - 3, &[0]);
        assert_ok!(renew(SOLO, record, 100));
        assert_eq!(Records::expiry((SOLO, ALICE, record.fid)), Some(System::block_number() + 100));
        run_blocks(100 + GRACE / 2, &[0]);
        assert_ok!(delete(SOLO, record));
        drain(SOLO);
        assert_eq!((held(ALICE), wealth(ALICE)), (0, before - standing(0).earned));
        do_try_state();
    });
}
