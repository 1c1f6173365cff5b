//! Declaring the records that cannot be had anywhere, so that the others can be proved and read.

use crate::{Error, Membership, Miner, blocking, snapshots};
use futures::StreamExt;
use parking_lot::Mutex;
use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};
use tacet_core::{
    Account, BlockNumber, Fid, Leaf, PoolId, api,
    fault::{Declaration, Fault},
    limits::{DISPUTE_LIFE, LIST_PAGE_LEN, MAX_DECLARED_RECORDS},
};
use tacet_node_api::{Block, Submission};

/// The fewest blocks between two looks at the pool's faults.
const INTERVAL: BlockNumber = 3;

/// The same while nothing is lost. A member that has a record must still learn that its pool has lost
/// it, before disputes resume: it would answer with the bytes, the others with zeros, and it would lose.
const QUIET_INTERVAL: BlockNumber = DISPUTE_LIFE;

type Record = (Account, Fid);

/// What a miner knows of lost records.
#[derive(Default)]
pub struct Losses {
    /// The records that neither it nor its peers have, each with the block in which it found that.
    noticed: Mutex<HashMap<Fid, BlockNumber>>,
    /// Those that the whole pool has declared lost.
    total: Mutex<HashSet<Record>>,
    /// Those that any member has.
    declared: Mutex<HashSet<Fid>>,
}

impl Losses {
    /// Returns whether it is news.
    pub fn notice(&self, leaf: &Leaf, block: BlockNumber) -> bool {
        let mut noticed = self.noticed.lock();
        let count = noticed.len();
        noticed.entry(leaf.fid).or_insert(block);
        noticed.len() > count
    }

    pub fn forget(&self, fid: Fid) {
        self.noticed.lock().remove(&fid);
    }

    pub fn forget_all(&self) {
        self.noticed.lock().clear();
        self.total.lock().clear();
        self.declared.lock().clear();
    }

    pub fn count(&self) -> usize {
        self.noticed.lock().len()
    }

    pub fn is_declared(&self, fid: Fid) -> bool {
        self.declared.lock().contains(&fid)
    }

    pub fn is_total(&self, leaf: &Leaf) -> bool {
        self.total.lock().contains(&(leaf.owner, leaf.fid))
    }
}

pub async fn run(miner: Arc<Miner>) {
    let mut changes = miner.chain.changes().ready_chunks(1024);
    let (mut last, mut sound_pool) = (0, None);
    while changes.next().await.is_some() {
        let (Ok(seat), block) = (miner.seat(), miner.chain.best()) else { continue };
        let is_quiet = sound_pool == Some(seat.info.id) && miner.storage.losses.count() == 0;
        let interval = if is_quiet { QUIET_INTERVAL } else { INTERVAL };
        if block.number.abs_diff(last) < interval || miner.chain.is_syncing() {
            continue;
        }
        let (asked, own) = (miner.clone(), seat.clone());
        let found = blocking(move || {
            let faults = asked.faults(own.info.id, block)?;
            Ok::<_, Error>((faults.is_empty(), asked.declaration(&own, block, &faults)?))
        });
        // The first runtime has no faults to ask for.
        let (is_sound, work) = found.await.unwrap_or((true, Declaration::default()));
        (last, sound_pool) = (block.number, is_sound.then_some(seat.info.id));
        if work.count() > 0 && !seat.is_on_probation() {
            let (payload, signature) = miner.sign_payload(seat.miner, block.number, work);
            miner.submit(Submission::Declare(payload, signature)).await;
        }
    }
}

impl Miner {
    fn faults(&self, pool: PoolId, block: Block) -> Result<Vec<Fault>, Error> {
        let mut faults = Vec::<Fault>::new();
        loop {
            let after = faults.last().map(|last| (last.owner, last.fid));
            let page = self.chain.view(block, api::faults::faults(pool, after))?;
            let is_last = page.len() < LIST_PAGE_LEN;
            faults.extend(page);
            if is_last {
                return Ok(faults);
            }
        }
    }

    /// What the chain has yet to hear. A loss costs stake, so the operator has half of the grace in
    /// which to restore the record first.
    fn declaration(
        &self,
        seat: &Membership,
        block: Block,
        faults: &[Fault],
    ) -> Result<Declaration, Error> {
        let (storage, record) = (&self.storage, |fault: &Fault| (fault.owner, fault.fid));
        let total = faults.iter().filter(|fault| fault.is_total);
        *storage.losses.total.lock() = total.map(record).collect();
        *storage.losses.declared.lock() = faults.iter().map(|fault| fault.fid).collect();
        let own = faults.iter().filter(|fault| fault.miners.contains(&seat.miner));
        let (own, noticed) =
            (HashSet::<Record>::from_iter(own.map(record)), storage.losses.noticed.lock().clone());

        let parameters = self.chain.view(block, api::parameters())?;
        let patience = parameters.audit_period.saturating_mul(parameters.grace_periods / 2);
        let (shelves, mut work) = (self.snapshots.best(), Declaration::default());
        let mut changed = Vec::new();
        for leaf in snapshots::leaves(&shelves) {
            let record = (leaf.owner, leaf.fid);
            // Nobody is audited on what the whole pool has lost, and a newcomer never had it.
            let is_due = !storage.losses.is_total(leaf)
                && noticed
                    .get(&leaf.fid)
                    .is_some_and(|&at| at.saturating_add(patience) <= block.number);
            if changed.len() == MAX_DECLARED_RECORDS as usize {
                break;
            } else if !own.contains(&record) {
                changed.extend((is_due && storage.store.is_gone(leaf)).then_some(record));
            } else if !storage.wants(leaf.fid) && storage.store.is_sound(leaf) {
                changed.push(record);
            } else {
                storage.want(leaf.fid);
            }
        }
        // The index still lists a record that is being deleted, and naming one would void the rest.
        let expiries = self.chain.view(block, api::expiries(seat.info.id, changed.clone()))?;
        let live = changed.into_iter().zip(expiries).filter_map(|(record, it)| it.map(|_| record));
        (work.found, work.lost) = live.partition(|record| own.contains(record));
        Ok(work)
    }
}
