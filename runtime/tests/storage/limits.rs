//! One step past each of the chain's limits.

use crate::{
    audited::*,
    chain::*,
    disputes::{RIGHT, accuse, evidence, vote},
    files::{body, create, version},
};
use codec::{DecodeAll, Encode};
use frame_support::{assert_noop, assert_ok, dispatch::DispatchInfo};
use pallet_audits::{Agenda, AgendaCursor, Standings};
use pallet_miners::{Registry, invalid_payload};
use sp_runtime::transaction_validity::InvalidTransaction;
use tacet_core::{MinerId, audit::Outcome};
use tacet_runtime::{Miners, Runtime, System, Versions};

fn decodes<Call: DecodeAll>(call: impl Encode) -> bool {
    Call::decode_all(&mut &call.encode()[..]).is_ok()
}

#[test]
fn a_call_with_one_item_too_many_does_not_decode() {
    type Records = pallet_records::Call<Runtime>;
    on_chain(|| {
        let order = signed_order(&receipt(SOLO, leaf(ALICE, 0)), &[0]);
        for (extra, fits) in [(0, true), (1, false)] {
            let (orders, fids) = (vec![order.clone(); 128 + extra], vec![order.fid; 128 + extra]);
            let (members, validators) = (vec![MinerId(0); 16 + extra], vec![ALICE; 100 + extra]);
            let decoded = [
                decodes::<Records>((0u8, SOLO, secret(ALICE).key(), TERM, orders)),
                decodes::<Records>((1u8, SOLO, &fids)),
                decodes::<Records>((3u8, SOLO, TERM, &fids)),
                decodes::<Records>((4u8, SOLO, ALICE, TERM, &fids)),
                decodes::<pallet_miners::Call<Runtime>>((3u8, MinerId(0), members)),
                decodes::<pallet_validators::Call<Runtime>>((0u8, validators)),
            ];
            assert_eq!(decoded, [fits; 6]);
        }
    });
}

#[test]
fn a_pool_with_the_most_records_takes_no_order() {
    on_chain(|| {
        assert_ok!(Miners::reserve(SOLO, 1_048_063, 0));
        order(SOLO, leaf(ALICE, 0));
        let one_more = signed_order(&receipt(SOLO, leaf(ALICE, 1)), &[0]);
        assert_noop!(submit(ALICE, SOLO, one_more), MinersError::PoolFull);
    });
}

#[test]
fn there_is_no_plan_of_more_than_4096_records() {
    on_chain(|| {
        order(SOLO, leaf(ALICE, 0));
        assert_ok!(create(ALICE, b"a", &[0; 4096]));
        assert_ok!(Versions::update(by(ALICE), version(ALICE, b"a", 2), body(Some(1), &[0])));
        let has_plan = |number| Versions::recovery_plan(version(ALICE, b"a", number)).is_some();
        assert_eq!([1, 2].map(has_plan), [true, false]);
    });
}

#[test]
fn a_vote_counts_for_fifty_blocks() {
    on_chain(|| {
        run_blocks(1, &[]);
        assert_ok!(accuse(BOB, evidence(1, RIGHT)));
        pass_blocks(50);
        assert_ok!(vote(2, 1, RIGHT));
        pass_blocks(1);
        assert_eq!(vote(3, 1, RIGHT), Err(invalid_payload(AuditsError::NoDispute)));
    });
}

#[test]
fn a_miners_oldest_outcome_gives_way_to_its_65th() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0)]);
        let assignment = next_assignment(0);
        let full = Vec::from_iter((0..64).map(|block| (block, Outcome::Missed)));
        Standings::<Runtime>::mutate(MinerId(0), |standing| standing.history = full.clone());
        assert_ok!(respond(0, response(&assignment, content)));
        let history = standing(0).history;
        assert_eq!((history.len(), &history[..63]), (64, &full[1..]));
    });
}

#[test]
fn turns_that_do_not_fit_a_block_wait_for_the_next() {
    on_chain(|| {
        let due = System::block_number() + 1;
        let _ = Agenda::<Runtime>::clear(u32::MAX, None);
        (0..6).for_each(|miner| Agenda::<Runtime>::insert(due, MinerId(miner), ()));
        AgendaCursor::<Runtime>::put(due);
        for waiting in [1, 0] {
            run_blocks(1, &[]);
            assert_eq!(Agenda::<Runtime>::iter_prefix(due).count(), waiting);
        }
    });
}

#[test]
fn a_block_takes_no_transaction_past_four_mebibytes() {
    on_chain(|| {
        let info = DispatchInfo::default();
        let refusal = |len| frame_system::CheckWeight::<Runtime>::do_validate(&info, len).err();
        let too_long = Some(InvalidTransaction::ExhaustsResources.into());
        assert_eq!([4 << 20, (4 << 20) + 1].map(refusal), [None, too_long]);
    });
}
