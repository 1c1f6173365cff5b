//! Following the chain: submitting work on the best block, and erasing on the finalized one.

use crate::{
    Error, Membership, Metrics, Miner, announcer::Announcer, blocking, metrics::Outlook,
    preparer::Preparer, snapshots::Shelves,
};
use futures::{FutureExt, StreamExt};
use std::sync::Arc;
use tacet_core::{BlockNumber, PoolId, RecordStatus, api};
use tacet_node_api::{Block, Submission};

/// When several blocks are finalized at once, a reader may query the shelves of any of them. The
/// miner loads those of this many.
const JUMPED_BLOCKS: BlockNumber = 16;

pub async fn run(miner: Arc<Miner>, announcer: Announcer, metrics: Option<Metrics>) {
    let mut changes = miner.chain.changes();
    let mut follower = Follower {
        miner: miner.clone(),
        metrics,
        outlook: Outlook::default(),
        announcer,
        preparer: Preparer::new(),
        best: None,
        finalized: None,
        finalized_roots: Default::default(),
    };
    loop {
        if !miner.chain.is_syncing() {
            let submissions;
            (follower, submissions) = blocking(move || {
                let submissions = follower.follow_best();
                (follower, submissions)
            })
            .await;
            for submission in submissions.inspect_err(report).unwrap_or_default() {
                miner.submit(submission).await;
            }
            follower = blocking(move || {
                let _ = follower.follow_finalized().inspect_err(report);
                follower
            })
            .await;
        }
        if changes.next().await.is_none() {
            return;
        }
        // Only the latest state matters.
        while let Some(Some(())) = changes.next().now_or_never() {}
    }
}

fn report(error: &Error) {
    tracing::error!("cannot follow the chain: {error}");
}

struct Follower {
    miner: Arc<Miner>,
    metrics: Option<Metrics>,
    outlook: Outlook,
    announcer: Announcer,
    preparer: Preparer,
    best: Option<Block>,
    finalized: Option<Block>,
    finalized_roots: (Option<PoolId>, Vec<tacet_aca::State>),
}

impl Follower {
    /// Handles a new best block, and returns what the miner must submit for it.
    fn follow_best(&mut self) -> Result<Vec<Submission>, Error> {
        let (miner, block) = (&self.miner, self.miner.chain.best());
        if self.best == Some(block) {
            return Ok(Vec::new());
        }
        let (me, seat) = self.registration(block)?;
        let shelves = Arc::new(self.shelves(seat.as_ref(), block)?);
        let before = miner.snapshots.set_best(shelves.clone());
        self.want_new_records(&before, &shelves);
        let has_changed = shelves.values().map(|it| &it.0).ne(before.values().map(|it| &it.0));
        if has_changed && seat.as_ref().is_some_and(|seat| seat.info.pool.faults() == 0) {
            self.preparer.prepare(miner.storage.clone(), shelves.clone());
        }
        for (promise, status) in miner.promises_at(seat.as_ref().map(|s| s.info.id), block)? {
            let ordered = !matches!(status, RecordStatus::Absent { .. });
            miner.ledger.lock().set_ordered(&promise.leaf, ordered);
        }
        let seat = seat.map(Arc::new);
        self.take_seat(seat.clone());

        let mut submissions = Vec::new();
        submissions.extend(me.and_then(|me| self.announcer.announce(miner, &me, block.number)));
        if let Some(seat) = seat {
            let backlog = miner.chain.view(block, api::backlog(seat.info.id))?;
            submissions.extend(miner.prove_backlog(&seat, &shelves, block, &backlog)?);
            if let Some(metrics) = &self.metrics {
                let _ = metrics
                    .update(miner, &seat, block, &backlog, &mut self.outlook)
                    .inspect_err(report);
            }
        }
        self.best = Some(block);
        Ok(submissions)
    }

    fn follow_finalized(&mut self) -> Result<(), Error> {
        let (miner, block) = (self.miner.clone(), self.miner.chain.finalized());
        if self.finalized == Some(block) {
            return Ok(());
        }
        let (me, seat) = self.registration(block)?;
        if let Some(me) = &me {
            self.announcer.note_finalized(me);
        }
        let after_last = self.finalized.map_or(block.number, |last| last.number + 1);
        let jumped = after_last.max(block.number.saturating_sub(JUMPED_BLOCKS))..block.number;
        for passed in jumped.filter_map(|number| miner.chain.block(number)) {
            // A node that has warped past a block never had its state, so no reader has asked it about that.
            let _ = self.shelves(seat.as_ref(), passed);
        }
        let shelves = self.shelves(seat.as_ref(), block)?;
        let states = shelves.values().map(|(state, _)| state.clone()).collect();
        let roots = (seat.as_ref().map(|seat| seat.info.id), states);
        if std::mem::replace(&mut self.finalized_roots, roots) != self.finalized_roots {
            miner.storage.request_sweep();
        }
        miner.snapshots.forget_old(block.number);
        // Erase nothing until finality has advanced, since the node may be far behind and not know
        // it, nor for an unregistered key, which is most likely the wrong key file.
        if self.finalized.replace(block).is_none() || me.is_none() {
            return Ok(());
        }
        let swept = miner.sweep(seat.as_ref(), block, &shelves);
        swept.inspect_err(|_| miner.storage.request_sweep())
    }

    /// This miner's registration and seat at `block`.
    fn registration(
        &self,
        block: Block,
    ) -> Result<(Option<tacet_core::Miner>, Option<Membership>), Error> {
        let chain = &self.miner.chain;
        let me = chain.view(block, api::miner_with_key(self.miner.identity.key()))?;
        let Some(tacet_core::Miner { id, pool: Some(pool), .. }) = me else {
            return Ok((me, None));
        };
        let seat = chain.view(block, api::pool(pool))?.map(|info| Membership { miner: id, info });
        Ok((me, seat))
    }

    fn shelves(&self, seat: Option<&Membership>, block: Block) -> Result<Shelves, Error> {
        let Some(seat) = seat else { return Ok(Shelves::new()) };
        Ok(self.miner.snapshots.load(&*self.miner.chain, seat.info.id, block)?)
    }

    fn take_seat(&self, seat: Option<Arc<Membership>>) {
        let place = |seat: &Arc<Membership>| (seat.miner, seat.info.id);
        let now = seat.as_ref().map(place);
        let before = std::mem::replace(&mut *self.miner.seat.write(), seat);
        if self.best.is_none() || before.as_ref().map(place) != now {
            self.miner.storage.losses.forget_all();
            match now {
                Some((miner, pool)) => tracing::info!("Miner {miner} serves pool {pool}"),
                None => tracing::info!("A hosted miner sits in no pool; see `tacet pool --help`"),
            }
        }
    }

    /// Looks on disk for the records of each shelf that has changed.
    fn want_new_records(&self, before: &Shelves, shelves: &Shelves) {
        let storage = &self.miner.storage;
        for (id, (_, snapshot)) in shelves {
            let known = before.get(id).map(|(_, old)| &old.leaves);
            if before.get(id).is_some_and(|(_, old)| old.root == snapshot.root) {
                continue;
            }
            // A reorg may have dropped a record that was fetched for the old best block.
            storage.request_sweep();
            for (index, leaf) in &snapshot.leaves {
                let is_new = known.and_then(|known| known.get(index)) != Some(leaf);
                if is_new && !storage.store.has_all(leaf) {
                    storage.want(leaf.fid);
                }
            }
        }
    }
}
