//! Accusations of wrong answers.

use crate::{audited::*, chain::*};
use frame_support::{assert_noop, assert_ok};
use pallet_miners::{Registry, invalid_payload};
use sp_runtime::{DispatchResult, transaction_validity::TransactionValidityError};
use tacet_core::{
    Account, Fid, Hash, MinerId, TOKEN,
    audit::{Probe, Vote},
    limits::DISPUTE_LIFE,
    signed::{Answer, MinerPayload, Signature},
};
use tacet_runtime::{Audits, Miners, System};

pub const RIGHT: Hash = [1; 32];
pub const WRONG: Hash = [2; 32];
const PROBE: Probe = Probe { root: [3; 32], slots: 10, seed: [4; 32] };

#[derive(Clone, Copy)]
pub struct Evidence {
    suspect: u32,
    probe: Probe,
    block: u32,
    answer: Hash,
    signature: Signature,
}

/// What Bob gets by probing `suspect` now.
pub fn evidence(suspect: u32, answer: Hash) -> Evidence {
    let block = System::block_number() - 1;
    let queries = Fid::of(&PROBE.bound_to(&System::block_hash(block).0, BOB).query()).0;
    let signature = sign(MinerId(suspect), &Answer { root: PROBE.root, queries, answers: answer });
    Evidence { suspect, probe: PROBE, block, answer, signature }
}

pub fn accuse(accuser: Account, e: Evidence) -> DispatchResult {
    Audits::accuse(by(accuser), MinerId(e.suspect), e.probe, e.block, e.answer, e.signature)
}

pub fn vote(voter: u32, suspect: u32, answer: Hash) -> Result<(), TransactionValidityError> {
    let open = pallet_audits::Disputes::<tacet_runtime::Runtime>::get(MinerId(suspect));
    let work =
        Vote { suspect: MinerId(suspect), seed: open.map_or([0; 32], |d| d.probe.seed), answer };
    let payload = MinerPayload { miner: MinerId(voter), block: System::block_number() - 1, work };
    let signature = sign(payload.miner, &payload);
    authorize_and_dispatch(pallet_audits::Call::vote { duty: payload, signature })
}

#[test]
fn evidence_with_any_field_forged_is_rejected() {
    on_chain(|| {
        pass_blocks(5);
        let real = evidence(1, WRONG);
        for forged in [
            Evidence { suspect: 2, ..real },
            Evidence { probe: Probe { root: [9; 32], ..PROBE }, ..real },
            Evidence { probe: Probe { slots: 9, ..PROBE }, ..real },
            Evidence { probe: Probe { seed: [9; 32], ..PROBE }, ..real },
            Evidence { block: 0, ..real },
            Evidence { answer: RIGHT, ..real },
            Evidence { signature: evidence(2, WRONG).signature, ..real },
        ] {
            assert_noop!(accuse(BOB, forged), AuditsError::NotSigned);
        }
        assert_noop!(accuse(ALICE, real), AuditsError::NotSigned);
        assert_noop!(accuse(BOB, evidence(0, WRONG)), AuditsError::NotReplicated);
        pass_blocks(DISPUTE_LIFE);
        assert_noop!(accuse(BOB, real), AuditsError::StaleProbe);
    });
}

#[test]
fn a_first_wrong_answer_costs_pay_and_the_next_stake() {
    on_chain(|| {
        store(REPLICATED, [leaf(ALICE, 0)]);
        let (before, bond) = (wealth(BOB), Miners::info(REPLICATED).unwrap().bond);
        for slashed in [0, bond / 20] {
            let lie = evidence(1, WRONG);
            assert_ok!(accuse(BOB, lie));
            assert_noop!(accuse(BOB, lie), AuditsError::AlreadyAccused);
            assert_ok!(vote(2, 1, RIGHT));
            for no_say in [0, 1, 2] {
                assert_eq!(vote(no_say, 1, RIGHT), Err(invalid_payload(AuditsError::NoVote)));
            }
            // Miner 4 is away.
            assert_ok!(vote(3, 1, RIGHT));
            assert!(standing(1).slashed.abs_diff(slashed) <= 1 && held(BOB) == 0);
            assert_eq!(wealth(BOB), before + standing(1).slashed / 2);
            assert_noop!(accuse(BOB, lie), AuditsError::StaleProbe);
            run_blocks(2 * PERIOD, &[1, 2, 3, 4]);
        }
        assert!(standing(1).earned + u128::from(PRICE.0) * u128::from(PERIOD) < standing(2).earned);
        do_try_state();
    });
}

#[test]
fn a_false_accuser_loses_the_bond_and_without_a_quorum_it_comes_back() {
    on_chain(|| {
        run_blocks(1, &[]);
        let before = wealth(BOB);
        assert_ok!(accuse(BOB, evidence(1, RIGHT)));
        (2..=3).for_each(|voter| vote(voter, 1, RIGHT).unwrap());
        assert_eq!((wealth(BOB), standing(1).wrong_answers), (before - 10 * TOKEN, 0));

        assert_ok!(accuse(BOB, evidence(1, RIGHT)));
        [(2, WRONG), (3, RIGHT), (4, [9; 32])]
            .into_iter()
            .for_each(|(voter, answer)| vote(voter, 1, answer).unwrap());
        assert_eq!(held(BOB), 10 * TOKEN);
        run_blocks(DISPUTE_LIFE + PERIOD + 1, &[]);
        assert_eq!(
            (wealth(BOB), held(BOB), standing(1).wrong_answers),
            (before - 10 * TOKEN, 0, 0)
        );
        do_try_state();
    });
}
