//! Checking miners of other pools between the chain's audits, and complaining of those that fail.

use crate::{Block, Miner, Submission, blocking};
use futures::StreamExt;
use std::sync::Arc;
use tacet_core::{
    BlockNumber, Hash, api,
    signed::Duty,
    watch::{Attestation, Check, Complaint, Testimony},
};
use tacet_wire::{MinerError, is_signed};

/// About how many checks a miner makes in a period.
const CHECKS_PER_PERIOD: BlockNumber = 10;

/// The fewest blocks from one to the next, on average, where periods are short.
const MIN_INTERVAL: BlockNumber = 10;

/// In how many blocks a complaint is offered, since a fork may drop it.
const OFFERS: usize = 3;

pub async fn run(miner: Arc<Miner>) {
    let (mut changes, mut last) = (miner.chain.changes().ready_chunks(1024), 0);
    let mut offers = Vec::new();
    while changes.next().await.is_some() {
        let block = miner.chain.best();
        if std::mem::replace(&mut last, block.number) == block.number || miner.chain.is_syncing() {
            continue;
        }
        if offers.is_empty()
            && let Some(duty) = check(&miner, block).await
        {
            let signature = miner.identity.sign(&duty, &miner.genesis);
            offers = vec![Submission::Complain(duty.into(), signature); OFFERS];
        }
        if let Some(offer) = offers.pop() {
            miner.submit(offer).await;
        }
    }
}

/// Makes a check if chance calls for one in this block, and returns the complaint if it fails.
async fn check(miner: &Arc<Miner>, block: Block) -> Option<Duty<Complaint>> {
    let (me, chain, mut seed) = (miner.seat().ok()?.miner, miner.chain.clone(), Hash::default());
    let dice = getrandom::fill(&mut seed).and_then(|()| getrandom::u32()).ok()?;
    if !dice.is_multiple_of(MIN_INTERVAL) {
        return None;
    }
    let (suspect, work) = blocking(move || {
        let interval = chain.view(block, api::parameters()).ok()?.audit_period / CHECKS_PER_PERIOD;
        let is_due = (dice / MIN_INTERVAL) % interval.max(MIN_INTERVAL) < MIN_INTERVAL;
        is_due.then(|| chain.view(block, api::due_check(me, seed)).ok()?)?
    })
    .await?;

    let duty = Duty { miner: me, block: block.number, work };
    let signature = miner.identity.sign(&duty, &miner.genesis);
    let ask = async { miner.chain.dialer().open(&suspect).await?.check(&duty, &signature).await };
    let testimonies = match ask.await {
        // That it was not asked is this node's choice, and no fault that the chain could confirm.
        Err(MinerError::Private(_)) => return None,
        reply => reply.unwrap_or_default(),
    };
    let genesis = miner.genesis;
    let work = blocking(move || judge(duty, testimonies, (&suspect, &genesis))).await?;
    tracing::warn!(
        "Miner {} failed miner {me}'s check, and will be challenged on chain",
        work.suspect
    );
    Some(Duty { miner: me, block: block.number, work })
}

/// A complaint about the first part that has no right proof.
fn judge(
    Duty { miner: verifier, block, work }: Duty<Check>,
    testimonies: Vec<Option<Testimony>>,
    (suspect, genesis): (&tacet_core::Miner, &Hash),
) -> Option<Complaint> {
    let (Check { seed, parts, .. }, mut testimonies) = (work, testimonies.into_iter());
    parts.into_iter().find_map(|part| {
        let given = testimonies.next().flatten().filter(|testimony| testimony.seed == seed);
        let is_right = |given: &Testimony| {
            tacet_por::verify(&seed, &[(part.key, &part.chunks[..], given.proof.clone())]).is_ok()
        };
        if given.as_ref().is_some_and(is_right) {
            return None;
        }
        let evidence = given.filter(|Testimony { proof, signature, .. }| {
            let signed = Attestation { verifier, block, seed, part: &part, proof };
            is_signed(&signed, genesis, suspect.key, signature)
        });
        Some(Complaint { suspect: suspect.id, part, evidence })
    })
}
