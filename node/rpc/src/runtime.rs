//! Calls into the runtime, so few at a time that a flood of them leaves room for blocks and audits.

use crate::error::Error;
use codec::DecodeAll;
use sp_core::H256;
use std::sync::Arc;
use tacet_core::api::View;
use tacet_node_api::{Block, Chain};
use tokio::sync::Semaphore;

/// How many requests run at one time.
const MAX_RUNNING: usize = 1;

/// How many may run or wait. More are refused as busy.
const MAX_ADMITTED: usize = 256;

#[derive(Clone)]
pub struct Runtime {
    chain: Arc<dyn Chain>,
    admitted: Arc<Semaphore>,
    running: Arc<Semaphore>,
}

/// The chain as of one block.
pub struct State {
    pub chain: Arc<dyn Chain>,
    pub block: Block,
}

impl State {
    pub fn view<T: DecodeAll>(&self, view: View<T>) -> Result<T, Error> {
        let answer = self.chain.view(self.block, view);
        answer.map_err(|error| Error::Unreadable(self.block.number, error.0))
    }
}

impl Runtime {
    pub fn new(chain: Arc<dyn Chain>) -> Self {
        let [admitted, running] = [MAX_ADMITTED, MAX_RUNNING].map(Semaphore::new).map(Arc::new);
        Self { chain, admitted, running }
    }

    pub fn dialer(&self) -> &tacet_wire::Dialer {
        self.chain.dialer()
    }

    /// Does `work` on the state after block `at`, which is by default the last finalized one.
    pub async fn read<T: Send + 'static>(
        &self,
        at: Option<H256>,
        work: impl FnOnce(&State) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let admitted = self.admitted.clone().try_acquire_owned().map_err(|_| Error::Busy)?;
        let running = self.running.clone().acquire_owned().await.map_err(|_| Error::Busy)?;
        let chain = self.chain.clone();
        let task = tokio::task::spawn_blocking(move || {
            // The thread holds the permits, because it goes on even if the caller hangs up.
            let _places = (admitted, running);
            let block = match at {
                Some(hash) => chain.find(hash.0).ok_or(Error::UnknownBlock)?,
                None => chain.finalized(),
            };
            work(&State { chain, block })
        });
        task.await.map_err(|_| Error::Busy)?
    }
}
