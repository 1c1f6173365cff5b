//! Proving a sample, for the runtime's off-chain worker.

use crate::{Miner, powers, storage::Storage};
use parking_lot::Mutex;
use std::{collections::HashSet, sync::Arc};
use tacet_core::{
    Fid, Hash, MinerId,
    audit::{Assignment, Part, Response, SignedResponse},
};
use tacet_por::{CHUNK_LEN, ChunkId, Proof, TAG_LEN};
use tacet_store::AuditFile;

/// A hosted miner, as its node's off-chain worker sees it.
pub struct Prover {
    miner: Arc<Miner>,
    /// The last response made from sound records, and its challenge's seed. The worker asks again
    /// at every block until one is included.
    last: Mutex<Option<(Hash, Response)>>,
    /// On probation: its challenge's seed, and the records that it has lacked since it was first asked.
    lacked: Mutex<Option<(Hash, HashSet<Fid>)>>,
}

impl Prover {
    pub(crate) fn new(miner: Arc<Miner>) -> Self {
        Self { miner, last: Mutex::default(), lacked: Mutex::default() }
    }

    /// The miner's id, if it sits in a pool.
    pub fn seated(&self) -> Option<MinerId> {
        Some(self.miner.seat().ok()?.miner)
    }

    /// The miner's signed response. There is none while it lacks a sampled chunk, or is on probation
    /// and still fetching.
    pub fn respond(&self, assignment: &Assignment) -> Option<SignedResponse> {
        let Assignment { miner, block, ref challenge, deleted } = *assignment;
        // Off-chain workers of several blocks may run at once. Only one proves, since a second
        // proof of the same sample would just slow the first.
        let mut last = self.last.try_lock()?;
        let work = match &*last {
            Some((seed, made)) if *seed == challenge.seed && made.left_out == deleted => {
                made.clone()
            }
            _ => {
                let mut is_sound = true;
                let parts = challenge.without(deleted);
                let proofs = parts
                    .iter()
                    .map(|part| self.miner.storage.prove(&challenge.seed, part, &mut is_sound));
                // Every part is tried even after one fails, so that all the missing records are
                // marked for repair at once.
                let proofs: Option<_> = proofs.collect::<Vec<_>>().into_iter().collect();
                let response = Response { left_out: deleted, proofs: proofs? };
                // A wrong response would use up one of the period's tries.
                if !is_sound {
                    let claims = parts.iter().zip(response.proofs.clone());
                    let claims = claims.map(|(part, proof)| (part.key, &part.chunks[..], proof));
                    tacet_por::verify(&challenge.seed, &Vec::from_iter(claims)).ok()?;
                }
                *last = is_sound.then(|| (challenge.seed, response.clone()));
                response
            }
        };
        (!self.is_still_fetching(challenge.seed))
            .then(|| self.miner.sign_payload(miner, block, work))
    }

    /// A pass ends probation. A newcomer that passed on its sample alone would take the seat of a whole
    /// copy, and would lose stake for whatever the members then kept from it. Records that came after
    /// the challenge do not count, or a stream of uploads could hold it off.
    fn is_still_fetching(&self, seed: Hash) -> bool {
        let (storage, mut lacked) = (&self.miner.storage, self.lacked.lock());
        let is_on_probation = self.miner.seat().is_ok_and(|seat| seat.is_on_probation());
        let earlier = lacked.take().filter(|(asked, _)| *asked == seed);
        if !is_on_probation {
            return false;
        }
        let (_, fids) = lacked.insert(earlier.unwrap_or_else(|| (seed, storage.wanted_now())));
        fids.retain(|&fid| storage.wants(fid));
        fids.iter().any(|&fid| !storage.losses.is_declared(fid))
    }
}

impl Storage {
    /// Clears `is_sound` if anything that the proof needs is damaged or lacking.
    pub fn prove(&self, seed: &Hash, part: &Part, is_sound: &mut bool) -> Option<Proof> {
        let key = part.key.id();
        let powers = powers::stored(&self.store, key);
        let mut chunks = Vec::new();
        for same_record in part.chunks.chunk_by(|a, b| a.fid == b.fid) {
            let fid = Fid(same_record.first()?.fid);
            let record = self.store.get_unchecked(fid).ok().flatten().unwrap_or_default();
            let tags = self.store.audit_file(AuditFile::Tags(fid, key)).ok().flatten();
            // A damaged record is still used: the sampled chunks themselves may be whole.
            if Fid::of(&record) != fid || tags.is_none() || powers.is_none() {
                *is_sound = false;
                self.want_first(fid);
            }
            let tags = tags.unwrap_or_default();
            chunks.extend(same_record.iter().map(|&id| chunk(id, &record, &tags)));
        }
        let chunks: Vec<_> = chunks.into_iter().collect::<Option<_>>()?;
        let chunks: Vec<_> =
            chunks.iter().map(|(id, bytes, tag)| (*id, &bytes[..], *tag)).collect();
        powers?.prove(seed, &chunks).ok()
    }
}

fn chunk(id: ChunkId, record: &[u8], tags: &[u8]) -> Option<(ChunkId, Vec<u8>, [u8; TAG_LEN])> {
    let number = id.number as usize;
    Some((id, record.chunks(CHUNK_LEN).nth(number)?.to_vec(), *tags.as_chunks().0.get(number)?))
}
