//! The subscription to what happens to an account's records and files.

use crate::{
    error::Error,
    json::{AccountParam, Json},
    runtime::State,
};
use futures::StreamExt;
use jsonrpsee::{
    PendingSubscriptionSink, SubscriptionMessage,
    core::{SubscriptionResult, async_trait},
    proc_macros::rpc,
    types::ErrorObjectOwned,
};
use serde_json::{Value, json};
use std::sync::Arc;
use tacet_core::{Account, BlockNumber, StorageEvent, api, fault::FaultEvent};
use tacet_node_api::{Block, Chain};
use tokio::sync::broadcast;

/// How many blocks with events a subscriber may fall behind by.
const MAX_LAG: usize = 256;

#[rpc(server, namespace = "tacet")]
pub trait Events {
    #[subscription(name = "subscribeEvents" => "events", unsubscribe = "unsubscribeEvents", item = Value)]
    async fn subscribe_events(
        &self,
        owner: AccountParam,
        with_faults: Option<bool>,
    ) -> SubscriptionResult;
}

/// A finalized block and its events.
type BlockEvents = Result<Arc<(Block, Vec<(Account, StorageEvent)>, Vec<FaultEvent>)>, Error>;

/// Reads each finalized block once, however many subscribers there are.
pub struct Feed {
    chain: Arc<dyn Chain>,
    updates: broadcast::Sender<BlockEvents>,
}

impl Feed {
    pub fn start(chain: Arc<dyn Chain>) -> (Self, impl Future<Output = ()> + Send + 'static) {
        let updates = broadcast::Sender::new(MAX_LAG);
        (Self { chain: chain.clone(), updates: updates.clone() }, Self { chain, updates }.run())
    }

    async fn run(self) {
        let (mut changes, mut last) = (self.chain.changes(), self.chain.finalized().number);
        while changes.next().await.is_some() {
            let finalized = self.chain.finalized().number;
            for number in (last + 1..=finalized).take_while(|_| self.updates.receiver_count() > 0) {
                let chain = self.chain.clone();
                let update = tokio::task::spawn_blocking(move || read(chain, number)).await;
                let update = update.unwrap_or(Err(Error::Busy));
                if !update.as_ref().is_ok_and(|update| update.1.is_empty() && update.2.is_empty()) {
                    // This fails only if the last subscriber has just left.
                    let _ = self.updates.send(update);
                }
            }
            last = finalized;
        }
    }
}

fn read(chain: Arc<dyn Chain>, number: BlockNumber) -> BlockEvents {
    let block = chain.block(number).ok_or(Error::UnknownBlock)?;
    let state = State { chain, block };
    let events = state.view(api::storage_events())?;
    let faults = match state.view(api::faults::fault_events()) {
        Err(_) if lacks_faults(&state) => Vec::new(),
        faults => faults?,
    };
    Ok(Arc::new((block, events, faults)))
}

/// Whether the runtime is the first one, whose version does not list `TacetFaultsApi`.
fn lacks_faults(state: &State) -> bool {
    let Ok(version) = state.chain.call(state.block, "Core_version", &[]) else { return false };
    let id = u64::from_str_radix(&api::faults::ID[2..], 16).map(u64::to_be_bytes);
    id.is_ok_and(|id| !version.windows(id.len()).any(|bytes| bytes == id))
}

/// What `subscriber` is told of a fault. A suspension names no owner, so every subscriber hears of it.
fn fault_json(event: FaultEvent, subscriber: Account) -> Option<Value> {
    Some(match event {
        FaultEvent::Suspended(pool, miner) => {
            json!({ "event": "suspended", "pool": pool.0, "miner": miner.0 })
        }
        FaultEvent::Reinstated(pool, miner) => {
            json!({ "event": "reinstated", "pool": pool.0, "miner": miner.0 })
        }
        FaultEvent::DeclaredLost(pool, miner, owner, fid, paid) if owner == subscriber => json!({
            "event": "declaredLost", "pool": pool.0, "miner": miner.0, "fid": fid,
            "compensation": paid.to_string(),
        }),
        FaultEvent::DeclaredFound(pool, miner, owner, fid) if owner == subscriber => json!({
            "event": "declaredFound", "pool": pool.0, "miner": miner.0, "fid": fid,
        }),
        FaultEvent::DeclaredLost(..) | FaultEvent::DeclaredFound(..) => return None,
    })
}

#[async_trait]
impl EventsServer for Feed {
    async fn subscribe_events(
        &self,
        pending: PendingSubscriptionSink,
        AccountParam(owner): AccountParam,
        with_faults: Option<bool>,
    ) -> SubscriptionResult {
        let (mut feed, mut seen) = (self.updates.subscribe(), self.chain.finalized().number);
        let sink = pending.accept().await?;
        loop {
            let update = tokio::select! {
                () = sink.closed() => return Ok(()),
                update = feed.recv() => update.unwrap_or(Err(Error::Lagged(seen))),
            };
            let (block, events, faults) = match &update {
                Ok(update) => &**update,
                // The subscription ends here, since going on would silently skip events.
                Err(error) => {
                    let last = json!({ "error": ErrorObjectOwned::from(error.clone()) });
                    return Ok(sink.send(SubscriptionMessage::from_json(&last)?).await?);
                }
            };
            seen = block.number;
            let own = events.iter().filter(|(account, _)| *account == owner);
            let own: Vec<Value> = own.map(|(_, event)| event.json()).collect();
            // Faults are sent only on request, since an older subscriber knows none of them.
            let faults: &[FaultEvent] = if with_faults == Some(true) { faults } else { &[] };
            let faults = Vec::from_iter(faults.iter().filter_map(|&it| fault_json(it, owner)));
            if !own.is_empty() || !faults.is_empty() {
                let mut message = json!({ "block": block.json(), "events": own });
                if with_faults == Some(true) {
                    message["faults"] = faults.into();
                }
                sink.send(SubscriptionMessage::from_json(&message)?).await?;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fake;
    use std::time::Duration;
    use tacet_core::{Fid, MinerId, PoolId};
    use tokio::time::timeout;

    #[tokio::test]
    async fn faults_reach_only_those_who_ask_and_losses_only_their_owners() {
        let (pool, miner, fid) = (PoolId(1), MinerId(2), Fid::of(b""));
        let lost = |owner| FaultEvent::DeclaredLost(pool, miner, Account([owner; 32]), fid, 5);
        let faults = vec![FaultEvent::Suspended(pool, miner), lost(0), lost(1)];
        let ordered = vec![(Account([0; 32]), StorageEvent::Ordered(pool, fid))];
        let shown = json!([
            { "event": "suspended", "pool": 1, "miner": 2 },
            { "event": "declaredLost", "pool": 1, "miner": 2, "fid": fid, "compensation": "5" },
        ]);
        let owner = format!("0x{}", "0".repeat(64));
        for (params, events, expected) in
            [(json!([owner]), 1, None), (json!([owner, true]), 0, Some(&shown))]
        {
            let request = json!({ "jsonrpc": "2.0", "id": 1, "method": "tacet_subscribeEvents", "params": params });
            let (feed, _) = Feed::start(fake::chain());
            let (updates, module) = (feed.updates.clone(), feed.into_rpc());
            let (_, mut messages) = module.raw_json_request(&request.to_string(), 1).await.unwrap();
            assert!(updates.send(Ok(Arc::new((fake::BLOCK, vec![], faults.clone())))).is_ok());
            assert!(updates.send(Ok(Arc::new((fake::BLOCK, ordered.clone(), vec![])))).is_ok());
            let first: Value = serde_json::from_str(&messages.recv().await.unwrap()).unwrap();
            let first = &first["params"]["result"];
            assert_eq!(
                (first["events"].as_array().unwrap().len(), first.get("faults")),
                (events, expected)
            );
        }
    }

    #[tokio::test]
    async fn a_subscriber_that_falls_too_far_behind_is_told_and_dropped() {
        let owner = format!("0x{}", "0".repeat(64));
        let request = json!({ "jsonrpc": "2.0", "id": 1, "method": "tacet_subscribeEvents", "params": [owner] });
        let events = vec![(Account([0; 32]), StorageEvent::Ordered(PoolId(0), Fid::of(b"")))];
        for (behind, count, code) in [(256, 256, Value::Null), (257, 1, json!(9009))] {
            let (feed, _) = Feed::start(fake::chain());
            let (updates, module) = (feed.updates.clone(), feed.into_rpc());
            let (_, mut messages) = module.raw_json_request(&request.to_string(), 1).await.unwrap();
            // The subscription shares this thread, so it reads none of these meanwhile.
            for _ in 0..behind {
                assert!(updates.send(Ok(Arc::new((fake::BLOCK, events.clone(), vec![])))).is_ok());
            }
            let mut got = Vec::new();
            while let Ok(Some(message)) = timeout(Duration::from_secs(1), messages.recv()).await {
                got.push(serde_json::from_str::<Value>(&message).unwrap());
            }
            assert_eq!((got.len(), &got[0]["params"]["result"]["error"]["code"]), (count, &code));
        }
    }
}
