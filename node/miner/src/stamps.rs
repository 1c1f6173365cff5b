//! Announcing each epoch's key, issuing the stamps that have been paid for, and taking each once.

use crate::{
    Error, Miner, blocking,
    body::RequestBody,
    queue::{Peer, Queue},
};
use codec::MaxEncodedLen;
use futures::StreamExt;
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, HashSet, btree_map::Entry},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};
use tacet_core::{
    api,
    stamp::{Epoch, KeyNotice, MAX_PURCHASE, Stamp},
};
use tacet_node_api::Submission;
use tacet_stamps::{ELEMENT_LEN, Issuer};
use tacet_store::Nonce;
use tacet_wire::Refusal;

/// The most purchases that are being answered. Each keeps a core busy for up to a few seconds.
const MAX_ISSUING: usize = 4;

pub struct Stamps {
    issuing: Arc<Queue>,
    /// Those that have been spent, of each epoch whose file has been read.
    spent: Mutex<BTreeMap<Epoch, HashSet<Nonce>>>,
    /// How many it has taken since this was last asked.
    taken: AtomicU64,
}

impl Default for Stamps {
    fn default() -> Self {
        Self { issuing: Queue::new(MAX_ISSUING), spent: Mutex::default(), taken: 0.into() }
    }
}

impl Stamps {
    pub fn take_count(&self) -> u64 {
        self.taken.swap(0, Relaxed)
    }
}

/// Has the chain know its key, whenever an epoch begins.
pub async fn announce(miner: Arc<Miner>) {
    let (mut changes, mut known, mut last) = (miner.chain.changes().ready_chunks(1024), None, 0);
    while changes.next().await.is_some() {
        let (Ok(seat), block) = (miner.seat(), miner.chain.best()) else { continue };
        let (me, epoch, asked) = (seat.miner, Epoch::of(block.number), miner.clone());
        let is_new = std::mem::replace(&mut last, block.number) != block.number;
        if known == Some((me, epoch)) || !is_new || miner.chain.is_syncing() {
            continue;
        }
        let has_key = blocking(move || {
            let issues =
                asked.chain.view(asked.chain.finalized(), api::pay::issues(epoch, vec![me]));
            issues.map(|issues| matches!(issues[..], [Some(_)]))
        });
        match (has_key.await, miner.issuer(epoch)) {
            (Ok(true), _) => known = Some((me, epoch)),
            (Ok(false), Ok(issuer)) => {
                let notice = KeyNotice { epoch, key: issuer.key() };
                let (payload, signature) = miner.sign_payload(me, block.number, notice);
                miner.submit(Submission::StampKey(payload, signature)).await;
            }
            // The first runtime has no stamps.
            _ => {}
        }
    }
}

impl Miner {
    fn issuer(&self, epoch: Epoch) -> Result<Issuer, Refusal> {
        Issuer::new(self.identity.seed(), &self.genesis, epoch).map_err(|_| Refusal::Failed)
    }

    /// Answers blinded stamps that have been paid for, to whoever shows them and as often.
    pub(crate) async fn issue(
        self: Arc<Self>,
        peer: Peer,
        body: &mut RequestBody,
    ) -> Result<Vec<u8>, Refusal> {
        let epoch: Epoch = body.decode_next(Epoch::max_encoded_len()).await?;
        let count = u32::try_from(body.left() / ELEMENT_LEN).ok().filter(|&it| it <= MAX_PURCHASE);
        let (count, me) = (count.ok_or(Refusal::Malformed)?, self.seat()?.miner);
        let blinded = body.take(body.left()).await?;
        let permit = self.stamps.issuing.enter(peer, 1)?;
        blocking(move || {
            let (_permit, requests) = (permit, vec![(me, tacet_stamps::digest(&blinded))]);
            let paid =
                self.chain.view(self.chain.best(), api::pay::are_bought(epoch, count, requests));
            if paid.map_err(|_| Refusal::Unsupported)? != [true] {
                return Err(Refusal::BadTicket);
            }
            self.issuer(epoch)?.issue(&blinded).map_err(|_| Refusal::Malformed)
        })
        .await
    }

    /// Takes all of these stamps, or none. It blocks.
    pub(crate) fn redeem(&self, stamps: &[Stamp]) -> Result<(), Refusal> {
        let mut by_epoch = BTreeMap::<_, Vec<_>>::new();
        stamps.iter().for_each(|stamp| by_epoch.entry(stamp.epoch).or_default().push(stamp));
        // A used one is refused before any arithmetic, so that replaying costs the miner nothing.
        self.check_unspent(&mut self.stamps.spent.lock(), stamps)?;
        for (&epoch, stamps) in &by_epoch {
            let issuer = self.issuer(epoch)?;
            if !stamps.iter().all(|stamp| issuer.has_issued(stamp)) {
                return Err(Refusal::BadTicket);
            }
        }
        let mut spent = self.stamps.spent.lock();
        self.check_unspent(&mut spent, stamps)?;
        for (epoch, stamps) in by_epoch {
            let nonces = Vec::from_iter(stamps.iter().map(|stamp| stamp.nonce));
            self.storage.store.spend_stamps(epoch, &nonces).map_err(Error::from)?;
            spent.entry(epoch).or_default().extend(nonces);
        }
        self.stamps.taken.fetch_add(stamps.len() as u64, Relaxed);
        Ok(())
    }

    fn check_unspent(
        &self,
        spent: &mut BTreeMap<Epoch, HashSet<Nonce>>,
        stamps: &[Stamp],
    ) -> Result<(), Refusal> {
        // By the best block, a reorg could bring back an epoch whose file is gone.
        let (block, store, mut shown) =
            (self.chain.finalized().number, &self.storage.store, HashSet::new());
        spent.retain(|epoch, _| block < epoch.void_at());
        for &Stamp { epoch, nonce, .. } in stamps {
            if block >= epoch.void_at() || epoch > Epoch::of(self.chain.best().number) {
                return Err(Refusal::BadTicket);
            }
            let known = match spent.entry(epoch) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let first = Epoch(Epoch::of(block).0.saturating_sub(1));
                    let read =
                        store.forget_stamps_before(first).and_then(|()| store.spent_stamps(epoch));
                    entry.insert(read.map_err(Error::from)?.into_iter().collect())
                }
            };
            if known.contains(&nonce) || !shown.insert((epoch.0, nonce)) {
                return Err(Refusal::BadTicket);
            }
        }
        Ok(())
    }
}
