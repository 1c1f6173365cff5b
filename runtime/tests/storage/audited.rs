//! Records with real bytes and tags, blocks that run the hooks, and miners that answer audits.

use crate::chain::*;
use frame_support::{traits::Hooks, weights::Weight};
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionValidityError};
use std::sync::LazyLock;
use tacet_core::{
    Account, Fid, Leaf, MinerId, PoolId,
    audit::{Assignment, Response, Standing},
    limits::POOL_LAG,
    signed::MinerPayload,
};
use tacet_por::{CHUNK_LEN, ChunkId, Powers};
use tacet_runtime::{Audits, Records, Runtime, System, Versions};

pub type AuditsError = pallet_audits::Error<Runtime>;

/// Each test has a process of its own, so each owner's are made only if it needs them.
static POWERS: [LazyLock<Powers>; 2] =
    [LazyLock::new(|| powers_of(ALICE)), LazyLock::new(|| powers_of(BOB))];

fn powers_of(owner: Account) -> Powers {
    Powers::load(&secret(owner).key(), &secret(owner).powers()).unwrap()
}

/// A one-chunk record's bytes follow from its FID here, so that no test need keep them.
pub fn content(fid: &[u8; 32]) -> Vec<u8> {
    fid.repeat(4)[..100].to_vec()
}

/// Orders and shelves records, and waits until audits may sample them.
pub fn store(pool: PoolId, leaves: impl IntoIterator<Item = Leaf>) {
    leaves.into_iter().for_each(|leaf| order(pool, leaf));
    drain(pool);
    run_blocks(PERIOD, &[]);
}

/// Runs blocks in which the `honest` miners answer their challenges.
pub fn run_blocks(count: u32, honest: &[u32]) {
    for _ in 0..count {
        pass_blocks(1);
        let vrf = Fid::of(&System::block_number().to_le_bytes()).0;
        pallet_babe::AuthorVrfRandomness::<Runtime>::put(Some(vrf));
        Audits::on_initialize(System::block_number());
        Records::on_initialize(System::block_number());
        Records::on_idle(System::block_number(), Weight::MAX);
        Versions::on_idle(System::block_number(), Weight::MAX);
        for assignment in honest.iter().filter_map(|&miner| assignment(miner)) {
            respond(assignment.miner.0, response(&assignment, content)).unwrap();
        }
    }
}

/// The same, but a miner passes without its proofs, which are slow to make and to verify.
pub fn run_unproved(count: u32, honest: &[u32]) {
    for _ in 0..count {
        run_blocks(1, &[]);
        for assignment in honest.iter().filter_map(|&miner| assignment(miner)) {
            Audits::pass(assignment.miner, assignment.deleted).unwrap();
        }
    }
}

/// Runs blocks until `miner` has a challenge.
pub fn next_assignment(miner: u32) -> Assignment {
    let next = |_| {
        assignment(miner).or_else(|| {
            run_blocks(1, &[]);
            None
        })
    };
    (0..3 * PERIOD).find_map(next).unwrap()
}

pub fn assignment(miner: u32) -> Option<Assignment> {
    Audits::assignment(MinerId(miner))
}

/// The response of a miner that has every tag, and whose disk gives `bytes` for each record.
pub fn response(assignment: &Assignment, bytes: impl Fn(&[u8; 32]) -> Vec<u8>) -> Response {
    let prove = |part: &tacet_core::audit::Part| {
        // An adopted record keeps its first owner's tags.
        let tagger = if part.key == secret(BOB).key() { BOB } else { ALICE };
        let chunk = |id: &ChunkId| {
            // Every chunk of a longer record is zeros, as a miner's padding would be.
            let is_padding = id.fid[31] == PADDING;
            let len = (id.number as usize + 1) * CHUNK_LEN;
            let tagged = if is_padding { vec![0; len] } else { content(&id.fid) };
            let tag = *secret(tagger).tag(&id.fid, &tagged).last_chunk().unwrap();
            (*id, if is_padding { vec![0] } else { bytes(&id.fid) }, tag)
        };
        let chunks: Vec<_> = part.chunks.iter().map(chunk).collect();
        let chunks: Vec<_> =
            chunks.iter().map(|(id, bytes, tag)| (*id, &bytes[..], *tag)).collect();
        POWERS[usize::from(tagger == BOB)].prove(&assignment.challenge.seed, &chunks).unwrap()
    };
    let proofs = assignment.challenge.without(assignment.deleted).iter().map(prove).collect();
    Response { left_out: assignment.deleted, proofs }
}

const PADDING: u8 = 0xff;

/// A record of `chunks` chunks of zeros.
pub fn padding(owner: Account, number: u32, chunks: u32) -> Leaf {
    let mut leaf = Leaf { len: chunks << 16, ..leaf(owner, number) };
    leaf.fid.0[31] = PADDING;
    leaf
}

pub fn respond(miner: u32, work: Response) -> Result<(), TransactionValidityError> {
    let tries = || pallet_audits::FailedResponses::<Runtime>::get(MinerId(miner)).count;
    let before = tries();
    authorize_and_dispatch(response_call(miner, work))?;
    if tries() > before { Err(REJECTED) } else { Ok(()) }
}

/// What `respond` gives for a response that a block took, and found wrong.
pub const REJECTED: TransactionValidityError =
    TransactionValidityError::Invalid(InvalidTransaction::Call);

pub fn response_call(miner: u32, work: Response) -> pallet_audits::Call<Runtime> {
    let block = System::block_number().saturating_sub(POOL_LAG);
    let payload = MinerPayload { miner: MinerId(miner), block, work };
    pallet_audits::Call::respond { signature: sign(payload.miner, &payload), duty: payload }
}

pub fn is_suspended(miner: u32) -> bool {
    pallet_miners::Suspended::<Runtime>::contains_key(MinerId(miner))
}

/// Runs blocks until `holds`, which must come within a hundred periods.
pub fn run_until(honest: &[u32], holds: impl Fn() -> bool) {
    let deadline = System::block_number() + 100 * PERIOD;
    while !holds() {
        assert!(System::block_number() < deadline);
        run_blocks(1, honest);
    }
}

pub fn standing(miner: u32) -> Standing {
    pallet_audits::Standings::<Runtime>::get(MinerId(miner))
}

/// Every hold equals the obligations behind it, and no token has appeared or vanished.
pub fn do_try_state() {
    tacet_runtime::try_state().unwrap();
    assert_eq!(tacet_runtime::Balances::total_issuance(), ISSUED);
}
