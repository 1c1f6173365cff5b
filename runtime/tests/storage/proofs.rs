//! The queue, its primaries and their batches.

use crate::chain::*;
use frame_support::{assert_ok, assert_storage_noop};
use pallet_miners::invalid_payload;
use sp_runtime::transaction_validity::InvalidTransaction;
use tacet_aca::CAPACITY as SHELF_CAPACITY;
use tacet_core::{
    MinerId, Place, RecordStatus, ShelfId,
    limits::{MAX_BATCH_PROOFS, PRIMARY_TIMEOUT},
    signed::{Batch, MinerPayload},
};
use tacet_runtime::{Records, System};

fn refused(miner: u32, batch: Batch, error: RecordsError) {
    assert_storage_noop!(assert_eq!(prove(miner, batch), Err(invalid_payload(error))));
}

#[test]
fn a_batch_with_any_field_forged_is_rejected() {
    on_chain(|| {
        (0..2).for_each(|number| order(REPLICATED, leaf(ALICE, number)));
        pass_blocks(3 * PRIMARY_TIMEOUT);
        let honest = payload(1, honest_batch(REPLICATED));
        let signature = sign(honest.miner, &honest);
        let (mut shortened, mut moved) = (honest.clone(), honest.clone());
        shortened.work.proofs.pop();
        moved.work.first += 1;
        for forged in [
            MinerPayload { miner: MinerId(2), ..honest.clone() },
            MinerPayload { block: honest.block - 1, ..honest.clone() },
            shortened,
            moved,
        ] {
            assert_eq!(include(forged, signature), Err(InvalidTransaction::BadProof.into()));
        }
        assert!(Records::prove(by(ALICE), honest.clone(), signature).is_err());
        assert_ok!(include(honest.clone(), signature));
        assert!(include(honest, signature).is_err());
    });
}

#[test]
fn the_role_of_primary_rotates() {
    on_chain(|| {
        for (number, primary) in (0..).zip([1, 2, 3, 4, 1]) {
            order(REPLICATED, leaf(ALICE, number));
            for other in (0..=4).filter(|&miner| miner != primary) {
                let error =
                    if other == 0 { RecordsError::WrongTasks } else { RecordsError::NotPrimary };
                refused(other, honest_batch(REPLICATED), error);
            }
            assert_ok!(prove(primary, honest_batch(REPLICATED)));
            // An idle pool's primary loses no time.
            pass_blocks(100);
        }
    });
}

#[test]
fn a_primary_that_leaves_out_an_order_is_passed_over() {
    on_chain(|| {
        (0..3).for_each(|number| order(REPLICATED, leaf(ALICE, number)));
        let Batch { first, proofs } = honest_batch(REPLICATED);
        let only = |kept: &[usize]| kept.iter().map(|&at| proofs[at].clone()).collect();
        refused(1, Batch { first: first + 1, proofs: only(&[1, 2]) }, RecordsError::WrongTasks);
        refused(1, Batch { first, proofs: only(&[0, 2]) }, RecordsError::StaleParent);
        refused(1, Batch { first, proofs: only(&[0, 1, 2, 2]) }, RecordsError::WrongTasks);
        refused(1, Batch { first, proofs: vec![] }, RecordsError::WrongTasks);

        pass_blocks(PRIMARY_TIMEOUT - 1);
        refused(2, honest_batch(REPLICATED), RecordsError::NotPrimary);
        pass_blocks(1);
        refused(3, honest_batch(REPLICATED), RecordsError::NotPrimary);
        assert_ok!(prove(2, honest_batch(REPLICATED)));
        let passed_over = pallet_records::Event::PassedOver { pool: REPLICATED, miner: MinerId(1) };
        System::assert_has_event(passed_over.into());
        assert!(matches!(status(REPLICATED, leaf(ALICE, 0)), RecordStatus::Stored(_)));
    });
}

#[test]
fn a_full_shelf_opens_the_next_and_mass_deletion_drains_over_blocks() {
    on_chain(|| {
        let place = |number| match status(SOLO, leaf(ALICE, number)) {
            RecordStatus::Stored(Place { shelf, index, .. }) => (shelf, index),
            other => panic!("{other:?}"),
        };
        let last = u32::from(SHELF_CAPACITY);
        (0..=last).for_each(|number| order(SOLO, leaf(ALICE, number)));
        drain(SOLO);
        assert_eq!((place(last - 1), place(last)), ((ShelfId(0), SHELF_CAPACITY), (ShelfId(3), 1)));

        (100..1600).for_each(|number| delete(SOLO, leaf(ALICE, number)).unwrap());
        assert_eq!(drain(SOLO), 1500u32.div_ceil(MAX_BATCH_PROOFS));
        order(SOLO, leaf(ALICE, 9999));
        drain(SOLO);
        assert_eq!(place(9999), (ShelfId(0), 101));
    });
}
