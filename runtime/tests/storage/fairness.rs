//! No pool, miner or payer can take the time or the room that another needs.

use crate::{audited::*, chain::*};
use codec::Encode;
use frame_support::{dispatch::GetDispatchInfo, traits::Authorize};
use pallet_records::Auditable;
use sp_core::{Pair, sr25519};
use sp_runtime::{generic::SignedPayload, transaction_validity::TransactionSource};
use sp_transaction_pool::runtime_api::runtime_decl_for_tagged_transaction_queue::TaggedTransactionQueue;
use tacet_core::{MinerId, PoolId, RecordStatus, TOKEN, Term};
use tacet_runtime::{Balances, Extensions, Extrinsic, Records, Runtime, RuntimeCall, System};

fn priority(call: impl Into<RuntimeCall>) -> u64 {
    call.into().authorize(TransactionSource::External).unwrap().unwrap().0.priority
}

fn batch_priority(pool: PoolId, miner: u32) -> u64 {
    let payload = payload(miner, honest_batch(pool));
    priority(pallet_records::Call::prove {
        signature: sign(MinerId(miner), &payload),
        duty: payload,
    })
}

/// The priority of a transaction with a tip of ten million tokens.
fn tipped_priority() -> u64 {
    let (pair, tip) = (sr25519::Pair::from_seed(&[7; 32]), 10_000_000 * TOKEN);
    <Balances as frame_support::traits::fungible::Mutate<_>>::set_balance(
        &pair.public().into(),
        2 * tip,
    );
    let mut extensions: Extensions =
        <Runtime as frame_system::offchain::CreateAuthorizedTransaction<
            pallet_audits::Call<Runtime>,
        >>::create_extension();
    extensions.8 = pallet_transaction_payment::ChargeTransactionPayment::from(tip);
    let call = RuntimeCall::from(frame_system::Call::remark { remark: vec![] });
    let signature = SignedPayload::new(call.clone(), extensions.clone())
        .unwrap()
        .using_encoded(|it| pair.sign(it));
    let signer = sp_runtime::AccountId32::from(pair.public());
    let signed = Extrinsic::new_signed(call, signer.into(), signature.into(), extensions);
    Runtime::validate_transaction(TransactionSource::External, signed, [1; 32].into())
        .unwrap()
        .priority
}

#[test]
fn a_response_outranks_the_fullest_and_oldest_batch_and_any_tip() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0), leaf(BOB, 0)]);
        (1..=256).for_each(|number| order(REPLICATED, leaf(ALICE, number)));
        let assignment = next_assignment(0);
        pass_blocks(1000);
        let first_try = priority(response_call(0, response(&assignment, content)));
        assert_eq!(respond(0, response(&assignment, |_| vec![1])), Err(REJECTED));
        pass_blocks(1);
        let second_try = priority(response_call(0, response(&assignment, content)));
        let order = [first_try, second_try, batch_priority(REPLICATED, 1), tipped_priority()];
        assert!(order.is_sorted_by(|a, b| a > b), "{order:?}");
    });
}

#[test]
fn a_block_that_is_full_of_ordinary_transactions_has_room_for_a_response() {
    type Check = frame_system::CheckWeight<Runtime>;
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0), leaf(BOB, 0)]);
        let call = RuntimeCall::from(response_call(0, response(&next_assignment(0), content)));
        let take = |info, len| {
            Check::do_validate(&info, len).and_then(|(_, all)| Check::do_prepare(&info, len, all))
        };
        let ordinary =
            RuntimeCall::from(frame_system::Call::remark { remark: vec![] }).get_dispatch_info();
        take(ordinary, 4 << 20).unwrap();
        while take(ordinary, 0).is_ok() {}
        assert!(take(ordinary, 1).is_err());
        assert_eq!(take(call.get_dispatch_info(), call.encoded_size()), Ok(()));
    });
}

#[test]
fn a_small_batch_that_has_waited_outranks_a_full_one_that_has_not() {
    on_chain(|| {
        order(SOLO, leaf(ALICE, 0));
        pass_blocks(1);
        (0..256).for_each(|number| order(REPLICATED, leaf(BOB, number)));
        pass_blocks(1);
        assert!(batch_priority(SOLO, 0) > batch_priority(REPLICATED, 1));
    });
}

#[test]
fn a_flood_in_one_pool_delays_no_audit_or_expiry_in_another() {
    on_chain(|| {
        (0..1500).for_each(|number| order(SOLO, leaf(BOB, number)));
        drain(SOLO);
        let order = signed_order(&receipt(REPLICATED, leaf(ALICE, 0)), &[1, 2, 3]);
        submit_for(ALICE, REPLICATED, Term { blocks: 1, ..TERM }, order).unwrap();
        drain(REPLICATED);

        run_blocks(PERIOD, &[]);
        assert_eq!(Records::draw(REPLICATED, &[0; 32]).0, 1);
        run_unproved(GRACE - PERIOD, &[1, 2, 3, 4]);
        assert_eq!(status(REPLICATED, leaf(ALICE, 0)), RecordStatus::Deleting);
        assert!(Records::draw(SOLO, &[0; 32]).0 < 1500, "the flood has not drained yet");
        run_blocks(PERIOD, &[]);
        assert_eq!(Records::draw(SOLO, &[0; 32]).0, 1500);
        do_try_state();
    });
}

#[test]
fn an_empty_pool_takes_no_audit_turns() {
    on_chain(|| {
        let turns = || {
            Vec::from_iter(pallet_audits::Agenda::<Runtime>::iter_keys().map(|(_, miner)| miner.0))
        };
        for _ in 0..2 {
            assert_eq!(turns(), [] as [u32; 0]);
            store(SOLO, [leaf(ALICE, System::block_number())]);
            let asked = next_assignment(0).challenge.parts[0].chunks[0].fid;
            assert_eq!(turns(), [0]);
            delete(SOLO, tacet_core::Leaf { fid: tacet_core::Fid(asked), ..leaf(ALICE, 0) })
                .unwrap();
            drain(SOLO);
            run_blocks(PERIOD, &[]);
        }
    });
}
