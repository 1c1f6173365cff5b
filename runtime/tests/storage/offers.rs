//! No owner can keep a miner for longer than it has agreed to.

use crate::{audited::*, chain::*};
use frame_support::{assert_noop, assert_ok};
use pallet_miners::{Notices, Registry};
use sp_runtime::{DispatchError, DispatchResult};
use tacet_core::{Leaf, MinerId, PoolId, RecordStatus, limits::MAX_TERM};
use tacet_runtime::{Miners, Records, Runtime, System};

/// Ninety graces of three periods.
const NOTICE: u32 = 270 * PERIOD;

fn limit(miner: u32, blocks: u32) -> DispatchResult {
    Miners::set_offer(by(OPERATOR), MinerId(miner), Some(blocks), None)
}

fn resize(miner: u32, capacity: u64) -> DispatchResult {
    Miners::update(by(OPERATOR), MinerId(miner), None, Some(capacity), None)
}

fn blocks_left(record: Leaf) -> u32 {
    Records::expiry((SOLO, record.owner, record.fid)).unwrap() - System::block_number()
}

fn order_another(pool: PoolId) -> DispatchResult {
    let signers: &[u32] = if pool == SOLO { &[0] } else { &[1, 2, 3] };
    submit(BOB, pool, signed_order(&receipt(pool, leaf(BOB, 1)), signers))
}

#[test]
fn a_term_beyond_the_pools_longest_is_refused_and_a_renewal_is_cut_to_it() {
    on_chain(|| {
        let record = leaf(ALICE, 0);
        store(SOLO, [record]);
        let expiry = Records::expiry((SOLO, ALICE, record.fid));
        assert_noop!(limit(0, NOTICE - 1), MinersError::BadLongestTerm);
        assert_noop!(limit(0, MAX_TERM + 1), MinersError::BadLongestTerm);
        let by_a_stranger = Miners::set_offer(by(BOB), MinerId(0), Some(1), None);
        assert_eq!(by_a_stranger, Err(MinersError::NotOperator.into()));

        assert_ok!(limit(0, TERM.blocks - 1));
        let too_long = Err(DispatchError::from(RecordsError::TermTooLong));
        assert_eq!([order_another(SOLO), adopt(BOB, SOLO, record)], [too_long; 2]);
        assert!(!Records::quote(SOLO, 100, TERM.blocks).unwrap().fits);
        assert_eq!(Records::expiry((SOLO, ALICE, record.fid)), expiry);
        assert_ok!(renew(SOLO, record, MAX_TERM));
        assert_eq!(blocks_left(record), TERM.blocks - 1);
        do_try_state();
    });
}

#[test]
fn it_takes_more_than_f_members_to_shorten_terms_and_one_to_close_a_pool() {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0)]);
        assert_ok!(limit(1, NOTICE));
        assert_ok!(adopt(BOB, REPLICATED, leaf(ALICE, 0)));
        assert_ok!(limit(2, NOTICE));
        assert_eq!(order_another(REPLICATED), Err(RecordsError::TermTooLong.into()));
        assert_ok!(limit(2, MAX_TERM).and(resize(2, 0)));
        assert_eq!(order_another(REPLICATED), Err(MinersError::PoolFull.into()));
        assert_ok!(renew(REPLICATED, leaf(ALICE, 0), 2 * TERM.blocks));
        assert_ok!(resize(2, CAPACITY).and(order_another(REPLICATED)));
    });
}

#[test]
fn a_solo_miner_leaves_on_notice_whatever_the_terms_and_its_owners_get_the_rest_back() {
    on_chain(|| {
        let (record, staked) = (leaf(ALICE, 0), stake(0));
        store(SOLO, [record]);
        assert_ok!(renew(SOLO, record, MAX_TERM));
        assert_noop!(Miners::leave_pool(by(OPERATOR), MinerId(0)), MinersError::StillNeeded);
        assert_noop!(Miners::give_notice(by(BOB), MinerId(0)), MinersError::NotOperator);
        assert_ok!(Miners::give_notice(by(OPERATOR), MinerId(0)));
        let ends = Notices::<Runtime>::get(MinerId(0)).unwrap().ends;
        assert_eq!(ends, System::block_number() + NOTICE);
        assert_noop!(Miners::give_notice(by(OPERATOR), MinerId(0)), MinersError::OnNotice);
        assert_noop!(resize(0, CAPACITY), MinersError::OnNotice);
        assert_eq!(
            [order_another(SOLO), adopt(BOB, SOLO, record)],
            [Err(MinersError::PoolFull.into()); 2]
        );

        run_unproved(NOTICE - PERIOD - 1, &[0]);
        // Its notice ends, but a sample is open.
        run_blocks(2 * PERIOD, &[]);
        assert!(matches!(status(SOLO, record), RecordStatus::Stored(_)));
        run_blocks(2, &[0]);
        assert_eq!((members(SOLO), held(ALICE), stake(0)), (vec![], 0, staked));
        assert_eq!(Miners::miner(MinerId(0)).unwrap().capacity, CAPACITY);
        assert_ok!(Miners::deregister(by(OPERATOR), MinerId(0)));
        do_try_state();
    });
}

#[test]
fn no_renewal_promises_more_time_than_a_notice_leaves() {
    on_chain(|| {
        let (record, term) = (leaf(ALICE, 0), tacet_core::Term { blocks: 100, ..TERM });
        assert_ok!(submit_for(ALICE, SOLO, term, signed_order(&receipt(SOLO, record), &[0])));
        assert_ok!(Miners::give_notice(by(OPERATOR), MinerId(0)));
        pass_blocks(5);
        assert_ok!(renew(SOLO, record, MAX_TERM));
        assert_eq!(blocks_left(record), NOTICE - 5);
    });
}

#[test]
fn a_member_that_its_pool_can_spare_need_not_wait_for_its_notice() {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0)]);
        [3, 4].into_iter().for_each(|n| Miners::give_notice(by(OPERATOR), MinerId(n)).unwrap());
        run_unproved(2 * PERIOD, &[1, 2, 3, 4]);
        assert_eq!(members(REPLICATED).len(), 3);
        run_unproved(NOTICE, &[1, 2, 3, 4]);
        assert_eq!(members(REPLICATED), [1, 2]);
        assert!(matches!(status(REPLICATED, leaf(ALICE, 0)), RecordStatus::Stored(_)));
        do_try_state();
    });
}
