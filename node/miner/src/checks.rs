//! Answering other miners' checks. They have a queue of their own, so that strangers' requests
//! cannot get this miner summoned.

use crate::{Error, Miner, blocking, payload::Payload, snapshots};
use codec::Encode;
use parking_lot::Mutex;
use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Weak},
};
use tacet_core::{
    BlockNumber, Fid, MinerId, api,
    audit::Part,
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
    places: Arc<Semaphore>,
    /// Each verifier's last block, and its check while that runs. It gets one answer at a time and
    /// one for each block, so it can neither crowd out the others nor be replayed.
    asked: Mutex<HashMap<MinerId, LastCheck>>,
}

impl Checks {
    pub fn new() -> Self {
        Self { places: Semaphore::new(MAX_RUNNING).into(), asked: Mutex::default() }
    }

    pub async fn answer(&self, miner: Arc<Miner>, body: &mut Payload) -> Result<Vec<u8>, Refusal> {
        let (duty, signature): (MinerPayload<Check>, Signature) =
            body.decode(MAX_CHECK_LEN).await?;
        let asked = miner.clone();
        let duty = blocking(move || asked.admit_check(&duty, &signature).map(|()| duty)).await?;
        let duty = self.enter(duty)?;
        let place = self.places.clone().acquire_owned().await.map_err(|_| Refusal::Busy)?;
        Ok(blocking(move || (miner.testify(&duty).encode(), drop(place)).0).await)
    }

    fn enter(&self, duty: MinerPayload<Check>) -> Result<Arc<MinerPayload<Check>>, Refusal> {
        let (mut asked, duty) = (self.asked.lock(), Arc::new(duty));
        let last = asked.get(&duty.miner);
        if last.is_some_and(|(block, check)| *block >= duty.block || check.strong_count() > 0) {
            return Err(Refusal::Busy);
        }
        asked.insert(duty.miner, (duty.block, Arc::downgrade(&duty)));
        Ok(duty)
    }
}

impl Miner {
    fn admit_check(
        &self,
        duty: &MinerPayload<Check>,
        signature: &Signature,
    ) -> Result<(), Refusal> {
        let (best, Check { suspect, parts, .. }) = (self.chain.best(), &duty.work);
        let chunks: usize = parts.iter().map(|part| part.chunks.len().max(1)).sum();
        if *suspect != self.seat()?.miner || chunks > SAMPLE_LEN {
            return Err(Refusal::Malformed);
        }
        let verifier = self.chain.view(best, api::miner(duty.miner)).map_err(Error::from)?;
        let is_its_own = verifier.is_some_and(|verifier| {
            verifier.pool.is_some() && is_signed(duty, &self.genesis, verifier.key, signature)
        });
        let is_timely = duty.block.abs_diff(best.number) <= PAYLOAD_LIFE;
        if is_its_own && is_timely { Ok(()) } else { Err(Refusal::BadTicket) }
    }

    fn testify(&self, duty: &MinerPayload<Check>) -> Vec<Option<SignedProof>> {
        let (verifier, block, seed) = (duty.miner, duty.block, duty.work.seed);
        let asked: HashSet<_> = duty
            .work
            .parts
            .iter()
            .flat_map(|part| &part.chunks)
            .map(|chunk| Fid(chunk.fid))
            .collect();
        let shelves = self.snapshots.best();
        let shelved = snapshots::leaves(&shelves).filter(|leaf| asked.contains(&leaf.fid));
        let shelved: HashSet<_> = shelved.map(|leaf| (leaf.fid.0, leaf.key)).collect();
        let testify = |part: &Part| {
            // Or a verifier could name another key, and have a sound record taken for a damaged one.
            part.chunks
                .iter()
                .all(|chunk| shelved.contains(&(chunk.fid, part.key.id())))
                .then_some(())?;
            let proof = self.stock.prove(&seed, part, &mut true)?;
            let signed = Attestation { verifier, block, seed, part, proof: &proof };
            Some(SignedProof { seed, signature: self.identity.sign(&signed, &self.genesis), proof })
        };
        duty.work.parts.iter().map(testify).collect()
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
