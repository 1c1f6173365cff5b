//! Turning receipts and versions into transactions, as many to one as a block has room for.

use super::{Upload, guard::Guard};
use crate::{
    Owner, Timer,
    chain::{self, Block, Call, Node, Reason, RecordsCall, Rejection, VersionsCall},
    history::FRAMES_MARK,
    replies::until,
};
use alloc::vec::Vec;
use async_channel::Receiver;
use core::time::Duration;
use tacet_core::{Fid, Order, RecordStatus, limits::MAX_ORDER_RECORDS};

/// Held while the mark is ordered. All of an owner's versions in frames share that record, and each put that
/// lost a race for it would pay a fee for nothing.
static MARKING: async_lock::Mutex<()> = async_lock::Mutex::new(());

/// How long a receipt waits for its batch to fill. With the shortest slots, one is good for 250 s.
const BATCH_WAIT: Duration = Duration::from_secs(120);

/// The most orders in a batch, and the most records that its calls name unless there is only one.
const BATCH_RECORDS: usize = MAX_ORDER_RECORDS as usize;

/// The most calls in a batch.
const BATCH_CALLS: usize = 64;

/// How often an order is made again when another put of the same bytes got in first.
const MAX_ATTEMPTS: usize = 8;

/// Something for the chain. A call comes after the orders of its records.
pub enum Work {
    Order(Order),
    Call(VersionsCall),
}

#[derive(Default)]
struct Batch {
    orders: Vec<Order>,
    calls: Vec<VersionsCall>,
}

impl Batch {
    /// Gives `work` back if it must wait for the next batch.
    fn add(&mut self, work: Work) -> Option<Work> {
        let named: usize = self.calls.iter().map(VersionsCall::records).sum();
        let is_empty = self.orders.is_empty() && self.calls.is_empty();
        match work {
            Work::Order(order) if self.orders.len() < BATCH_RECORDS && named <= BATCH_RECORDS => {
                self.orders.push(order);
            }
            Work::Call(call)
                if is_empty
                    || (self.calls.len() < BATCH_CALLS
                        && named + call.records() <= BATCH_RECORDS) =>
            {
                self.calls.push(call);
            }
            work => return Some(work),
        }
        None
    }
}

/// Commits all that comes, in order, and returns the last block that it used. A small version and its
/// orders share a transaction, so it is stored whole or not at all. The inner error is the chain's refusal.
pub async fn commit_all<O: Owner>(
    upload: &Upload<'_, O>,
    mut guard: Guard,
    queue: &Receiver<Work>,
) -> Result<Result<Option<Block>, Rejection>, O::Error> {
    let host = upload.sender.owner.host();
    let (mut last, mut next) = (None, queue.recv().await.ok());
    while let Some(first) = next {
        let (mut batch, deadline) =
            (Batch::default(), <O::Host as Node>::Timer::now() + BATCH_WAIT);
        next = batch.add(first);
        while next.is_none()
            && let Some(Ok(work)) =
                until::<<O::Host as Node>::Timer, _>(deadline, queue.recv()).await
        {
            next = batch.add(work);
        }
        // A version must never be on chain with a record that ends before it.
        if !batch.calls.is_empty()
            && let Err(rejection) = upload.renew_reused().await?
        {
            return Ok(Err(rejection));
        }
        let mut check = guard.before(&batch.calls);
        if check.is_some() && !chain::has_guards(host, host.finalized().await?).await? {
            check = None;
        }
        match commit(upload, check.clone(), &batch).await? {
            Ok(block) => {
                if check.is_some() {
                    guard.passed(block);
                }
                last = Some(block);
            }
            Err(rejection) => return Ok(Err(rejection)),
        }
        if next.is_none() {
            next = queue.recv().await.ok();
        }
    }
    Ok(Ok(last))
}

/// Makes `check`, those of the orders that are not yet made, and then the calls, in one transaction.
async fn commit<O: Owner>(
    Upload { sender, plan, .. }: &Upload<'_, O>,
    check: Option<VersionsCall>,
    batch: &Batch,
) -> Result<Result<Block, Rejection>, O::Error> {
    let (owner, key) = (sender.owner, sender.audit_key());
    let (pool, term, mut attempts) = (plan.pool.id, plan.term, 1..);
    let fids: Vec<_> = batch.orders.iter().map(|order| order.fid).collect();
    let (mark, mut turn) = (Fid::of(&FRAMES_MARK), None);
    loop {
        let head = owner.host().finalized().await?;
        let statuses = owner.records(pool).statuses(head, &fids).await?;
        let is_absent = |(_, status): &(_, _)| matches!(status, RecordStatus::Absent { .. });
        let orders: Vec<Order> = batch
            .orders
            .iter()
            .zip(statuses)
            .filter(is_absent)
            .map(|(order, _)| order.clone())
            .collect();
        if turn.is_none() && !owner.purse().is_rehearsal() && orders.iter().any(|it| it.fid == mark)
        {
            turn = Some(MARKING.lock().await);
            continue;
        }
        let order = (!orders.is_empty()).then_some(Call::Records(RecordsCall::Order {
            pool,
            key,
            term,
            orders,
        }));
        let (check, calls) = (check.iter().cloned(), batch.calls.iter().cloned());
        let all = check.map(Call::Versions).chain(order).chain(calls.map(Call::Versions));
        let all = Vec::from_iter(all);
        if all.is_empty() {
            return Ok(Ok(head));
        }
        match chain::try_transact(owner, &Call::all_of(all)).await? {
            Err(Rejection::Refused { reason: Reason::AlreadyOrdered, .. })
                if attempts.next() < Some(MAX_ATTEMPTS) => {}
            outcome => return Ok(outcome),
        }
    }
}
