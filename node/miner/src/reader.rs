//! Reading from the pools that this miner watches, with the engine that every client has, and reporting the
//! members that do not answer.

use crate::{Miner, blocking};
use futures::StreamExt;
use serde_json::Value;
use std::{
    collections::BTreeMap,
    sync::{Arc, LazyLock},
    time::{Duration, UNIX_EPOCH},
};
use tacet_core::{
    BlockNumber, Hash, MinerId, PoolId, api,
    profile::{DueRead, Report},
};
use tacet_engine::{
    Host, HostError, Progress, Timer,
    catalogue::LookupError,
    chain::{Block, LightClient, Node, NodeError, Rejection, RpcRefusal, Stale, from_hex, to_hex},
    cost::CostError,
    files::RenewError,
    put::{PlanError, UploadError},
    read::{self, ReadError},
    store::{ContentError, Memory},
};
use tacet_node_api::Submission;
use tacet_wire::{Dialer, MinerError};
use tokio::time::Instant;

/// The fewest blocks from one read to the next, where periods are short.
const MIN_INTERVAL: BlockNumber = 40;

/// In how many blocks a report is offered, as a transaction pool can drop it.
const OFFERS: usize = 3;

pub async fn run(miner: Arc<Miner>) {
    let (mut changes, mut due) = (miner.chain.changes().ready_chunks(1024), None);
    while changes.next().await.is_some() {
        let (Ok(seat), block) = (miner.seat(), miner.chain.finalized()) else { continue };
        if due.is_some_and(|due| block.number < due)
            || miner.chain.is_syncing()
            || seat.is_on_probation()
        {
            continue;
        }
        let (chain, mut seed) = (miner.chain.clone(), Hash::default());
        let period =
            blocking(move || chain.view(block, api::parameters())).await.map(|it| it.audit_period);
        let (Ok(period), Ok(random)) =
            (period, getrandom::fill(&mut seed).and_then(|()| getrandom::u32()))
        else {
            continue;
        };
        // At a time that no miner can foresee.
        let interval = period.max(MIN_INTERVAL);
        let next = block.number.saturating_add(interval).saturating_add(random % interval);
        if due.replace(next).is_none() {
            continue;
        }
        let Some(report) = Box::pin(try_read(&miner, seat.miner, block, seed)).await else {
            continue;
        };
        let mut last = None;
        for _ in 0..OFFERS {
            while last == Some(miner.chain.best()) && changes.next().await.is_some() {}
            let best = *last.insert(miner.chain.best());
            let (payload, signature) = miner.sign_payload(seat.miner, best.number, report.clone());
            miner.submit(Submission::Report(payload, signature)).await;
        }
    }
}

/// Makes a read, and returns what the chain should hear of it.
async fn try_read(
    miner: &Arc<Miner>,
    me: MinerId,
    block: tacet_node_api::Block,
    seed: Hash,
) -> Option<Report> {
    let chain = miner.chain.clone();
    // The first runtime has no reads to ask for.
    let due = blocking(move || chain.view(block, api::pay::due_read(me, seed))).await.ok()??;
    let mut failures = failures_of(miner, due).await?;
    // A member that is a moment late counts as silent, so one read proves little.
    if !failures.is_empty() {
        let again = failures_of(miner, due).await?;
        failures.retain(|member, _| again.contains_key(member));
    }
    for (other, error) in &failures {
        tracing::warn!("Miner {other} did not answer miner {me}'s read, and is reported: {error}");
    }
    let ignored_by = Vec::from_iter(failures.into_keys());
    (due.is_doubted || !ignored_by.is_empty()).then_some(Report::Read {
        pool: due.pool,
        began: block.number,
        ignored_by,
    })
}

/// What went wrong with each member in one read, unless the fault is this node's own.
async fn failures_of(miner: &Arc<Miner>, due: DueRead) -> Option<BTreeMap<MinerId, MinerError>> {
    let failures = match read::try_record(&Reader(miner.clone()), due.pool, due.record).await {
        Ok(failures) | Err(Failure::Read(ReadError::Unreadable { failures, .. })) => failures.0,
        Err(Failure::Read(ReadError::WrongBytes { miner, .. })) => {
            [(miner, MinerError::WrongReply)].into()
        }
        Err(error) => {
            tracing::debug!("a read from pool {} was not made: {error}", due.pool);
            return None;
        }
    };
    let has_dialled = !failures.values().any(|error| matches!(error, MinerError::Private(_)));
    has_dialled.then_some(failures)
}

/// The engine's host in a node. It asks that node's own state, and keeps nothing.
struct Reader(Arc<Miner>);

/// Why a read failed.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("{0}")]
    Other(String),
}

macro_rules! other_failures {
    ($($error:ty),*) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self::Other(error.to_string())
            }
        }
    )*};
}

other_failures!(
    NodeError,
    Rejection,
    LookupError,
    ContentError,
    PlanError,
    UploadError,
    RenewError,
    CostError
);

impl HostError for Failure {}

impl Node for Reader {
    type Error = Failure;
    type Timer = Self;

    fn genesis(&self) -> &Hash {
        &self.0.genesis
    }

    fn light_client(&self) -> Option<&LightClient> {
        None
    }

    async fn finalized(&self) -> Result<Block, Failure> {
        let tacet_node_api::Block { hash, number } = self.0.chain.finalized();
        Ok(Block { hash, number })
    }

    /// A read asks for nothing else than `state_call`.
    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Failure> {
        let text = |at: usize| params[at].as_str().unwrap_or_default();
        let hash = from_hex(text(2))?.try_into().ok().filter(|_| method == "state_call");
        let block = hash.and_then(|hash| self.0.chain.find(hash));
        let block =
            block.ok_or_else(|| Failure::Other(format!("this node cannot answer {method}")))?;
        let (chain, name, args) = (self.0.chain.clone(), text(0).to_owned(), from_hex(text(1))?);
        let answer = blocking(move || chain.call(block, &name, &args)).await;
        Ok(Ok(to_hex(&answer.map_err(|error| Failure::Other(error.0))?).into()))
    }

    fn wall_clock(&self) -> Duration {
        UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    async fn recall(&self, _: &str) -> Option<Vec<u8>> {
        None
    }

    fn remember(&self, _: &str, _: &[u8]) {}

    fn report_stale(&self, _: Stale) {}
}

impl Host for Reader {
    type Miners = Dialer;
    type Store = Memory<Failure>;

    fn miners(&self) -> &Dialer {
        self.0.chain.dialer()
    }

    fn store(&self) -> Self::Store {
        Memory::default()
    }

    /// The node keeps its dialer up to date.
    async fn locate_miners(&self, _: Block) -> Result<(), Failure> {
        Ok(())
    }

    async fn cached(&self, _: PoolId, _: &str) -> Option<Vec<u8>> {
        None
    }

    fn cache(&self, _: PoolId, _: &str, _: &[u8]) {}

    async fn compute<T: Send + 'static>(
        work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        blocking(work).await
    }

    fn report(&self, _: Progress) {}
}

impl Timer for Reader {
    fn now() -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }

    async fn sleep(time: Duration) {
        tokio::time::sleep(time).await;
    }
}
