//! Carrying a plan out: pieces go to the pool, while their orders and versions go to the chain.

use super::{
    Draft, Packing, Plan, Record, Renewals, Snapshot,
    batch::{self, Work},
    cutting::Cutter,
    guard::Guard,
    receipts::Sender,
};
use crate::{
    Host, MinerFailures, Name, Owner, Progress, Store,
    chain::{Block, Node, Rejection, VersionsCall},
    files,
    history::{History, Layer},
    placement::is_dominated,
    store::Content,
};
use alloc::vec::Vec;
use core::pin::pin;
use futures_util::{Stream, TryStreamExt, future::try_join, stream};
use tacet_core::{BlockNumber, Details, Encoding, Fid, PoolId, Price, limits::MAX_ORDER_RECORDS};
use tacet_encryption::RecordKey;

/// Why a plan could not be carried out.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum UploadError {
    #[error("{signed} of pool {pool}'s miners signed for this file, and {quorum} must{failures}")]
    NoQuorum { pool: PoolId, signed: usize, quorum: usize, failures: MinerFailures },
    #[error("another version of `{name}` was stored first, so this one was not")]
    Raced { name: Name, parent: u32 },
    #[error(transparent)]
    Rejected(Rejection),
}

/// The way to a plan's pool and to the chain. What is given to it is committed in order.
pub struct Upload<'a, O: Owner> {
    pub(crate) sender: Sender<'a, O>,
    pub(super) plan: &'a Plan,
    guard: Guard,
    /// What the file last paid in this pool.
    last_price: Option<Price>,
    started: Block,
    queue: async_channel::Sender<Work>,
    queued: async_channel::Receiver<Work>,
}

/// What an upload took.
#[derive(Clone, Copy)]
pub struct Uploaded {
    /// The block that has the last of it.
    pub block: Block,
    /// The bytes of records that were sent to all miners together.
    pub sent_bytes: u64,
    /// The term that it paid for.
    pub blocks: BlockNumber,
}

impl Plan {
    /// Does what comes before any record is sent: frees the file's name, and lengthens its term.
    pub(crate) async fn prepare<O: Owner>(
        &self,
        owner: &O,
        snapshot: &Snapshot,
        draft: &mut Draft,
    ) -> Result<(), O::Error> {
        if is_dominated(&self.pool) {
            owner.host().point_out_dominated(self.pool.id);
        }
        if self.is_cut && !owner.purse().is_rehearsal() {
            owner.host().point_out_cut_term(self.pool.id, snapshot.clock().time(self.term.blocks));
        }
        if let Some(expired) = draft.replaces.take() {
            files::remove_with_attachments(owner, &snapshot.catalogue, &expired, None).await?;
        }
        // Attachments go first: once the file's own term is long enough, a rerun renews nothing.
        if !self.renewals.fids.is_empty() && !draft.is_new() && draft.history.pool == self.pool.id {
            let (catalogue, file) = (&snapshot.catalogue, &draft.history);
            let due = Renewals::of_attachments(owner, catalogue, file, self.term.blocks).await?;
            due.pay(owner, self.pool.id, self.term).await??;
        }
        self.renewals.pay(owner, self.pool.id, self.term).await??;
        draft.history.pool = self.pool.id;
        Ok(())
    }
}

/// The price that the newest of a file's records was paid at.
pub async fn last_price<O: Owner>(
    owner: &O,
    at: Block,
    file: &History,
) -> Result<Option<Price>, O::Error> {
    let newest = Vec::from_iter(file.filed.records().last().copied());
    Ok(owner.records(file.pool).paid(at, &newest).await?.pop().map(|paid| paid.price))
}

impl<'a, O: Owner> Upload<'a, O> {
    /// Starts to carry out `plan` for the file that it was made for.
    pub async fn begin(
        owner: &'a O,
        snapshot: &Snapshot,
        draft: &mut Draft,
        plan: &'a Plan,
    ) -> Result<Self, O::Error> {
        let is_at_home = !draft.is_new() && draft.history.pool == plan.pool.id;
        let last_price =
            if is_at_home { last_price(owner, snapshot.head, &draft.history).await? } else { None };
        plan.prepare(owner, snapshot, draft).await?;
        // The next batch can gather while one is being finalized.
        let (queue, queued) = async_channel::bounded(MAX_ORDER_RECORDS as usize);
        let sender = Sender::new(owner, plan.pool.clone());
        let (file, latest) = (draft.history.filed.file.id, draft.history.latest());
        let guard = Guard { file, latest, since: snapshot.taken };
        Ok(Self { sender, plan, guard, last_price, started: snapshot.head, queue, queued })
    }

    /// Commits what `work` gives to this upload, and returns once that is finalized. The inner error is
    /// the chain's refusal.
    pub async fn run<T>(
        &self,
        work: impl Future<Output = Result<T, O::Error>>,
    ) -> Result<Result<(T, Uploaded), Rejection>, O::Error> {
        // Either side's failure stops the other: our own as `Err(Err)`, and a refusal as `Err(Ok)`.
        let working = async {
            let outcome = work.await.map_err(Err)?;
            self.queue.close();
            self.sender.owner.report(Progress::Finalizing);
            Ok(outcome)
        };
        let committing = async {
            batch::commit_all(self, self.guard, &self.queued).await.map_err(Err)?.map_err(Ok)
        };
        let (outcome, block) = match try_join(working, committing).await {
            Ok((outcome, last)) => (outcome, last.unwrap_or(self.started)),
            Err(stop) => return stop.map(Err),
        };
        let (sent_bytes, blocks) = (self.sender.sent_bytes().await, self.plan.term.blocks);
        Ok(self.renew_reused().await?.map(|renewed| {
            (outcome, Uploaded { block: renewed.unwrap_or(block), sent_bytes, blocks })
        }))
    }

    /// Lengthens the terms of the records that were found to be ordered already. One that is shared with
    /// another file may have been paid for a shorter time.
    pub(super) async fn renew_reused(&self) -> Result<Result<Option<Block>, Rejection>, O::Error> {
        let (owner, Plan { pool, term, renewals, .. }) = (self.sender.owner, self.plan);
        let reused = self.sender.take_reused().await;
        if reused.is_empty() {
            return Ok(Ok(None));
        }
        let at = owner.host().finalized().await?;
        let mut expiries = owner.records(pool.id).expiries(at, &reused).await?;
        // The plan has renewed these. A rehearsal cannot see that, and would count them twice.
        for fid in &renewals.fids {
            expiries.remove(fid);
        }
        Renewals::for_term(&expiries, at.number, term.blocks).pay(owner, pool.id, *term).await
    }

    /// Sends what is new in `packing`, and returns all the layers that make `content`.
    pub async fn send(
        &self,
        draft: &mut Draft,
        content: &Content<O::Store>,
        packing: &Packing<O::Store>,
    ) -> Result<Vec<Layer>, O::Error> {
        let mut layers = packing.below.clone();
        let Some((piece, encoding)) = packing.top.clone() else { return Ok(layers) };
        let key = draft.record_key(self.sender.owner.keys(), content.fid)?;
        let expected = (encoding == Encoding::Plain).then_some(content.fid);
        let records = self.send_piece(draft, piece, key, expected, |_| {}).await?;
        layers.push(Layer { records, encoding, size: content.size(), key, makes: None });
        Ok(layers)
    }

    /// Cuts a piece as a [`Cutter`] does, shows each record to `inspect`, and sends it.
    pub(crate) async fn send_piece(
        &self,
        draft: &mut Draft,
        piece: <O::Store as Store>::Blob,
        key: Option<RecordKey>,
        expected: Option<Fid>,
        inspect: impl Fn(&Record),
    ) -> Result<Vec<Fid>, O::Error> {
        let (total, cutter) =
            (O::Store::len(&piece), Cutter::<O::Store>::new(piece, key, expected));
        let records = stream::try_unfold(cutter, Cutter::next::<O::Host>);
        self.send_for(draft, records.inspect_ok(inspect), total).await
    }

    /// Sends new records of a file, unless its pool's price has risen steeply, and returns their FIDs.
    pub(crate) async fn send_for(
        &self,
        draft: &mut Draft,
        records: impl Stream<Item = Result<Record, O::Error>>,
        total: u64,
    ) -> Result<Vec<Fid>, O::Error> {
        if let Some(last) = self.last_price {
            let pool = &self.plan.pool;
            self.sender.owner.purse().budget().check_price(pool.id, last, pool.price())?;
        }
        let sent = self.send_records(records, total).await?;
        draft.lens.extend(sent.iter().copied());
        Ok(sent.into_iter().map(|(fid, _)| fid).collect())
    }

    /// Sends records that hold `total` bytes, and returns the FID and length of each.
    pub(crate) async fn send_records(
        &self,
        records: impl Stream<Item = Result<Record, O::Error>>,
        total: u64,
    ) -> Result<Vec<(Fid, u32)>, O::Error> {
        let sends = records.map_ok(|record| async move {
            Ok((record.fid, record.len, record.end, self.sender.send(record).await?))
        });
        let (mut sends, mut sent) = (pin!(sends.try_buffered(O::RECORDS_IN_FLIGHT)), Vec::new());
        let report = |done| self.sender.owner.report(Progress::Sending { done, total });
        report(0);
        while let Some((fid, len, done, order)) = sends.try_next().await? {
            report(done);
            sent.push((fid, len));
            if let Some(order) = order {
                self.enqueue(Work::Order(order)).await;
            }
        }
        Ok(sent)
    }

    /// Has version `number` made of `layers` from now on.
    pub(crate) async fn repack(
        &self,
        draft: &mut Draft,
        number: u32,
        details: &Details,
        layers: &[Layer],
    ) -> Result<(), O::Error> {
        let max_records = files::steps_at_once(draft.history.version(number)?.body.records.len());
        let (version, body) =
            (draft.history.id(number), draft.remember(number, layers, details.clone()));
        self.call(VersionsCall::Repack { version, body, max_records }).await;
        Ok(())
    }

    /// Has `call` made after the orders of all records that have been sent.
    pub async fn call(&self, call: VersionsCall) {
        self.enqueue(Work::Call(call)).await;
    }

    async fn enqueue(&self, work: Work) {
        // This fails only once the queue is closed, which is after the last work.
        let _ = self.queue.send(work).await;
    }
}
