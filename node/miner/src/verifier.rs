//! Checking miners of other pools between the chain's audits, and complaining of those that fail.

use crate::{Miner, blocking};
use futures::StreamExt;
use std::sync::Arc;
use tacet_core::{
    BlockNumber, Hash, api,
    signed::MinerPayload,
    watch::{Attestation, Check, Complaint, SignedProof},
};
use tacet_node_api::{Block, Submission};
use tacet_wire::{MinerError, is_signed};

/// About how many checks a miner makes in a period.
const CHECKS_PER_PERIOD: BlockNumber = 10;

/// The fewest blocks from one to the next, on average, where periods are short.
const MIN_INTERVAL: BlockNumber = 10;

/// In how many more blocks a failed check is repeated, until the chain has the complaint. A
/// transaction pool bans what it has once refused, so each try needs a new complaint.
const REPEATS: usize = 2;

pub async fn run(miner: Arc<Miner>) {
    let (mut changes, mut last) = (miner.chain.changes().ready_chunks(1024), 0);
    let mut repeats = Vec::new();
    while changes.next().await.is_some() {
        let block = miner.chain.best();
        if std::mem::replace(&mut last, block.number) == block.number || miner.chain.is_syncing() {
            continue;
        }
        let repeat = repeats.pop();
        let seed = if repeat.is_some() { repeat } else { draw(&miner, block).await };
        let Some(seed) = seed else { continue };
        let Some(payload) = check(&miner, block, seed).await else {
            repeats.clear();
            continue;
        };
        if repeat.is_none() {
            let (suspect, me) = (payload.work.suspect, payload.miner);
            tracing::warn!(
                "Miner {suspect} failed miner {me}'s check, and will be challenged on chain"
            );
            repeats = vec![seed; REPEATS];
        }
        let signature = miner.identity.sign(&payload, &miner.genesis);
        miner.submit(Submission::Complain(payload.into(), signature)).await;
    }
}

/// The seed of a check, if a random draw picks this block for one.
async fn draw(miner: &Miner, block: Block) -> Option<Hash> {
    let (chain, mut seed) = (miner.chain.clone(), Hash::default());
    let random = getrandom::fill(&mut seed).and_then(|()| getrandom::u32()).ok()?;
    if !random.is_multiple_of(MIN_INTERVAL) {
        return None;
    }
    let period = blocking(move || chain.view(block, api::parameters())).await.ok()?.audit_period;
    let interval = (period / CHECKS_PER_PERIOD).max(MIN_INTERVAL);
    ((random / MIN_INTERVAL) % interval < MIN_INTERVAL).then_some(seed)
}

/// Makes a check, if the chain would accept a complaint about it. Returns one if it fails.
async fn check(miner: &Miner, block: Block, seed: Hash) -> Option<MinerPayload<Complaint>> {
    let (me, chain) = (miner.seat().ok()?.miner, miner.chain.clone());
    let (suspect, work) =
        blocking(move || chain.view(block, api::due_check(me, seed))).await.ok()??;
    let payload = MinerPayload { miner: me, block: block.number, work };
    let signature = miner.identity.sign(&payload, &miner.genesis);
    let ask =
        async { miner.chain.dialer().open(&suspect).await?.check(&payload, &signature).await };
    let proofs = match ask.await {
        // This node chose not to dial a private address. That is no fault of the other miner's.
        Err(MinerError::Private(_)) => return None,
        reply => reply.unwrap_or_default(),
    };
    let genesis = miner.genesis;
    let work = blocking(move || first_failure(payload, proofs, &suspect, &genesis)).await?;
    Some(MinerPayload { miner: me, block: block.number, work })
}

/// A complaint about the first part that has no right proof.
fn first_failure(
    MinerPayload { miner: verifier, block, work }: MinerPayload<Check>,
    proofs: Vec<Option<SignedProof>>,
    suspect: &tacet_core::Miner,
    genesis: &Hash,
) -> Option<Complaint> {
    let (Check { seed, parts, .. }, mut proofs) = (work, proofs.into_iter());
    parts.into_iter().find_map(|part| {
        let given = proofs.next().flatten().filter(|proof| proof.seed == seed);
        let is_right = |given: &SignedProof| {
            tacet_por::verify(&seed, &[(part.key, &part.chunks[..], given.proof.clone())]).is_ok()
        };
        if given.as_ref().is_some_and(is_right) {
            return None;
        }
        let evidence = given.filter(|SignedProof { proof, signature, .. }| {
            let signed = Attestation { verifier, block, seed, part: &part, proof };
            is_signed(&signed, genesis, suspect.key, signature)
        });
        Some(Complaint { suspect: suspect.id, part, evidence })
    })
}
