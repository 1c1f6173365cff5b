//! Probation, and how seats pass.

use crate::{audited::*, chain::*};
use frame_support::{assert_noop, assert_ok};
use pallet_miners::{Registry, Sanctions};
use sp_runtime::DispatchResult;
use tacet_core::{MinerId, Price, Term};
use tacet_runtime::{Miners, Records, Runtime, System};

fn join(miner: u32) -> DispatchResult {
    Miners::join_pool(by(OPERATOR), MinerId(miner), REPLICATED)
}

fn admit(members: &[u32], newcomer: u32) {
    members.iter().for_each(|&member| {
        Miners::admit(by(OPERATOR), MinerId(member), MinerId(newcomer)).unwrap()
    });
}

/// The replicated pool holds a record, and its members but the `honest` ones are suspended.
fn with_suspended(honest: &[u32], test: impl FnOnce()) {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0)]);
        run_until(honest, || (1..=4).all(|miner| is_suspended(miner) != honest.contains(&miner)));
        test();
        do_try_state();
    });
}

#[test]
fn a_suspended_members_seat_passes_once_a_newcomer_has_passed_and_it_pays_the_bounty() {
    with_suspended(&[1, 2, 3], || {
        assert!(Miners::info(REPLICATED).unwrap().pool.is_open());
        assert_noop!(Miners::leave_pool(by(OPERATOR), MinerId(1)), MinersError::StillNeeded);
        assert_ok!(join(5));
        assert_ok!(join(6));
        run_until(&[1, 2, 3], || assignment(5).is_some());
        assert_eq!(members(REPLICATED), [1, 2, 3, 4]);

        let (staked, bond) = (stake(4), Miners::info(REPLICATED).unwrap().bond);
        run_blocks(1, &[1, 2, 3, 5]);
        assert_eq!(members(REPLICATED), [1, 2, 3, 5]);
        assert!((staked - stake(4)).abs_diff(bond / 10) <= bond / 1000);
        assert!(pallet_miners::Awards::<Runtime>::get(MinerId(5)).unwrap().left > bond / 11);
        assert_ok!(Miners::deregister(by(OPERATOR), MinerId(4)));

        // The slower candidate finds no seat, and loses nothing.
        run_until(&[1, 2, 3, 5, 6], || Miners::pool_of(MinerId(6)).is_none());
        assert_eq!((members(REPLICATED), standing(6).slashed), (vec![1, 2, 3, 5], 0));
    });
}

#[test]
fn a_member_that_comes_back_first_keeps_its_seat() {
    with_suspended(&[1, 2, 3], || {
        assert_ok!(join(5));
        run_blocks(3 * PERIOD, &[1, 2, 3, 4, 5]);
        assert_eq!((members(REPLICATED), Miners::pool_of(MinerId(5))), (vec![1, 2, 3, 4], None));
    });
}

#[test]
fn at_most_f_seats_pass_without_consent() {
    with_suspended(&[1, 2], || {
        let honest = [1, 2, 5, 6, 7];
        assert!(Miners::info(REPLICATED).unwrap().pool.is_suspended());
        [5, 6].into_iter().for_each(|miner| join(miner).unwrap());
        run_blocks(3 * PERIOD, &honest);
        assert_eq!(members(REPLICATED), [1, 2, 5, 4]);
        assert!(Miners::info(REPLICATED).unwrap().pool.is_open());
        assert_noop!(join(6), MinersError::NoConsent);

        // Once the others have accepted the first, a second can come.
        admit(&[1, 2], 5);
        assert_noop!(join(6), MinersError::NoConsent);
        admit(&[4], 5);
        assert_ok!(join(6));
        run_blocks(3 * PERIOD, &honest);
        assert_eq!(members(REPLICATED), [1, 2, 5, 6]);
    });
}

#[test]
fn probation_grows_with_the_bytes_and_costs_no_stake_however_it_ends() {
    with_suspended(&[1, 2, 3], || {
        // A terabyte, at 64 MiB a block.
        let bytes = 1 << 39;
        assert_ok!(Miners::reserve(REPLICATED, 0, bytes));
        assert_ok!(join(5));
        assert!((8192..8193 + PERIOD).contains(&(standing(5).next - System::block_number())));
        assert_ok!(Miners::leave_pool(by(OPERATOR), MinerId(5)));
        assert_ok!(Miners::deregister(by(OPERATOR), MinerId(5)));
        Miners::release(REPLICATED, 0, bytes);

        // The members keep the records from this one.
        let staked = stake(6);
        assert_ok!(join(6));
        run_until(&[1, 2, 3], || Miners::pool_of(MinerId(6)).is_none());
        assert_eq!((stake(6), standing(6).missed), (staked, 3));
        assert_ok!(Miners::set_stake(by(OPERATOR), MinerId(6), staked - 1));
    });
}

#[test]
fn one_member_cannot_hold_up_renewals_and_the_others_can_replace_it() {
    with_suspended(&[1, 2, 3, 4], || {
        let (greedy, bond) = (MinerId(2), Miners::info(REPLICATED).unwrap().bond);
        assert_ok!(Miners::update(by(OPERATOR), greedy, None, None, Some(Price(u64::MAX))));
        assert_ok!(Miners::set_stake(by(OPERATOR), greedy, bond));
        assert_ok!(renew(REPLICATED, leaf(ALICE, 0), 2 * TERM.blocks));
        // Nor can one set the price for the others.
        assert_ok!(Miners::update(by(OPERATOR), MinerId(1), None, None, Some(Price(0))));
        assert_eq!(Miners::info(REPLICATED).unwrap().price(), PRICE);

        let replace =
            |member, outgoing| Miners::replace(by(OPERATOR), MinerId(member), outgoing, MinerId(5));
        assert_noop!(replace(2, greedy), MinersError::NotAPeer);
        assert_noop!(replace(1, MinerId(0)), MinersError::NotAPeer);
        for member in [1, 3, 4] {
            assert_noop!(join(5), MinersError::NoFreeSeat);
            assert_ok!(replace(member, greedy));
        }
        assert_ok!(join(5));
        assert_eq!(members(REPLICATED), [1, 2, 3, 4]);
        run_blocks(3 * PERIOD, &[1, 2, 3, 4, 5]);
        assert_eq!((members(REPLICATED), stake(2)), (vec![1, 5, 3, 4], bond));
    });
}

#[test]
fn owners_renew_in_a_pool_that_is_below_its_quorum() {
    with_suspended(&[1, 2, 3, 4], || {
        // As the first runtime could leave it.
        (1..=3).for_each(|miner| Miners::eject(MinerId(miner)));
        let (fids, term) = (vec![leaf(ALICE, 0).fid], Term { blocks: 2 * TERM.blocks, ..TERM });
        assert_ok!(Records::renew(by(ALICE), REPLICATED, term, fids.try_into().unwrap()));
        admit(&[4], 5);
        [5, 6].into_iter().for_each(|miner| join(miner).unwrap());
        run_blocks(3 * PERIOD, &[4, 5, 6]);
        assert_eq!(members(REPLICATED), [5, 6, 4]);
    });
}
