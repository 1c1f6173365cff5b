//! Benchmarks of `pallet_audits`.

use super::{pools::*, stored_records::*, *};
use crate::{Audits, Balances, Miners};
use alloc::vec;
use ark_bls12_381::G1Affine;
use frame_benchmarking::v2::*;
use frame_support::{
    BoundedVec, ensure,
    traits::{Get, Hooks, fungible::MutateHold},
};
use pallet_audits::{
    Agenda, AgendaCursor, Call, Challenges, Disputes, FailedResponses, GracePeriods, HoldReason,
    Reads, Standings, Summonses, Word,
};
use pallet_miners::{Bounties, Registry};
use pallet_records::{ChunkCounts, Queues, Turns};
use tacet_aca::CAPACITY;
use tacet_core::{
    BlockNumber, Fid, Hash, Leaf, Miner, MinerId, PoolId,
    audit::{Challenge, Dispute, Outcome, Part, Probe, Response, Vote},
    fault::Declaration,
    limits::{HISTORY_LEN, MAX_DECLARED_RECORDS, MAX_SEATS, SAMPLE_LEN},
    profile::Report,
    signed::Answer,
    watch::{Attestation, Complaint, SignedProof, Summons},
};
use tacet_por::{ChunkId, Proof};

const OWNERS: u32 = 16;
const _: () = assert!(OWNERS as usize == SAMPLE_LEN);

/// The most turns that a block's agenda can run.
const TURNS: u32 = 5;

/// The accuser chooses the length of a probe, and the chain expands and hashes all of it.
const PROBE: Probe = Probe { root: [1; 32], slots: u16::MAX, seed: [2; 32] };

const SUSPECTS_ANSWER: Hash = [3; 32];
const OTHER_ANSWER: Hash = [4; 32];

/// With a miss at its end, so that a pass both pays and refunds.
pub fn fill_history(miner: MinerId) {
    let passed = Outcome::Passed { latency: 1, sampled: OWNERS, population: OWNERS };
    Standings::<Runtime>::mutate(miner, |standing| {
        standing.history = vec![(THEN, passed); HISTORY_LEN - 1];
        standing.history.push((NOW - 1, Outcome::Missed));
    });
}

/// Gives every member a missed challenge of other owners, which is looked through when a record ends.
pub fn put_in_doubt(pool: PoolId) -> Checked {
    let key = audit_key()?;
    let chunks = vec![ChunkId { fid: [0; 32], number: 0 }];
    let part = |n| Part { owner: Account(fid(n).0), key, chunks: chunks.clone() };
    let parts = (0..OWNERS).map(part).collect();
    let challenge = Challenge { seed: [5; 32], issued: NOW - 1, population: OWNERS, parts };
    for miner in Miners::info(pool).ok_or("no such pool")?.pool.members() {
        fill_history(miner);
        Standings::<Runtime>::mutate(miner, |standing| standing.unanswered = 1);
        Challenges::<Runtime>::insert(miner, &challenge);
    }
    Ok(())
}

/// A pool's first member, with an open challenge of as many records as a sample has chunks. They
/// are all that can be drawn, the last in its owner's turn, and each stands at the far end of a shelf of its own.
fn challenged(owners: u32) -> Checked<(PoolId, Miner, Challenge)> {
    let ((pool, mut members), key) = (full_pool()?, audit_key()?);
    let owner = |n| funded("owner", pool.0 * OWNERS + n);
    let mut parts: Vec<_> =
        (0..owners).map(|n| Part { owner: owner(n), key, chunks: vec![] }).collect();
    let mut counts = vec![0; usize::from(CAPACITY) - 1];
    counts.push(1);
    list_shelves(pool, |n| (n < OWNERS - 1).into())?;
    for n in 0..OWNERS {
        let part = &mut parts[(n % owners) as usize];
        let leaf = Leaf { key: key.id(), ..leaf(part.owner, n) };
        store(pool, leaf, shelf(n), EXPIRES)?;
        fill_page(pool, shelf(n), CAPACITY, leaf)?;
        ChunkCounts::<Runtime>::insert((pool, shelf(n)), BoundedVec::truncate_from(counts.clone()));
        part.chunks.push(ChunkId { fid: leaf.fid.0, number: 0 });
    }
    [0, owners - 1].into_iter().for_each(|n| crate::Records::join_rota(pool, owner(n)));
    Turns::<Runtime>::mutate_extant(pool, |turn| turn.since = Some(THEN));
    Queues::<Runtime>::mutate(pool, |queue| queue.end = 1);
    let challenge = Challenge { seed: [5; 32], issued: NOW - 1, population: OWNERS, parts };
    let miner = members.remove(0);
    Challenges::<Runtime>::insert(miner.id, &challenge);
    fill_history(miner.id);
    Ok((pool, miner, challenge))
}

/// Well formed and wrong. The verifier finds that out in its last step, after all its work.
fn wrong_proof() -> Checked<Proof> {
    let point = generator::<G1Affine, 48>()?;
    let mut y = fid(0).0;
    // Below the group's order, and as long.
    y[31] = 0x70;
    Ok(Proof { s: point, y, p: point })
}

fn response(miner: &Miner, owners: u32) -> Checked<Encoded> {
    let proofs = vec![wrong_proof()?; owners as usize];
    let (payload, signature) = payload(miner, Response { left_out: 0, proofs })?;
    Ok(Encoded::new(Call::respond { duty: payload, signature }))
}

/// Records of different owners, which the miner says that it has lost. The first is in its open sample,
/// so that challenge counts as missed.
fn declaration(records: u32) -> Checked<(MinerId, Encoded)> {
    let (pool, miner, challenge) = challenged(OWNERS)?;
    let lose = |n: u32| {
        if n == 0 {
            return Ok((challenge.parts[0].owner, fid(0)));
        }
        let leaf = leaf(funded("loser", n), OWNERS + n);
        store(pool, leaf, shelf(OWNERS + n), EXPIRES).map(|()| (leaf.owner, leaf.fid))
    };
    let lost = (0..records).map(lose).collect::<Checked<_>>()?;
    let (payload, signature) = payload(&miner, Declaration { lost, found: vec![] })?;
    Ok((miner.id, Encoded::new(Call::declare { payload, signature })))
}

fn dispute(suspect: MinerId, opened: BlockNumber, votes: Vec<(MinerId, Hash)>) -> Checked {
    let accuser = funded("accuser", suspect.0);
    let bond = <Runtime as pallet_audits::Config>::DisputeBond::get();
    Balances::hold(&HoldReason::Bond.into(), &accuser.0.into(), bond)?;
    let dispute = Dispute { accuser, bond, opened, probe: PROBE, answer: SUSPECTS_ANSWER, votes };
    Disputes::<Runtime>::insert(suspect, dispute);
    Ok(())
}

/// The last member's vote, which makes f+1 for `answer` against a second offender.
fn deciding_vote(answer: Hash) -> Checked<(MinerId, Encoded)> {
    let (pool, members) = full_pool()?;
    let [suspect, voters @ .., last] = &members[..] else { return Err("too few members".into()) };
    let quorum = pallet_miners::Pools::<Runtime>::get(pool).ok_or("no such pool")?.faults() + 1;
    let cast = |(n, voter): (_, &Miner)| (voter.id, if n < quorum { answer } else { [0; 32] });
    dispute(suspect.id, NOW, (1..).zip(voters).map(cast).collect())?;
    fill_history(suspect.id);
    Standings::<Runtime>::mutate(suspect.id, |standing| standing.wrong_answers = 1);
    let (payload, signature) =
        payload(last, Vote { suspect: suspect.id, seed: PROBE.seed, answer })?;
    Ok((suspect.id, Encoded::new(Call::vote { duty: payload, signature })))
}

/// Challenged miners of different pools whose turn it is, each with a lapsed dispute to clear and
/// a fee to give back.
fn due(turns: u32, prepare: impl Fn(MinerId, Challenge)) -> Checked<Vec<MinerId>> {
    let one = |_| {
        let (_, Miner { id, .. }, challenge) = challenged(OWNERS)?;
        dispute(id, THEN, vec![])?;
        let (payer, fee) = (funded("verifier", id.0), STAKE);
        Balances::hold(&HoldReason::Fee.into(), &payer.0.into(), fee)?;
        Summonses::<Runtime>::insert(id, Summons { verifier: id, payer, fee, resumes: NOW });
        Agenda::<Runtime>::insert(NOW, id, ());
        prepare(id, challenge);
        Ok(id)
    };
    let miners = (0..turns).map(one).collect();
    AgendaCursor::<Runtime>::put(NOW);
    System::set_block_number(NOW);
    System::reset_events();
    miners
}

/// A complaint about a whole sample, by a member of the only other pool.
fn complaint(has_evidence: bool) -> Checked<(MinerId, Encoded)> {
    let ((_, suspect, mut challenge), verifier) = (challenged(1)?, full_pool()?.1.remove(0));
    let (seed, part) = (challenge.seed, challenge.parts.remove(0));
    Challenges::<Runtime>::remove(suspect.id);
    Standings::<Runtime>::mutate(suspect.id, |standing| standing.next = 2 * NOW);
    fill_history(verifier.id);
    let proof = wrong_proof()?;
    let signed =
        Attestation { verifier: verifier.id, block: NOW, seed, part: &part, proof: &proof };
    let signature = sign(suspect.key, &signed)?;
    let evidence = has_evidence.then_some(SignedProof { seed, proof, signature });
    let (payload, signature) =
        payload(&verifier, Complaint { suspect: suspect.id, part, evidence })?;
    Ok((suspect.id, Encoded::new(Call::complain { duty: payload.into(), signature })))
}

/// A report against every member of the only other pool, of whom as much has been said as is kept.
fn read_report() -> Checked<(MinerId, Encoded)> {
    let ((pool, suspect, _), verifier) = (challenged(1)?, full_pool()?.1.remove(0));
    let ignored_by = Vec::from_iter((0..MAX_SEATS).map(|n| MinerId(suspect.id.0 + n)));
    let word = |n| Word { by: MinerId(u32::MAX - n), at: NOW, is_against: true };
    for &miner in &ignored_by {
        Reads::<Runtime>::set(miner, bounded(MAX_SEATS, word)?);
    }
    let (payload, signature) = payload(&verifier, Report::Read { pool, began: NOW, ignored_by })?;
    Ok((suspect.id, Encoded::new(Call::report { payload, signature })))
}

pub struct Pallet<T>(PhantomData<T>);

#[benchmarks]
mod benchmarks {
    use super::*;

    // Every record of the old sample is looked up and found deleted, and a new sample is drawn.
    #[benchmark]
    fn on_initialize(t: Linear<0, TURNS>) -> Result<(), BenchmarkError> {
        let miners = due(t, |miner, mut old| {
            old.parts.iter_mut().for_each(|part| part.chunks[0].fid = part.owner.0);
            Challenges::<Runtime>::insert(miner, old);
        })?;
        #[block]
        {
            Audits::on_initialize(NOW);
        }
        for miner in miners {
            let new = Challenges::<Runtime>::get(miner).ok_or("there is no challenge")?;
            ensure!(new.issued == NOW && new.parts.len() == SAMPLE_LEN, "no full sample was drawn");
        }
        Ok(())
    }

    // The miss that suspends, which draws another sample and pays its owners.
    #[benchmark]
    fn on_initialize_when_slashing(t: Linear<0, TURNS>) -> Result<(), BenchmarkError> {
        let unanswered = GracePeriods::<Runtime>::get() - 1;
        let miners = due(t, |miner, _| {
            Standings::<Runtime>::mutate(miner, |standing| standing.unanswered = unanswered);
        })?;
        #[block]
        {
            Audits::on_initialize(NOW);
        }
        for miner in miners {
            ensure!(stored(miner)?.stake < STAKE, "the miner was not slashed");
        }
        Ok(())
    }

    // A candidate, which takes a suspended member's seat and earns the bounty.
    #[benchmark]
    fn respond(o: Linear<1, OWNERS>) -> Result<(), BenchmarkError> {
        let ((pool, member, challenge), miner) = (challenged(o)?, registered(1)?.remove(0));
        pallet_miners::Suspended::<Runtime>::insert(member.id, THEN);
        Miners::join_pool(by(miner.operator), miner.id, pool)?;
        Standings::<Runtime>::mutate(miner.id, |standing| standing.seated_at = THEN);
        Challenges::<Runtime>::insert(miner.id, challenge);
        fill_history(miner.id);
        System::reset_events();
        #[block]
        {
            Audits::pass(miner.id, 0)?;
        }
        ensure!(Standings::<Runtime>::get(miner.id).earned > 0, "the miner was not paid");
        ensure!(stored(member.id)?.pool.is_none(), "the seat has not passed");
        Ok(())
    }

    #[benchmark]
    fn authorize_respond() -> Result<(), BenchmarkError> {
        let call = response(&challenged(OWNERS)?.1, OWNERS)?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }

    #[benchmark]
    fn declare(r: Linear<1, MAX_DECLARED_RECORDS>) -> Result<(), BenchmarkError> {
        let (miner, call) = declaration(r)?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(stored(miner)?.stake < STAKE, "the owners were not paid");
        ensure!(Standings::<Runtime>::get(miner).missed == 1, "the challenge was not missed");
        Ok(())
    }

    #[benchmark]
    fn authorize_declare(r: Linear<1, MAX_DECLARED_RECORDS>) -> Result<(), BenchmarkError> {
        let (_, call) = declaration(r)?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }

    #[benchmark]
    fn verify_proofs(o: Linear<1, OWNERS>) -> Result<(), BenchmarkError> {
        let (_, miner, challenge) = challenged(o)?;
        let call = response(&miner, o)?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(FailedResponses::<Runtime>::get(miner.id).count == 1, "the proof was not reached");
        // A malformed proof fails too, but much sooner.
        let part = &challenge.parts[0];
        let claim = (part.key, &part.chunks[..], wrong_proof()?);
        let verdict = tacet_por::verify(&challenge.seed, &[claim]);
        ensure!(verdict == Err(tacet_por::Error::WrongProof), "the proof is malformed");
        Ok(())
    }

    // A lapsed dispute must be cleared first.
    #[benchmark]
    fn accuse() -> Result<(), BenchmarkError> {
        let (miner, accuser, block) = (full_pool()?.1.remove(0), funded("owner", 0), NOW - 1);
        fill_history(miner.id);
        dispute(miner.id, THEN, vec![])?;
        let query = PROBE.bound_to(&System::block_hash(block).0, accuser).query();
        let (suspect, answer) = (miner.id, SUSPECTS_ANSWER);
        let signed = Answer { root: PROBE.root, queries: Fid::of(&query).0, answers: answer };
        let signature = sign(miner.key, &signed)?;
        let call = Encoded::new(Call::accuse { suspect, probe: PROBE, block, answer, signature });
        #[block]
        {
            call.dispatch(by(accuser))?;
        }
        let open = Disputes::<Runtime>::get(suspect).ok_or("there is no dispute")?;
        ensure!(open.accuser == accuser, "the old dispute is still there");
        Ok(())
    }

    #[benchmark]
    fn vote() -> Result<(), BenchmarkError> {
        let (suspect, call) = deciding_vote(OTHER_ANSWER)?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(stored(suspect)?.stake < STAKE, "the suspect was not slashed");
        Ok(())
    }

    #[benchmark]
    fn vote_when_dismissing() -> Result<(), BenchmarkError> {
        let (_, call) = deciding_vote(SUSPECTS_ANSWER)?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(Bounties::<Runtime>::get(PoolId(0)) > 0, "the accuser kept its bond");
        Ok(())
    }

    #[benchmark]
    fn complain() -> Result<(), BenchmarkError> {
        let (suspect, call) = complaint(false)?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(Summonses::<Runtime>::contains_key(suspect), "there is no summons");
        Ok(())
    }

    #[benchmark]
    fn authorize_complain() -> Result<(), BenchmarkError> {
        let (_, call) = complaint(true)?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }

    #[benchmark]
    fn report() -> Result<(), BenchmarkError> {
        let (suspect, call) = read_report()?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        let is_new = |word: &Word| word.by == MinerId(MAX_SEATS);
        ensure!(Reads::<Runtime>::get(suspect).iter().any(is_new), "the report is not kept");
        Ok(())
    }

    #[benchmark]
    fn authorize_report() -> Result<(), BenchmarkError> {
        let (_, call) = read_report()?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }

    #[benchmark]
    fn authorize_vote() -> Result<(), BenchmarkError> {
        let (_, call) = deciding_vote(OTHER_ANSWER)?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }
}
