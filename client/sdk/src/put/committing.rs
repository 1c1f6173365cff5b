//! Turning receipts and versions into transactions, as many to one as a block has room for.

use super::sending::Sender;
use crate::{
    Error,
    chain::{Block, Call, RecordsCall, VersionsCall},
};
use std::time::Duration;
use tacet_core::{Order, RecordStatus, limits::MAX_ORDER_RECORDS};
use tokio::{
    sync::mpsc,
    time::{Instant, timeout_at},
};

/// How long a receipt waits for its batch to fill. At the shortest slots it lasts 300 s.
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

/// Long enough for the next batch to gather while one is being finalized.
pub fn queue() -> (mpsc::Sender<Work>, mpsc::Receiver<Work>) {
    mpsc::channel(BATCH_RECORDS)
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

impl Sender<'_> {
    /// Commits all that comes, in order, and returns the last block that it used. A small version
    /// and its orders share a transaction, so it is stored whole or not at all.
    pub(super) async fn commit_all(&self, mut queue: mpsc::Receiver<Work>) -> Result<Block, Error> {
        let (mut last, mut next) = (self.client.node.finalized().await?, queue.recv().await);
        while let Some(first) = next {
            let (mut batch, deadline) = (Batch::default(), Instant::now() + BATCH_WAIT);
            next = batch.add(first);
            while next.is_none()
                && let Ok(Some(work)) = timeout_at(deadline, queue.recv()).await
            {
                next = batch.add(work);
            }
            last = self.commit(batch).await?;
            if next.is_none() {
                next = queue.recv().await;
            }
        }
        Ok(last)
    }

    /// Makes those of the orders that are not yet made, and then the calls, in one transaction.
    async fn commit(&self, Batch { orders, calls }: Batch) -> Result<Block, Error> {
        let (node, keys, pool, key, term) =
            (&self.client.node, self.keys, self.pool, self.key, self.term);
        let fids: Vec<_> = orders.iter().map(|order| order.fid).collect();
        let mut attempts = 1..;
        loop {
            let best = node.best().await?;
            let statuses = node.statuses(best, (pool, keys.account()), &fids).await?;
            let is_absent = |(_, status): &(_, _)| matches!(status, RecordStatus::Absent { .. });
            let due = orders.iter().zip(statuses).filter(is_absent).map(|(order, _)| order.clone());
            let orders: Vec<Order> = due.collect();
            let order = (!orders.is_empty()).then_some(Call::Records(RecordsCall::Order {
                pool,
                key,
                term,
                orders,
            }));
            let all: Vec<Call> =
                order.into_iter().chain(calls.iter().cloned().map(Call::Versions)).collect();
            if all.is_empty() {
                return Ok(best);
            }
            match node.transact(keys, &Call::all_of(all)).await {
                Err(Error::Refused { name, .. })
                    if name == "AlreadyOrdered" && attempts.next() < Some(MAX_ATTEMPTS) => {}
                outcome => return outcome,
            }
        }
    }
}
