//! Receipts, deposits and deletion.

use crate::chain::*;
use frame_support::{assert_noop, assert_ok, traits::Hooks, weights::Weight};
use pallet_miners::Registry;
use pallet_records::{SpentBefore, SpentLog};
use tacet_core::{
    Fid, Leaf, Order, RecordStatus,
    limits::{MAX_RECORD_LEN, RECEIPT_LIFE},
    signed::Receipt,
};
use tacet_runtime::{Miners, Records, Runtime, System};

#[test]
fn a_receipt_with_any_field_forged_is_rejected() {
    on_chain(|| {
        let given = receipt(SOLO, leaf(ALICE, 0));
        let order = signed_order(&given, &[0]);
        let mut flipped = order.clone();
        flipped.receipts[0].1[7] ^= 1;
        let mut by_stranger = order.clone();
        by_stranger.receipts[0].1 = signed_order(&given, &[1]).receipts[0].1;
        for (owner, forged) in [
            (BOB, order.clone()),
            (ALICE, Order { fid: Fid::of(b"other"), ..order.clone() }),
            (ALICE, Order { len: order.len - 1, ..order.clone() }),
            (ALICE, Order { expires: order.expires - 1, ..order.clone() }),
            (ALICE, signed_order(&Receipt { pool: REPLICATED, ..given }, &[0])),
            (
                ALICE,
                signed_order(&Receipt { leaf: Leaf { key: [7; 32], ..given.leaf }, ..given }, &[0]),
            ),
            (ALICE, flipped),
            (ALICE, by_stranger),
        ] {
            assert_noop!(submit(owner, SOLO, forged), RecordsError::BadReceipt);
        }
        assert_ok!(submit(ALICE, SOLO, order));
    });
}

#[test]
fn a_receipt_from_another_chain_is_rejected() {
    on_chain(|| {
        let order = signed_order(&receipt(SOLO, leaf(ALICE, 0)), &[0]);
        frame_system::BlockHash::<Runtime>::insert(0, sp_core::H256::repeat_byte(1));
        assert_noop!(submit(ALICE, SOLO, order), RecordsError::BadReceipt);
    });
}

#[test]
fn an_order_needs_2f_plus_1_different_members() {
    on_chain(|| {
        let given = receipt(REPLICATED, leaf(ALICE, 0));
        for signers in [&[][..], &[1, 2], &[1, 1, 2], &[0, 1, 2], &[2, 1, 3], &[1, 2, 3, 4]] {
            let order = signed_order(&given, signers);
            assert_noop!(submit(ALICE, REPLICATED, order), RecordsError::WrongSigners);
        }
        assert_ok!(submit(ALICE, REPLICATED, signed_order(&given, &[1, 3, 4])));
    });
}

#[test]
fn a_receipt_counts_only_within_its_life() {
    on_chain(|| {
        let given = receipt(SOLO, leaf(ALICE, 0));
        let early = signed_order(&Receipt { expires: given.expires + 1, ..given }, &[0]);
        assert_noop!(submit(ALICE, SOLO, early), RecordsError::ReceiptTooEarly);
        let late = signed_order(&receipt(SOLO, leaf(ALICE, 1)), &[0]);
        System::set_block_number(given.expires);
        assert_ok!(submit(ALICE, SOLO, signed_order(&given, &[0])));
        pass_blocks(1);
        assert_noop!(submit(ALICE, SOLO, late), RecordsError::ReceiptExpired);
    });
}

#[test]
fn a_receipt_works_once() {
    on_chain(|| {
        let record = leaf(ALICE, 0);
        let given = receipt(REPLICATED, record);
        let (used, spare) = (signed_order(&given, &[1, 2, 3]), signed_order(&given, &[2, 3, 4]));
        assert_ok!(submit(ALICE, REPLICATED, used.clone()));
        assert_noop!(submit(ALICE, REPLICATED, used.clone()), RecordsError::AlreadyOrdered);

        // All in one block, the closest that a deletion can follow a receipt.
        assert_ok!(delete(REPLICATED, record));
        assert_ok!(prove(1, honest_batch(REPLICATED)));
        for replayed in [used.clone(), spare] {
            assert_noop!(submit(ALICE, REPLICATED, replayed), RecordsError::ReceiptSpent);
        }

        // The deletion is remembered exactly as long as the receipt lives.
        for (blocks, error) in
            [(RECEIPT_LIFE - 1, RecordsError::ReceiptSpent), (1, RecordsError::ReceiptExpired)]
        {
            pass_blocks(blocks);
            Records::on_idle(System::block_number(), Weight::MAX);
            assert_noop!(submit(ALICE, REPLICATED, used.clone()), error);
        }
        assert_eq!(SpentBefore::<Runtime>::iter().count() + SpentLog::<Runtime>::iter().count(), 0);
    });
}

#[test]
fn deletion_gives_back_the_deposit_and_the_space() {
    on_chain(|| {
        let record = leaf(ALICE, 0);
        order(SOLO, record);
        drain(SOLO);
        assert!(held(ALICE) > 0);
        assert_eq!(Miners::info(SOLO).unwrap().room(), CAPACITY - 100);

        assert_noop!(delete(SOLO, Leaf { owner: BOB, ..record }), RecordsError::UnknownRecord);
        assert_ok!(delete(SOLO, record));
        assert_noop!(delete(SOLO, record), RecordsError::UnknownRecord);
        drain(SOLO);
        assert_eq!((held(ALICE), Miners::info(SOLO).unwrap().room()), (0, CAPACITY));

        // A fresh receipt stores the same bytes again at once.
        pass_blocks(1);
        order(SOLO, record);
        assert_eq!(status(SOLO, record), RecordStatus::Ordered);
    });
}

#[test]
fn an_overlong_record_is_rejected() {
    on_chain(|| {
        let long = Leaf { len: MAX_RECORD_LEN + 1, ..leaf(ALICE, 0) };
        let order = signed_order(&receipt(SOLO, long), &[0]);
        assert_noop!(submit(ALICE, SOLO, order), RecordsError::RecordTooLong);
    });
}
