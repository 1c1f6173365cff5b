//! What `tacet-engine` runs on here: whatever JavaScript answers, and memory.

use crate::{
    Failure,
    bridge::{self, ask, tell},
    messages::{Notice, Question},
    relay::Relayed,
};
use alloc::{format, string::ToString, sync::Arc, vec::Vec};
use core::{fmt::Display, time::Duration};
use serde::de::DeserializeOwned;
use serde_json::Value;
use tacet_core::{Hash, PoolId};
use tacet_engine::{
    Host, Progress, Timer,
    chain::{Block, LightClient, Node, NodeError, RpcRefusal, Stale},
    read::Exposure,
    store::Memory,
};

#[derive(Clone)]
pub struct Js {
    pub genesis: Hash,
    pub light: Option<Arc<LightClient>>,
    /// The time since 1970 at which the timer was at zero.
    pub epoch: Duration,
}

/// The answer to a question that is answered in JSON.
pub async fn ask_json<T: DeserializeOwned>(
    question: &Question<'_>,
    bytes: &[u8],
) -> Result<T, Failure> {
    Ok(serde_json::from_slice(&ask(question, bytes).await?).map_err(NodeError::bad_reply)?)
}

fn warn(message: impl Display) {
    tell(&Notice::Warning { message: &message.to_string() }, &[]);
}

impl Node for Js {
    type Error = Failure;
    type Timer = Self;

    fn genesis(&self) -> &Hash {
        &self.genesis
    }

    fn light_client(&self) -> Option<&LightClient> {
        self.light.as_deref()
    }

    fn wall_clock(&self) -> Duration {
        self.epoch + bridge::now()
    }

    async fn recall(&self, key: &str) -> Option<Vec<u8>> {
        ask(&Question::Cached { key }, &[]).await.ok()
    }

    fn remember(&self, key: &str, bytes: &[u8]) {
        tell(&Notice::Cache { key }, bytes);
    }

    fn report_stale(&self, stale: Stale) {
        warn(format_args!("{stale}, so what follows may be out of date"));
    }

    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Failure> {
        ask_json(&Question::Request { method, params }, &[]).await
    }
}

impl Host for Js {
    type Miners = Relayed;
    type Store = Memory<Failure>;

    fn miners(&self) -> &Relayed {
        &Relayed
    }

    fn store(&self) -> Self::Store {
        Memory::default()
    }

    /// The node that relays finds them itself.
    async fn locate_miners(&self, _: Block) -> Result<(), Failure> {
        Ok(())
    }

    async fn cached(&self, pool: PoolId, name: &str) -> Option<Vec<u8>> {
        self.recall(&format!("{pool}/{name}")).await
    }

    fn cache(&self, pool: PoolId, name: &str, bytes: &[u8]) {
        self.remember(&format!("{pool}/{name}"), bytes);
    }

    async fn compute<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
        work()
    }

    fn point_out_exposure(&self, exposure: Exposure) {
        warn(exposure);
    }

    fn point_out_cut_term(&self, pool: PoolId, longest: Duration) {
        let days = longest.as_secs() / 86_400;
        warn(format_args!("pool {pool} takes terms of {days} days at most, so no more is prepaid"));
    }

    fn point_out_dominated(&self, pool: PoolId) {
        warn(format_args!(
            "one operator has over a third of the seats of pool {pool}, so it is no safer than a solo one"
        ));
    }

    fn report(&self, progress: Progress) {
        let (stage, done, total) = match progress {
            Progress::Syncing => ("syncing", 0, 0),
            Progress::Receiving { done, total } => ("receiving", done, total),
            Progress::Sending { done, total } => ("sending", done, total),
            Progress::Finalizing => ("finalizing", 0, 0),
            _ => return,
        };
        tell(&Notice::Progress { stage, done, total }, &[]);
    }
}

impl Timer for Js {
    fn now() -> Duration {
        bridge::now()
    }

    async fn sleep(time: Duration) {
        let millis = time.as_millis().try_into().unwrap_or(u64::MAX);
        // A timer cannot fail.
        let _ = ask(&Question::Sleep { millis }, &[]).await;
    }
}
