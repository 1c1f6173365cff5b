//! Verifiers' complaints, true and false.

use crate::{audited::*, chain::*};
use pallet_audits::{Period, Summonses};
use pallet_miners::{Registry, invalid_payload};
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionValidityError};
use std::collections::BTreeMap;
use tacet_core::{
    Hash, MinerId, Pool, PoolId, Seat, TOKEN,
    audit::{Assignment, Challenge, Part, Purpose},
    signed::MinerPayload,
    watch::{Attestation, Complaint, SignedProof},
};
use tacet_runtime::{Audits, Miners, Runtime, System};

type Verdict = Result<(), TransactionValidityError>;

const FEE: u128 = TOKEN / 100;
const LONG_PERIOD: u32 = 100;
const SEED: Hash = [7; 32];
const EVERYBODY: &[u32] = &[0, 1, 2, 3, 4];

/// Miner 0 holds Alice's records, has just passed, and has a long period before its next audit.
fn watching(test: impl FnOnce(Part)) {
    on_chain(|| {
        store(SOLO, (0..3).map(|number| leaf(ALICE, number)));
        Period::<Runtime>::put(LONG_PERIOD);
        run_blocks(LONG_PERIOD + PERIOD, EVERYBODY);
        test(Audits::due_check(MinerId(1), SEED).unwrap().1.parts.remove(0));
        do_try_state();
    });
}

fn payload(verifier: u32, suspect: u32, part: Part) -> MinerPayload<Complaint> {
    let work = Complaint { suspect: MinerId(suspect), part, evidence: None };
    MinerPayload { miner: MinerId(verifier), block: System::block_number(), work }
}

fn complain(payload: MinerPayload<Complaint>) -> Verdict {
    let signature = sign(payload.miner, &payload);
    authorize_and_dispatch(pallet_audits::Call::complain { duty: payload.into(), signature })
}

/// Complains of a check that it never made.
pub fn cry_wolf(verifier: u32, seed: Hash) -> Verdict {
    let (_, mut check) =
        Audits::due_check(MinerId(verifier), seed).ok_or(InvalidTransaction::Call)?;
    complain(payload(verifier, check.suspect.0, check.parts.remove(0)))
}

/// A complaint with the proof that miner 0 signs when its disk gives `bytes`.
fn with_evidence(part: Part, bytes: impl Fn(&[u8; 32]) -> Vec<u8>) -> MinerPayload<Complaint> {
    let (mut payload, miner) = (payload(1, 0, part.clone()), MinerId(0));
    let challenge = Challenge { seed: SEED, issued: 0, population: 0, parts: vec![part.clone()] };
    let proof =
        response(&Assignment { miner, block: 0, challenge, deleted: 0 }, bytes).proofs.remove(0);
    let (verifier, block) = (payload.miner, payload.block);
    let signature =
        sign(miner, &Attestation { verifier, block, seed: SEED, part: &part, proof: &proof });
    payload.work.evidence = Some(SignedProof { seed: SEED, proof, signature });
    payload
}

fn refused(error: AuditsError) -> Verdict {
    Err(invalid_payload(error))
}

#[test]
fn a_verifier_that_cries_wolf_pays_its_fees_and_harms_nobody() {
    watching(|part| {
        let (before, funds) = (standing(0), wealth(OPERATOR));
        let stakes = || Vec::from_iter(Miners::miners_from(MinerId(0)).iter().map(|it| it.stake));
        let staked = stakes();
        assert_eq!(cry_wolf(1, SEED), Ok(()));
        assert_eq!(complain(payload(2, 0, part.clone())), refused(AuditsError::AuditUnderWay));
        let seed = assignment(0).unwrap().challenge.seed;
        assert!((0..2).all(|miner| !Purpose::Check.admits(MinerId(miner), &seed)));
        run_blocks(1, EVERYBODY);

        // It gains nothing either: no pay, no score, and no later audit.
        assert_eq!(standing(0), tacet_core::audit::Standing { summoned: 1, ..before });
        assert_eq!((wealth(OPERATOR), Miners::info(SOLO).unwrap().bounty), (funds - FEE, FEE));
        assert_eq!(complain(payload(1, 0, part)), refused(AuditsError::ComplainedLately));
        for _ in 0..3 * LONG_PERIOD {
            let _ = cry_wolf(1, SEED);
            run_blocks(1, EVERYBODY);
        }
        assert_eq!((standing(0).passed, standing(0).missed), (before.passed + 3, 0));
        assert!((3..=4).contains(&standing(1).complaints));
        assert_eq!(Miners::info(SOLO).unwrap().bounty, FEE * u128::from(standing(1).complaints));
        assert_eq!(stakes(), staked);
    });
}

#[test]
fn a_miner_that_cannot_answer_misses_before_its_audit_and_the_fee_comes_back() {
    watching(|_| {
        let (before, on_hold) = (standing(0), held(OPERATOR));
        assert_eq!(cry_wolf(1, SEED), Ok(()));
        assert_eq!(held(OPERATOR), on_hold + FEE);
        assert!(Miners::set_stake(by(OPERATOR), MinerId(0), 200 * TOKEN).is_err());
        run_blocks(LONG_PERIOD / 5 - 1, &[]);
        assert_eq!(standing(0).missed, before.missed);
        run_blocks(1, &[]);
        assert_eq!((standing(0).unanswered, held(OPERATOR)), (1, on_hold));
        assert!(System::block_number() < before.next);

        // A late answer ends the misses, earns nothing, and is followed by a real audit at once.
        run_blocks(LONG_PERIOD + 5, &[]);
        run_blocks(1, &[0]);
        assert_eq!((standing(0).unanswered, standing(0).earned), (0, before.earned));
        run_blocks(1, &[]);
        assert_eq!(assignment(0).unwrap().challenge.population, 3);
    });
}

#[test]
fn a_miner_that_never_answers_is_suspended() {
    watching(|_| {
        assert_eq!(cry_wolf(1, SEED), Ok(()));
        run_blocks(6 * LONG_PERIOD, &[]);
        assert!(is_suspended(0) && standing(0).slashed > 0);
        run_blocks(1, &[0]);
        assert!(!is_suspended(0));
        assert_eq!(Summonses::<Runtime>::iter().count(), 0);
    });
}

#[test]
fn a_signed_wrong_proof_spares_the_fee_and_nothing_else_does() {
    watching(|part| {
        // A right proof summons nobody, and uses up the period's complaint.
        let (unspent, right) = (standing(1), with_evidence(part.clone(), content));
        assert_eq!((complain(right.clone()), standing(0).summoned), (Ok(()), 0));
        assert_eq!(complain(right), refused(AuditsError::ComplainedLately));
        pallet_audits::Standings::<Runtime>::insert(MinerId(1), unspent);
        let true_one = with_evidence(part, |_| vec![1]);
        let forgeries: [fn(&mut MinerPayload<Complaint>); 6] = [
            |payload| payload.miner = MinerId(2),
            |payload| payload.block -= 1,
            |payload| payload.work.part.chunks.truncate(1),
            |payload| payload.work.evidence.as_mut().unwrap().seed[0] ^= 1,
            |payload| payload.work.evidence.as_mut().unwrap().proof.y[0] ^= 1,
            |payload| payload.work.evidence.as_mut().unwrap().signature[0] ^= 1,
        ];
        for forge in forgeries {
            let mut forged = true_one.clone();
            forge(&mut forged);
            assert_eq!(complain(forged), refused(AuditsError::NotSigned));
        }
        let funds = wealth(OPERATOR);
        assert_eq!(complain(true_one), Ok(()));
        run_blocks(1, EVERYBODY);
        assert_eq!((wealth(OPERATOR), standing(0).summoned), (funds, 1));
    });
}

#[test]
fn a_complaint_that_an_honest_miner_could_not_answer_is_refused() {
    watching(|part| {
        order(SOLO, leaf(ALICE, 9));
        delete(SOLO, leaf(ALICE, 2)).unwrap();
        drain(SOLO);
        let part = Part {
            chunks: vec![tacet_por::ChunkId { fid: leaf(ALICE, 0).fid.0, number: 0 }],
            ..part
        };
        let forgeries: [fn(&mut Part); 8] = [
            |part| part.owner = BOB,
            |part| part.key = secret(BOB).key(),
            |part| part.chunks[0].number = 1,
            |part| part.chunks[0].fid = leaf(ALICE, 2).fid.0,
            |part| part.chunks[0].fid = leaf(ALICE, 9).fid.0,
            |part| part.chunks[0].fid[0] ^= 1,
            |part| part.chunks.clear(),
            |part| part.chunks = vec![part.chunks[0]; 17],
        ];
        for forge in forgeries {
            let mut forged = part.clone();
            forge(&mut forged);
            assert_eq!(complain(payload(1, 0, forged)), refused(AuditsError::BadSample));
        }
        for (verifier, suspect) in [(0, 0), (1, 2), (5, 0), (1, 5)] {
            assert_eq!(
                complain(payload(verifier, suspect, part.clone())),
                refused(AuditsError::NotWatched)
            );
        }
        let (unsigned, twice) = (payload(1, 0, part.clone()), vec![part.chunks[0]; 2]);
        let call = pallet_audits::Call::complain {
            signature: sign(MinerId(2), &unsigned),
            duty: unsigned.into(),
        };
        assert_eq!(authorize_and_dispatch(call), Err(InvalidTransaction::BadProof.into()));

        assert_eq!(complain(payload(1, 0, Part { chunks: twice, ..part.clone() })), Ok(()));
        run_blocks(standing(0).next - System::block_number(), EVERYBODY);
        run_blocks(standing(0).next - System::block_number() - LONG_PERIOD / 5 + 1, EVERYBODY);
        assert_eq!(complain(payload(2, 0, part)), refused(AuditsError::AuditUnderWay));
    });
}

#[test]
fn shares_rotate_evenly_over_all_other_pools() {
    on_chain(|| {
        // More pools, of one copy of miner 5 each, with gaps between their ids.
        let spare = Miners::miner(MinerId(5)).unwrap();
        for n in 2..8 {
            let (id, pool) = (MinerId(n + 10), PoolId(100 * n));
            let seats = vec![Seat::Taken(id)];
            pallet_miners::Pools::<Runtime>::insert(
                pool,
                Pool { seats, ..Miners::info(SOLO).unwrap().pool },
            );
            pallet_miners::Miners::<Runtime>::insert(
                id,
                tacet_core::Miner { id, pool: Some(pool), ..spare.clone() },
            );
        }
        for pool in [700, 200, 1, 0, 300, 400, 500, 600].map(PoolId) {
            Miners::reserve(pool, 1, 0).unwrap();
        }
        Miners::release(PoolId(700), 1, 0);
        let part = Part { owner: ALICE, key: secret(ALICE).key(), chunks: vec![] };
        let mut watched = BTreeMap::<u32, u32>::new();
        for _ in 0..6 {
            pass_blocks(PERIOD);
            let is_watched = |&suspect: &u32| {
                complain(payload(1, suspect, part.clone())) != refused(AuditsError::NotWatched)
            };
            let share: Vec<_> =
                [0, 2, 12, 13, 14, 15, 16, 17].into_iter().filter(is_watched).collect();
            assert_eq!(share.len(), 2);
            share.into_iter().for_each(|suspect| *watched.entry(suspect).or_default() += 1);
        }
        assert_eq!(watched, [0, 12, 13, 14, 15, 16].map(|suspect| (suspect, 2)).into());
    });
}
