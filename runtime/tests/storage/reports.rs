//! What miners say of each other lowers scores, and costs nobody a token.

use crate::{audited::*, chain::*};
use frame_support::assert_ok;
use pallet_miners::invalid_payload;
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionValidityError};
use tacet_core::{
    MinerId, PoolId,
    limits::MAX_READ_BLOCKS,
    profile::{Profile, Report},
    signed::MinerPayload,
};
use tacet_runtime::{Audits, Miners, System};

type Verdict = Result<(), TransactionValidityError>;

fn read(pool: PoolId, ago: u32, ignored_by: &[u32]) -> Report {
    let ignored_by = ignored_by.iter().copied().map(MinerId).collect();
    Report::Read { pool, began: System::block_number() - ago, ignored_by }
}

fn payload(miner: u32, work: Report) -> MinerPayload<Report> {
    MinerPayload { miner: MinerId(miner), block: System::block_number(), work }
}

fn send(payload: MinerPayload<Report>, signed: &MinerPayload<Report>) -> Verdict {
    let signature = sign(signed.miner, signed);
    authorize_and_dispatch(pallet_audits::Call::report { payload, signature })
}

fn report(miner: u32, work: Report) -> Verdict {
    send(payload(miner, work.clone()), &payload(miner, work))
}

fn profile(miner: u32) -> Profile {
    let mut profile = Profile::default();
    Audits::add_reports(MinerId(miner), &mut profile);
    profile
}

#[test]
fn a_report_with_any_field_forged_or_replayed_is_refused() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0)]);
        pass_blocks(MAX_READ_BLOCKS);
        let real = payload(1, read(SOLO, 0, &[0]));
        for forged in [
            payload(2, real.work.clone()),
            payload(1, read(REPLICATED, 0, &[0])),
            payload(1, read(SOLO, 1, &[0])),
            payload(1, read(SOLO, 0, &[])),
            payload(1, Report::Leaning(MinerId(2))),
            MinerPayload { block: real.block - 1, ..real.clone() },
        ] {
            assert_eq!(send(forged, &real), Err(InvalidTransaction::BadProof.into()));
        }
        for (miner, work) in [
            (0, read(SOLO, 0, &[])),
            (5, read(SOLO, 0, &[0])),
            (0, read(REPLICATED, 0, &[1])),
            (1, read(SOLO, MAX_READ_BLOCKS + 1, &[0])),
            (1, Report::Read { pool: SOLO, began: real.block + 1, ignored_by: vec![] }),
            (1, read(SOLO, 0, &[0; 17])),
            (1, Report::Leaning(MinerId(1))),
            (1, Report::Leaning(MinerId(0))),
        ] {
            assert_eq!(report(miner, work), Err(invalid_payload(AuditsError::BadReport)));
        }
        assert_ok!(send(real.clone(), &real));
        pass_blocks(PERIOD - 1);
        let stale = Err(InvalidTransaction::Stale.into());
        assert_eq!([send(real.clone(), &real), report(1, read(SOLO, 0, &[0]))], [stale; 2]);
    });
}

#[test]
fn a_miner_that_ignores_verifiers_loses_score_until_it_answers_them_and_no_token() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0)]);
        let is_doubted = || Audits::due_read(MinerId(1), [0; 32]).unwrap().is_doubted;
        let staked = stake(0);
        // However often one says so, it counts once.
        for verifier in [1, 1, 1, 2, 3] {
            assert!(profile(0).serves_readers());
            assert_ok!(report(verifier, read(SOLO, 0, &[0])));
            run_blocks(PERIOD, &[0]);
        }
        assert!(!profile(0).serves_readers() && is_doubted());
        assert_eq!((stake(0), standing(0).missed), (staked, 0));

        assert_ok!(report(1, read(SOLO, 0, &[])));
        assert_eq!(profile(0).read_score(), 0.6);
        // The word of one that has left counts no more.
        assert_ok!(Miners::leave_pool(by(OPERATOR), MinerId(2)));
        assert_eq!(profile(0).read_score(), 0.75);
        pass_blocks(21 * PERIOD + 1);
        assert!(profile(0) == Profile::default() && !is_doubted());
        do_try_state();
    });
}

#[test]
fn a_member_that_leans_is_named_with_those_that_say_so() {
    on_chain(|| {
        [1, 3].into_iter().for_each(|by| report(by, Report::Leaning(MinerId(2))).unwrap());
        assert_eq!(
            (profile(2).leans_on, profile(1).leans_on),
            (vec![MinerId(1), MinerId(3)], vec![])
        );
    });
}
