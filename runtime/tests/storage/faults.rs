//! Records that miners declare lost.

use crate::{audited::*, chain::*};
use frame_support::assert_ok;
use pallet_miners::{Registry, invalid_payload};
use pallet_records::Declared;
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionValidityError};
use tacet_core::{
    Balance, Leaf, MinerId, RecordStatus, Term, api::faults::TacetFaultsApi, fault::Declaration,
    limits::SAMPLE_LEN, signed::MinerPayload,
};
use tacet_runtime::{Audits, Miners, Records, System};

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
        let collateral = PRICE.collateral(1, TERM.blocks);
        assert_eq!((wealth(ALICE) - before, staked - stake(0)), (collateral, collateral));
        assert_eq!(standing(0).missed, 1, "the challenge counts as missed");
        assert!(Records::faults(SOLO, None)[0].is_total(&Miners::info(SOLO).unwrap().pool));

        let disk = |fid: &[u8; 32]| if *fid == lost.fid.0 { unreachable!() } else { content(fid) };
        let a_periods_pay = || {
            let earned = standing(0).earned;
            assert_ok!(respond(0, response(&next_assignment(0), disk)));
            (standing(0).earned - earned) / Balance::from(PERIOD) / Balance::from(PRICE.0)
        };
        assert_eq!([(); 3].map(|()| a_periods_pay()), [0, 3, 3]);
        assert_ok!(renew(SOLO, lost, 2 * TERM.blocks));
        assert_eq!((a_periods_pay(), standing(0).missed, standing(0).slashed), (3, 1, collateral));
        let (_, check) = Audits::due_check(MinerId(1), [0; 32]).unwrap();
        assert_eq!(check.parts[0].chunks.len(), 3);
        assert!(
            records.iter().all(|&record| matches!(status(SOLO, record), RecordStatus::Stored(_)))
        );
        do_try_state();

        assert_ok!(declare(0, &[], &[lost]));
        assert_eq!((next_assignment(0).deleted, Records::faults(SOLO, None)), (0, vec![]));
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
        pass_blocks(1);
        assert_eq!(declare(0, &[mine], &[]), bad);
        assert_ok!(declare(0, &[], &[mine]));
        assert_eq!(send(real.clone(), &real), Err(InvalidTransaction::Stale.into()));

        let many = Vec::from_iter((10..75).map(|number| leaf(BOB, number)));
        store(SOLO, many.clone());
        assert_eq!((declare(0, &many, &[]), declare(0, &many[1..], &[])), (bad, Ok(())));
    });
}

#[test]
fn the_penalty_exceeds_the_rent_that_was_saved_divided_by_the_chance_of_being_sampled() {
    const PERIOD: u32 = 100_000;
    on_chain(|| {
        let mut population = 0;
        for (number, chunks) in (0..).zip([1, 2, 16, 1, 128, 128, 128, 3, 128, 128, 1]) {
            for (owner, blocks) in [(ALICE, PERIOD), (BOB, 30 * PERIOD)] {
                let record = padding(owner, number, chunks);
                let order = signed_order(&receipt(SOLO, record), &[0]);
                assert_ok!(submit_for(owner, SOLO, Term { blocks, ..TERM }, order));
                drain(SOLO);
                (0..crate::chain::PERIOD).for_each(|_| {
                    run_blocks(1, &[]);
                    let _ = Audits::pass(MinerId(0), 0);
                });
                population += chunks;

                let escapes = |n: u32| {
                    f64::from(population.saturating_sub(chunks + n))
                        / f64::from((population - n.min(population)).max(1))
                };
                let unsampled: f64 = (0..).take(SAMPLE_LEN).map(escapes).product();
                let penalty = Records::penalty((SOLO, owner, record.fid), PERIOD).unwrap() as f64;
                for periods in 1..=blocks / PERIOD {
                    let saved = PRICE.pay(chunks, periods * PERIOD) as f64;
                    assert!(
                        penalty > saved / (1.0 - unsampled.powf(periods.into())),
                        "{chunks} of {population}"
                    );
                }
            }
        }
    });
}

#[test]
fn a_record_is_lost_to_a_pool_of_four_once_three_have_declared_it() {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0)]);
        let pool = Miners::info(REPLICATED).unwrap().pool;
        for (miner, is_total) in [(1, false), (2, false), (4, true)] {
            assert_ok!(declare(miner, &[leaf(ALICE, 0)], &[]));
            assert_eq!(Records::faults(REPLICATED, None)[0].is_total(&pool), is_total);
        }
        assert_eq!([next_assignment(1).deleted, next_assignment(3).deleted], [1, 0]);
        do_try_state();
    });
}

#[test]
fn clients_know_the_id_that_the_runtime_lists_the_api_under() {
    let id = <dyn TacetFaultsApi<tacet_runtime::Block> as sp_api::RuntimeApiInfo>::ID;
    assert_eq!(tacet_core::api::faults::ID, sp_core::bytes::to_hex(&id, false));
    assert_eq!(tacet_runtime::VERSION.api_version(&id), Some(1));
}
