//! An outage costs a miner money, and an owner nothing.

use crate::{audited::*, chain::*};
use frame_support::{assert_noop, assert_ok};
use pallet_miners::Registry;
use tacet_core::{Balance, MinerId, PoolId, Price, RecordStatus};
use tacet_runtime::{Miners, Records, Runtime, System};

const EVERYBODY: &[u32] = &[0, 1, 2, 3, 4];

/// What a miner has lost, in periods of suspension.
fn bled(miner: u32, pool: PoolId) -> Balance {
    let bond = Miners::info(pool).unwrap().bond;
    (standing(miner).slashed * 2000 + bond / 2) / bond
}

#[test]
fn a_solo_miner_that_is_silent_for_long_bleeds_to_its_owners_and_comes_back_to_all_its_records() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0), leaf(BOB, 0)]);
        let before = [ALICE, BOB].map(wealth);
        run_until(&[], || is_suspended(0));
        assert_eq!((standing(0).unanswered, bled(0, SOLO)), (3, 1));
        // Longer than the history of outcomes reaches back.
        run_blocks(99 * PERIOD, &[]);
        assert_eq!(bled(0, SOLO), 100);
        assert_eq!([ALICE, BOB].map(wealth), before.map(|had| had + standing(0).slashed / 2));

        let pool = Miners::info(SOLO).unwrap().pool;
        assert!(pool.is_suspended() && !pool.is_open() && !pool.is_lost());
        let another = signed_order(&receipt(SOLO, leaf(ALICE, 1)), &[0]);
        assert_noop!(submit(ALICE, SOLO, another.clone()), MinersError::PoolSuspended);
        assert_noop!(Miners::join_pool(by(OPERATOR), MinerId(5), SOLO), MinersError::NoFreeSeat);
        do_try_state();

        run_blocks(1, &[0]);
        assert_eq!((is_suspended(0), standing(0).earned), (false, 0));
        assert_ok!(submit(ALICE, SOLO, another));
        run_blocks(PERIOD, &[0]);
        assert!(
            standing(0).earned > 0
                && standing(0).earned <= 3 * Balance::from(PERIOD) * Balance::from(PRICE.0)
        );
        assert!(matches!(status(SOLO, leaf(BOB, 0)), RecordStatus::Stored(_)));
        do_try_state();
    });
}

#[test]
fn owners_renew_in_a_suspended_pool_at_its_old_price_whatever_its_stake() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0)]);
        assert_ok!(Miners::set_stake(by(OPERATOR), MinerId(0), Miners::info(SOLO).unwrap().bond));
        run_until(&[], || is_suspended(0));
        let rise = Miners::update(by(OPERATOR), MinerId(0), None, None, Some(Price(PRICE.0 + 1)));
        assert_eq!(rise, Err(MinersError::PriceFrozen.into()));

        // A long term must not swell the bond, which would shut newcomers out.
        let bond = Miners::info(SOLO).unwrap().bond;
        assert_ok!(renew(SOLO, leaf(ALICE, 0), 1 << 29));
        assert!(Miners::info(SOLO).unwrap().bond <= bond);
        run_blocks(1, &[0]);
        assert_ok!(renew(SOLO, leaf(ALICE, 0), 1 << 30));
        do_try_state();
    });
}

#[test]
fn a_rise_before_a_suspension_applies_to_renewals_only_once_the_miner_is_back() {
    on_chain(|| {
        let (record, dear) = (leaf(ALICE, 0), Price(PRICE.0 * 10));
        let renew_at = |max_price, blocks| {
            let (term, fids) = (tacet_core::Term { blocks, max_price }, vec![record.fid]);
            Records::renew(by(ALICE), SOLO, term, fids.try_into().unwrap())
        };
        let price = || {
            pallet_records::Records::<Runtime>::get((SOLO, record.owner, record.fid)).unwrap().price
        };
        store(SOLO, [record]);
        assert_ok!(Miners::update(by(OPERATOR), MinerId(0), None, None, Some(dear)));
        run_until(&[], || is_suspended(0));
        assert_ok!(renew_at(PRICE, 1 << 24));
        assert_ok!(renew_at(dear, 1 << 25));
        assert_eq!(price(), PRICE);

        run_blocks(1, &[0]);
        let too_high = pallet_records::Error::<Runtime>::PriceTooHigh;
        assert_eq!(renew_at(PRICE, 1 << 26), Err(too_high.into()));
        assert_ok!(renew_at(dear, 1 << 26));
        assert_eq!(price(), dear);
        do_try_state();
    });
}

#[test]
fn deleting_the_sample_does_not_end_a_suspension() {
    on_chain(|| {
        store(SOLO, [leaf(BOB, 0)]);
        next_assignment(0);
        store(SOLO, [leaf(ALICE, 0)]);
        run_until(&[], || is_suspended(0));
        assert_ok!(delete(SOLO, leaf(BOB, 0)));
        run_blocks(3 * PERIOD, &[]);
        assert_eq!((is_suspended(0), bled(0, SOLO)), (true, 3));
    });
}

#[test]
fn a_record_of_no_bytes_does_not_keep_a_miner_suspended() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0), tacet_core::Leaf { len: 0, ..leaf(BOB, 1) }]);
        run_until(&[], || is_suspended(0));
        assert_ok!(delete(SOLO, leaf(ALICE, 0)));
        run_blocks(2 * PERIOD, &[]);
        assert!(is_suspended(0));
        run_blocks(1, &[0]);
        assert_eq!((is_suspended(0), standing(0).earned), (false, 0));
        do_try_state();
    });
}

#[test]
fn a_silent_pool_is_closed_only_once_its_owners_have_given_up_every_record() {
    on_chain(|| {
        let (kept, empty) = (leaf(BOB, 0), tacet_core::Leaf { len: 0, ..leaf(BOB, 1) });
        store(REPLICATED, [leaf(ALICE, 0), kept, empty]);
        run_until(&[], || (1..=4).all(is_suspended));
        for record in [leaf(ALICE, 0), kept, empty] {
            run_blocks(2 * PERIOD, &[]);
            assert_eq!(members(REPLICATED), [1, 2, 3, 4]);
            assert_ok!(delete(REPLICATED, record));
        }
        run_blocks(2 * PERIOD, &[]);
        assert!(Miners::info(REPLICATED).unwrap().pool.is_lost());
        assert_eq!((held(ALICE), held(BOB), Records::shelves(REPLICATED)), (0, 0, vec![]));
        do_try_state();
    });
}

#[test]
fn when_a_third_misses_at_once_those_that_recover_lose_no_stake_and_the_rest_owe_it_all() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0)]);
        store(REPLICATED, [leaf(ALICE, 0)]);
        run_blocks(2 * PERIOD, EVERYBODY);
        let earned = standing(1).earned;
        run_blocks(15 * PERIOD, &[0]);
        assert!((1..=4).all(|miner| is_suspended(miner) && standing(miner).slashed == 0));
        assert_noop!(
            Miners::join_pool(by(OPERATOR), MinerId(5), REPLICATED),
            MinersError::NoFreeSeat
        );
        do_try_state();

        run_blocks(1, &[0, 1, 2, 3]);
        assert_eq!(standing(1).earned, earned);
        run_until(&[0, 1, 2, 3], || standing(4).slashed > 0);
        assert!((24..=25).contains(&standing(4).unanswered), "{:?}", standing(4));
        assert_eq!(bled(4, REPLICATED), Balance::from(standing(4).unanswered - 2));
        assert!((1..=3).all(|miner| !is_suspended(miner) && standing(miner).slashed == 0));
        do_try_state();
    });
}

#[test]
fn three_miners_with_under_a_third_of_the_stake_defer_nothing() {
    on_chain(|| {
        assert_ok!(Miners::set_stake(by(OPERATOR), MinerId(0), 100 * tacet_runtime::MIN_STAKE));
        store(SOLO, [padding(BOB, 0, 64)]);
        assert_ok!(renew(SOLO, padding(BOB, 0, 64), 1 << 30));
        store(REPLICATED, [leaf(ALICE, 0)]);
        run_unproved(4 * PERIOD, EVERYBODY);
        pallet_audits::DeferredUntil::<Runtime>::kill();
        let start = System::block_number();
        run_unproved(5 * PERIOD, &[0, 1]);
        assert!(pallet_audits::DeferredUntil::<Runtime>::get() < start);
        assert!((2..=4).all(|miner| standing(miner).slashed > 0));
    });
}
