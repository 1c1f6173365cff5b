//! Answering verifiers' checks. They have a queue of their own, so that a flood of other requests
//! cannot make this miner fail one and be challenged on chain.

use crate::{Error, Miner, blocking, body::RequestBody, snapshots};
use codec::Encode;
use parking_lot::Mutex;
use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Weak},
};
use tacet_core::{
    BlockNumber, Fid, MinerId, api,
    audit::{Part, Purpose},
    limits::{PAYLOAD_LIFE, SAMPLE_LEN},
    signed::{MinerPayload, Signature},
    watch::{Attestation, Check, SignedProof},
};
use tacet_wire::{MAX_CHECK_LEN, Refusal, is_signed};
use tokio::sync::Semaphore;

/// The most checks that are being answered. Others wait their turn.
const MAX_RUNNING: usize = 4;

type LastCheck = (BlockNumber, Weak<MinerPayload<Check>>);

pub struct Checks {
    permits: Arc<Semaphore>,
    /// The block of each verifier's last check, and that check while it runs. A verifier gets one
    /// answer at a time and one for each block, so it cannot crowd out the others, and nobody can
    /// replay its checks.
    asked: Mutex<HashMap<MinerId, LastCheck>>,
}

impl Checks {
    pub fn new() -> Self {
        Self { permits: Semaphore::new(MAX_RUNNING).into(), asked: Mutex::default() }
    }

    pub async fn answer(
        &self,
        miner: Arc<Miner>,
        body: &mut RequestBody,
    ) -> Result<Vec<u8>, Refusal> {
        let (payload, signature): (MinerPayload<Check>, Signature) =
            body.decode(MAX_CHECK_LEN).await?;
        let asked = miner.clone();
        let payload =
            blocking(move || asked.admit_check(&payload, &signature).map(|()| payload)).await?;
        let payload = self.enter(payload)?;
        let permit = self.permits.clone().acquire_owned().await.map_err(|_| Refusal::Busy)?;
        Ok(blocking(move || (miner.prove_check(&payload).encode(), drop(permit)).0).await)
    }

    fn enter(&self, payload: MinerPayload<Check>) -> Result<Arc<MinerPayload<Check>>, Refusal> {
        let (mut asked, payload) = (self.asked.lock(), Arc::new(payload));
        let last = asked.get(&payload.miner);
        if last.is_some_and(|(block, check)| *block >= payload.block || check.strong_count() > 0) {
            return Err(Refusal::Busy);
        }
        asked.insert(payload.miner, (payload.block, Arc::downgrade(&payload)));
        Ok(payload)
    }
}

impl Miner {
    fn admit_check(
        &self,
        payload: &MinerPayload<Check>,
        signature: &Signature,
    ) -> Result<(), Refusal> {
        let (best, Check { suspect, seed, parts }) = (self.chain.best(), &payload.work);
        let chunks: usize = parts.iter().map(|part| part.chunks.len().max(1)).sum();
        // Otherwise a pool-mate with an empty disk could have this miner prove its own audits and checks.
        let is_for_it = *suspect == self.seat()?.miner && Purpose::Check.admits(*suspect, seed);
        if !is_for_it || chunks > SAMPLE_LEN {
            return Err(Refusal::Malformed);
        }
        let verifier = self.chain.view(best, api::miner(payload.miner)).map_err(Error::from)?;
        let is_its_own = verifier.is_some_and(|verifier| {
            verifier.pool.is_some() && is_signed(payload, &self.genesis, verifier.key, signature)
        });
        let is_timely = payload.block.abs_diff(best.number) <= PAYLOAD_LIFE;
        if is_its_own && is_timely { Ok(()) } else { Err(Refusal::BadTicket) }
    }

    fn prove_check(&self, payload: &MinerPayload<Check>) -> Vec<Option<SignedProof>> {
        let (verifier, block, seed) = (payload.miner, payload.block, payload.work.seed);
        let asked: HashSet<_> = payload
            .work
            .parts
            .iter()
            .flat_map(|part| &part.chunks)
            .map(|chunk| Fid(chunk.fid))
            .collect();
        let shelves = self.snapshots.best();
        let shelved = snapshots::leaves(&shelves).filter(|leaf| asked.contains(&leaf.fid));
        let shelved: HashSet<_> = shelved.map(|leaf| (leaf.fid.0, leaf.key)).collect();
        let prove = |part: &Part| {
            // Only chunks that are on a shelf under this audit key are proved. With another key the
            // tags would be missing, and the miner would take a sound record for a damaged one.
            part.chunks
                .iter()
                .all(|chunk| shelved.contains(&(chunk.fid, part.key.id())))
                .then_some(())?;
            let proof = self.storage.prove(&seed, part, &mut true)?;
            let signed = Attestation { verifier, block, seed, part, proof: &proof };
            Some(SignedProof { seed, signature: self.identity.sign(&signed, &self.genesis), proof })
        };
        payload.work.parts.iter().map(prove).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verifier_gets_one_check_at_a_time_and_one_a_block() {
        let checks = Checks::new();
        let enter = |verifier, block| {
            let work = Check { suspect: MinerId(0), seed: [0; 32], parts: vec![] };
            checks.enter(MinerPayload { miner: MinerId(verifier), block, work })
        };
        let running = enter(1, 5).unwrap();
        assert_eq!([enter(1, 6).err(), enter(2, 5).err()], [Some(Refusal::Busy), None]);
        drop(running);
        let refusals = [4, 5, 6].map(|block| enter(1, block).err());
        assert_eq!(refusals, [Some(Refusal::Busy), Some(Refusal::Busy), None]);
    }
}
