//! Turning receipts into orders on chain.

use super::sending::Sender;
use crate::{
    Error,
    chain::{Block, Call, RecordsCall},
};
use std::time::Duration;
use tacet_core::{Order, RecordStatus, limits::MAX_ORDER_RECORDS};
use tokio::{
    sync::mpsc,
    time::{Instant, timeout_at},
};

/// How long a receipt waits for its batch to fill. At the shortest slots it lasts 300 s.
const BATCH_WAIT: Duration = Duration::from_secs(120);

/// How often an order is made again when another put of the same bytes got in first.
const MAX_ATTEMPTS: usize = 8;

impl Sender<'_> {
    /// Orders receipts as they come, a batch at a time, and returns the last batch unordered.
    /// That one goes with the file's name, so that a small file is stored whole or not at all.
    pub(super) async fn order_full_batches(
        &self,
        mut receipts: mpsc::Receiver<Order>,
    ) -> Result<Vec<Order>, Error> {
        while let Some(first) = receipts.recv().await {
            let (mut batch, deadline) = (vec![first], Instant::now() + BATCH_WAIT);
            while batch.len() < MAX_ORDER_RECORDS as usize {
                match timeout_at(deadline, receipts.recv()).await {
                    Ok(Some(order)) => batch.push(order),
                    Ok(None) => return Ok(batch),
                    Err(_) => break,
                }
            }
            self.order(batch, None).await?;
        }
        Ok(Vec::new())
    }

    /// Makes those of `orders` that are not yet made, and `then`, in one transaction.
    pub(super) async fn order(
        &self,
        orders: Vec<Order>,
        then: Option<Call>,
    ) -> Result<Block, Error> {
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
            let calls: Vec<Call> = order.into_iter().chain(then.clone()).collect();
            if calls.is_empty() {
                return Ok(best);
            }
            match node.transact(keys, &Call::all_of(calls)).await {
                Err(Error::Refused { name, .. })
                    if name == "AlreadyOrdered" && attempts.next() < Some(MAX_ATTEMPTS) => {}
                outcome => return outcome,
            }
        }
    }
}
