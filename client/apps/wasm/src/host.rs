//! What `tacet-engine` runs on here: whatever JavaScript answers, and memory.

use crate::{
    Failure,
    bridge::{self, ask, tell},
    messages::{Notice, Question, Stage},
    relay::Relayed,
};
use alloc::{format, vec::Vec};
use codec::DecodeAll;
use core::time::Duration;
use tacet_core::{BlockNumber, Hash, PoolId, api::View};
use tacet_engine::{Chain, Host, Scratch, Timer};

pub struct Js {
    pub genesis: Hash,
}

impl Js {
    pub async fn best(&self) -> Result<(Hash, BlockNumber), Failure> {
        decoded(&Question::Best).await
    }
}

/// The answer to a question that has no bytes.
async fn decoded<T: DecodeAll>(question: &Question<'_>) -> Result<T, Failure> {
    T::decode_all(&mut &ask(question, &[]).await?[..]).map_err(Failure::bad_node)
}

pub fn report(stage: Stage, done: u64, total: u64) {
    tell(&Notice::Progress { stage, done, total }, &[]);
}

impl Host for Js {
    type Error = Failure;
    type Chain = Self;
    type Miners = Relayed;
    type Timer = Self;
    type Scratch = Memory;

    fn chain(&self) -> &Self {
        self
    }

    fn miners(&self) -> &Relayed {
        &Relayed
    }

    fn scratch(&self) -> Result<Memory, Failure> {
        Ok(Memory(Vec::new()))
    }

    async fn cached(&self, pool: PoolId, name: &str) -> Option<Vec<u8>> {
        ask(&Question::Cached { key: &format!("{pool}/{name}") }, &[]).await.ok()
    }

    async fn cache(&self, pool: PoolId, name: &str, bytes: Vec<u8>) {
        tell(&Notice::Cache { key: &format!("{pool}/{name}") }, &bytes);
    }

    async fn compute<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
        work()
    }

    fn report_syncing(&self) {
        report(Stage::Syncing, 0, 0);
    }

    fn report_received(&self, done: u64, total: u64) {
        report(Stage::Receiving, done, total);
    }
}

impl Chain for Js {
    type Error = Failure;
    type Block = Hash;

    fn genesis(&self) -> &Hash {
        &self.genesis
    }

    async fn finalized(&self) -> Result<Hash, Failure> {
        decoded(&Question::Finalized).await
    }

    async fn view<T: DecodeAll>(&self, at: Hash, view: View<T>) -> Result<T, Failure> {
        let answer = ask(&Question::View { method: view.method, at }, &view.args).await?;
        view.decode(&answer).map_err(|error| Failure::bad_node(format!("{}: {error}", view.method)))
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

pub struct Memory(Vec<u8>);

impl Scratch for Memory {
    type Error = Failure;

    fn write_at(&mut self, start: u64, bytes: &[u8]) -> Result<(), Failure> {
        self.0.truncate(start.try_into().map_err(|_| Failure::too_large())?);
        self.0.try_reserve(bytes.len()).map_err(|_| Failure::too_large())?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    fn read_at(&self, start: u64, len: usize) -> Result<Vec<u8>, Failure> {
        let bytes = usize::try_from(start).ok().and_then(|start| self.0.get(start..)?.get(..len));
        bytes.map(Vec::from).ok_or_else(Failure::too_large)
    }
}
