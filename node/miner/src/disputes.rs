//! Voting in disputes: a member answers the disputed probe itself.

use crate::{Miner, blocking};
use futures::StreamExt;
use std::{collections::HashMap, sync::Arc};
use tacet_core::{
    Fid, Hash, api,
    audit::{Probe, Vote},
};
use tacet_node_api::Submission;

pub async fn run(miner: Arc<Miner>) {
    let mut changes = miner.chain.changes().ready_chunks(1024);
    let mut answers = HashMap::<Hash, Hash>::new();
    while changes.next().await.is_some() {
        let Some(seat) = miner.seat().ok().filter(|seat| seat.info.pool.faults() > 0) else {
            continue;
        };
        let (chain, block, pool) = (miner.chain.clone(), miner.chain.best(), seat.info.id);
        let disputes =
            blocking(move || chain.view(block, api::disputes(pool))).await.unwrap_or_default();
        answers.retain(|seed, _| disputes.iter().any(|(_, dispute)| dispute.probe.seed == *seed));

        for (suspect, dispute) in disputes {
            if suspect == seat.miner || dispute.votes.iter().any(|&(voter, _)| voter == seat.miner)
            {
                continue;
            }
            let seed = dispute.probe.seed;
            let answer = match answers.get(&seed) {
                Some(&answer) => Some(answer),
                None => answer(&miner, dispute.probe).await,
            };
            let Some(answer) = answer else { continue };
            answers.insert(seed, answer);
            let (payload, signature) =
                miner.sign_payload(seat.miner, block.number, Vote { suspect, seed, answer });
            miner.submit(Submission::Vote(payload, signature)).await;
        }
    }
}

/// The hash of this miner's answer. It abstains on a state that it does not know or wholly hold.
async fn answer(miner: &Miner, probe: Probe) -> Option<Hash> {
    let answer = miner.answer_probe(&probe.root, probe.query().into()).await.ok()?;
    Some(blocking(move || Fid::of(&answer).0).await)
}
