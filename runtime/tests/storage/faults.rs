//! Records that miners declare lost.

use crate::{
    audited::*,
    chain::*,
    disputes::{RIGHT, WRONG, accuse, evidence, vote},
};
use frame_support::assert_ok;
use pallet_miners::{Registry, invalid_payload};
use pallet_records::Declared;
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionValidityError};
use tacet_core::{
    Balance, Leaf, MinerId, RecordStatus, TOKEN, Term,
    api::{faults::TacetFaultsApi, pay::TacetPayApi},
    fault::Declaration,
    limits::{DECLARATION_INTERVAL, DISPUTE_LIFE, UNIFORM_LEN},
    signed::MinerPayload,
};
use tacet_runtime::{Audits, Miners, Records, System};

const LEAST_FINE: Balance = TOKEN / 250;

type Verdict = Result<(), TransactionValidityError>;

fn payload(miner: u32, lost: &[Leaf], found: &[Leaf]) -> MinerPayload<Declaration> {
    let [lost, found] =
        [lost, found].map(|leaves| leaves.iter().map(|it| (it.owner, it.fid)).collect());
    MinerPayload {
        miner: MinerId(miner),
        block: System::block_number(),
        work: Declaration { lost, found },
    }
}

fn send(payload: MinerPayload<Declaration>, signed: &MinerPayload<Declaration>) -> Verdict {
    authorize_and_dispatch(pallet_audits::Call::declare {
        payload,
        signature: sign(signed.miner, signed),
    })
}

pub fn declare(miner: u32, lost: &[Leaf], found: &[Leaf]) -> Verdict {
    send(payload(miner, lost, found), &payload(miner, lost, found))
}

#[test]
fn the_loss_of_one_record_costs_that_record_and_no_other() {
    on_chain(|| {
        let (records, lost) = ([0, 1, 2, 3].map(|number| leaf(ALICE, number)), leaf(ALICE, 2));
        store(SOLO, records);
        run_blocks(1, &[0]);
        next_assignment(0);
        let (before, staked) = (wealth(ALICE), stake(0));
        assert_ok!(declare(0, &[lost], &[]));
        let RecordStatus::Stored(place) = status(SOLO, lost) else { panic!("it is not stored") };
        let compensation = PRICE.collateral(1, System::block_number() - place.block);
        assert_eq!(
            (wealth(ALICE) - before, staked - stake(0)),
            (compensation, compensation + LEAST_FINE)
        );
        assert_eq!(standing(0).missed, 1, "the challenge counts as missed");
        assert!(Records::faults(SOLO, None)[0].is_total);

        let disk = |fid: &[u8; 32]| if *fid == lost.fid.0 { unreachable!() } else { content(fid) };
        let a_periods_pay = || {
            let earned = standing(0).earned;
            assert_ok!(respond(0, response(&next_assignment(0), disk)));
            (standing(0).earned - earned) / Balance::from(PERIOD) / Balance::from(PRICE.0)
        };
        assert_eq!([(); 3].map(|()| a_periods_pay()), [0, 3, 3]);
        assert_ok!(renew(SOLO, lost, 2 * TERM.blocks));
        assert_eq!(
            (a_periods_pay(), standing(0).missed, standing(0).slashed),
            (3, 1, compensation + LEAST_FINE)
        );
        let (_, check) = Audits::due_check(MinerId(1), [0; 32]).unwrap();
        assert_eq!(check.parts[0].chunks.len(), 3);
        assert!(
            records.iter().all(|&record| matches!(status(SOLO, record), RecordStatus::Stored(_)))
        );
        do_try_state();

        assert_ok!(declare(0, &[], &[lost]));
        assert_eq!((next_assignment(0).deleted, Records::faults(SOLO, None)), (0, vec![]));
        pass_blocks(DECLARATION_INTERVAL);
        assert_ok!(declare(0, &[lost], &[]));
        assert_ok!(delete(SOLO, lost));
        assert_eq!(Records::faults(SOLO, None), []);
        do_try_state();
    });
}

#[test]
fn a_declaration_with_any_field_forged_or_replayed_is_refused() {
    on_chain(|| {
        let [mine, other, unproved] = [0, 1, 2].map(|number| leaf(ALICE, number));
        store(SOLO, [mine, other]);
        order(SOLO, unproved);
        let real = payload(0, &[mine], &[]);
        for forged in [
            payload(1, &[mine], &[]),
            payload(0, &[other], &[]),
            payload(0, &[mine], &[other]),
            MinerPayload { block: real.block - 1, ..real.clone() },
        ] {
            assert_eq!(send(forged, &real), Err(InvalidTransaction::BadProof.into()));
        }
        let cases: [(u32, &[Leaf], &[Leaf]); 7] = [
            (0, &[], &[]),
            (0, &[mine, mine], &[]),
            (0, &[unproved], &[]),
            (0, &[leaf(BOB, 0)], &[]),
            (0, &[], &[mine]),
            (1, &[mine], &[]),
            (5, &[mine], &[]),
        ];
        let bad = Err(invalid_payload(AuditsError::BadDeclaration));
        cases
            .into_iter()
            .for_each(|(miner, lost, found)| assert_eq!(declare(miner, lost, found), bad));

        assert_ok!(send(real.clone(), &real));
        pass_blocks(DECLARATION_INTERVAL - 1);
        assert_eq!(declare(0, &[], &[mine]), Err(InvalidTransaction::Stale.into()));
        pass_blocks(1);
        assert_eq!(declare(0, &[mine], &[]), bad);
        assert_ok!(declare(0, &[], &[mine]));
        pass_blocks(DECLARATION_INTERVAL);
        assert_eq!(send(real.clone(), &real), Err(InvalidTransaction::Stale.into()));

        let many = Vec::from_iter((10..75).map(|number| leaf(BOB, number)));
        store(SOLO, many.clone());
        assert_eq!((declare(0, &many, &[]), declare(0, &many[1..], &[])), (bad, Ok(())));
    });
}

#[test]
fn the_penalty_exceeds_the_rent_that_was_saved_divided_by_the_chance_of_being_sampled() {
    // So long that the least fine is not what makes it so.
    const LONG: u32 = 1_000_000;
    for (sizes, periods) in
        [(&[1, 2, 16][..], 1), (&[1, 128, 128, 128, 3], 1), (&[1, 128, 128, 40], 30)]
    {
        on_chain(|| {
            let records =
                Vec::from_iter((0..).zip(sizes).map(|(n, &chunks)| padding(ALICE, n, chunks)));
            for &record in &records {
                let order = signed_order(&receipt(SOLO, record), &[0]);
                assert_ok!(submit_for(
                    ALICE,
                    SOLO,
                    Term { blocks: (periods + 1) * LONG, ..TERM },
                    order
                ));
            }
            drain(SOLO);
            run_blocks(PERIOD, &[]);
            pass_blocks(periods * LONG);
            let population: u32 = sizes.iter().sum();
            for (record, &chunks) in records.iter().zip(sizes) {
                let escapes = |n: u32| {
                    f64::from((population - chunks).saturating_sub(n)) / f64::from(population - n)
                };
                let unsampled: f64 = (0..).take(UNIFORM_LEN).map(escapes).product();
                let penalty = Records::lose((SOLO, ALICE, record.fid), MinerId(0), 0, LONG);
                let gain = PRICE.pay(chunks, periods * LONG) as f64
                    / (1.0 - unsampled.powf(periods.into()));
                assert!(
                    (penalty.compensation + penalty.fine) as f64 > gain,
                    "{chunks} of {population}"
                );
            }
        });
    }
}

#[test]
fn no_owner_can_size_a_penalty_or_have_one_loss_fined_twice() {
    on_chain(|| {
        let (lost, copy) = (leaf(ALICE, 0), Leaf { owner: BOB, ..leaf(ALICE, 0) });
        store(SOLO, [lost]);
        // Bob has found out before the miner has declared it.
        assert_ok!(adopt(BOB, SOLO, lost));
        assert_ok!(renew(SOLO, copy, 1 << 30));
        drain(SOLO);
        assert_ok!(declare(0, &[lost], &[]));
        pass_blocks(DECLARATION_INTERVAL);
        let staked = stake(0);
        assert_ok!(declare(0, &[copy], &[]));
        assert_eq!(staked - stake(0), 2 * PRICE.pay(1, DECLARATION_INTERVAL));
        assert_ok!(delete(SOLO, copy));
        drain(SOLO);
        assert_eq!(adopt(BOB, SOLO, lost), Err(RecordsError::RecordLost.into()));
        do_try_state();
    });
}

#[test]
fn lost_bytes_cannot_be_adopted_from_any_copy_until_they_are_found_or_uploaded_again() {
    on_chain(|| {
        let [found, uploaded] = [0, 1].map(|number| leaf(ALICE, number));
        let copy = |leaf: Leaf| Leaf { owner: BOB, ..leaf };
        store(SOLO, [found, uploaded]);
        assert_ok!(adopt(BOB, SOLO, found));
        assert_ok!(adopt(BOB, SOLO, uploaded));
        drain(SOLO);
        assert_ok!(declare(0, &[found, uploaded], &[]));
        // Only a copy that the miner has yet to declare is left of one of them.
        assert_ok!(delete(SOLO, uploaded));
        drain(SOLO);
        for record in [found, uploaded] {
            assert_eq!(adopt(OPERATOR, SOLO, copy(record)), Err(RecordsError::RecordLost.into()));
        }

        pass_blocks(DECLARATION_INTERVAL);
        assert_ok!(declare(0, &[], &[found]));
        order(SOLO, uploaded);
        for record in [found, uploaded] {
            assert_ok!(adopt(OPERATOR, SOLO, copy(record)));
        }
        do_try_state();
    });
}

#[test]
fn a_miner_cannot_pay_itself_the_stake_behind_other_records_and_no_loss_stops_a_renewal() {
    on_chain(|| {
        // Bob is the miner's friend.
        let own = padding(BOB, 0, 128);
        store(SOLO, [leaf(ALICE, 0), own]);
        assert_ok!(Miners::set_stake(by(OPERATOR), MinerId(0), Miners::info(SOLO).unwrap().bond));
        let (before, collateral) = (wealth(BOB), PRICE.collateral(128, TERM.blocks));
        for _ in 0..5 {
            pass_blocks(TERM.blocks / 3);
            assert_ok!(declare(0, &[own], &[]));
            pass_blocks(DECLARATION_INTERVAL);
            assert_ok!(declare(0, &[], &[own]));
        }
        assert_eq!(wealth(BOB) - before, collateral);
        assert_eq!(Miners::info(SOLO).unwrap().bond - stake(0), 5 * LEAST_FINE);
        assert_ok!(renew(SOLO, leaf(ALICE, 0), 1 << 30));
        assert!(Miners::info(SOLO).unwrap().bond < stake(0) + 5 * LEAST_FINE);
        do_try_state();
    });
}

#[test]
fn a_record_that_three_of_four_have_declared_is_asked_of_nobody_and_convicts_nobody() {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0), leaf(ALICE, 1)]);
        let excused = |miner| next_assignment(miner).deleted.count_ones();
        assert_ok!(accuse(BOB, evidence(1, WRONG)));
        for (miner, is_total) in [(1, false), (2, false), (4, true)] {
            assert_eq!(excused(3), 0);
            assert_ok!(declare(miner, &[leaf(ALICE, 0)], &[]));
            assert_eq!(Records::faults(REPLICATED, None)[0].is_total, is_total);
        }
        assert_eq!([1, 3].map(excused), [1, 1]);
        assert_eq!(vote(2, 1, RIGHT), Err(invalid_payload(AuditsError::NoDispute)));
        assert_eq!(accuse(BOB, evidence(2, WRONG)), Err(AuditsError::StaleProbe.into()));

        // Nor is it asked of a newcomer, which can then take a seat.
        run_until(&[1, 2, 3], || is_suspended(4));
        assert_ok!(Miners::join_pool(by(OPERATOR), MinerId(5), REPLICATED));
        assert_eq!(excused(5), 1);
        run_blocks(3 * DISPUTE_LIFE, &[1, 2, 3, 5]);
        assert_eq!(
            (members(REPLICATED), Records::faults(REPLICATED, None)[0].is_total),
            (vec![1, 2, 3, 5], true)
        );
        assert_ok!(accuse(BOB, evidence(2, WRONG)));
        do_try_state();
    });
}

#[test]
fn clients_know_the_ids_that_the_runtime_lists_the_apis_under() {
    let faults = <dyn TacetFaultsApi<tacet_runtime::Block> as sp_api::RuntimeApiInfo>::ID;
    let pay = <dyn TacetPayApi<tacet_runtime::Block> as sp_api::RuntimeApiInfo>::ID;
    for (known, id) in [(tacet_core::api::faults::ID, faults), (tacet_core::api::pay::ID, pay)] {
        assert_eq!(known, sp_core::bytes::to_hex(&id, false));
        assert_eq!(tacet_runtime::VERSION.api_version(&id), Some(1));
    }
}
