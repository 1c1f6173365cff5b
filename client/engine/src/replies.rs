//! Waiting for a pool's members: for as long as it takes until enough have replied, and then for a
//! grace.

use crate::Timer;
use alloc::{collections::BTreeMap, vec::Vec};
use core::{fmt, marker::PhantomData, pin::pin, time::Duration};
use futures_util::{
    StreamExt,
    future::{Either, select},
    stream::FuturesUnordered,
};
use tacet_core::{MinerId, signed::Signature};
use tacet_wire::{MinerError, Refusal};

/// Once enough of a pool's members have replied, the others get this long.
pub(crate) const GRACE: Duration = Duration::from_secs(2);

/// What went wrong with each miner that failed. It prints one to a line.
#[derive(Clone, Debug, Default)]
pub struct MinerFailures(pub BTreeMap<MinerId, MinerError>);

impl MinerFailures {
    /// The miners whose replies came and were wrong.
    pub fn liars(&self) -> Vec<MinerId> {
        self.miners(|error| *error == MinerError::WrongReply)
    }

    /// The miners that refused, or whose replies did not come in time.
    pub fn silent(&self) -> Vec<MinerId> {
        self.miners(|error| *error != MinerError::WrongReply)
    }

    /// The miners that failed in some way.
    pub fn miners(&self, whose: impl Fn(&MinerError) -> bool) -> Vec<MinerId> {
        self.0.iter().filter(|(_, error)| whose(error)).map(|(&miner, _)| miner).collect()
    }

    /// Whether some miner gave one of these refusals.
    pub fn any_refused(&self, refusals: &[Refusal]) -> bool {
        self.0.values().any(|error| matches!(error, MinerError::Refused(r) if refusals.contains(r)))
    }
}

impl fmt::Display for MinerFailures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(miner, error)| write!(f, "\n  miner {miner}  {error}"))
    }
}

/// Makes all `requests` at once, and adds what they give to `receipts`. Members that are still busy
/// a grace after the quorum is reached have failed.
pub(crate) async fn gather_receipts<C: Timer>(
    requests: Vec<(MinerId, impl Future<Output = Result<Signature, MinerError>>)>,
    quorum: usize,
    receipts: &mut BTreeMap<MinerId, Signature>,
) -> MinerFailures {
    let late = requests.iter().map(|&(miner, _)| (miner, MinerError::TimedOut(GRACE)));
    let mut failures = MinerFailures(late.collect());
    let mut replies =
        Replies::<C, _>::new(requests.into_iter().map(|(miner, reply)| named(miner, reply)));
    while let Some((miner, reply)) = replies.next().await {
        match reply {
            Ok(signature) => {
                receipts.insert(miner, signature);
                failures.0.remove(&miner);
            }
            Err(error) => drop(failures.0.insert(miner, error)),
        }
        if receipts.len() >= quorum {
            replies.start_grace();
        }
    }
    failures
}

async fn named<Reply: Future>(miner: MinerId, reply: Reply) -> (MinerId, Reply::Output) {
    (miner, reply.await)
}

/// What `work` gives, unless the clock reaches `deadline` first.
pub(crate) async fn until<C: Timer, T>(
    deadline: Duration,
    work: impl Future<Output = T>,
) -> Option<T> {
    match select(pin!(work), pin!(C::sleep(deadline.saturating_sub(C::now())))).await {
        Either::Left((outcome, _)) => Some(outcome),
        Either::Right(_) => None,
    }
}

/// Requests to several members, whose replies are taken as they come.
pub(crate) struct Replies<C, Reply> {
    waiting: FuturesUnordered<Reply>,
    deadline: Option<Duration>,
    clock: PhantomData<fn() -> C>,
}

impl<C: Timer, Reply: Future> Replies<C, Reply> {
    /// Starts all the requests at the first call of [`Self::next`].
    pub fn new(requests: impl Iterator<Item = Reply>) -> Self {
        Self { waiting: requests.collect(), deadline: None, clock: PhantomData }
    }

    /// The next reply, unless all have come or the grace is over.
    pub async fn next(&mut self) -> Option<Reply::Output> {
        let Some(deadline) = self.deadline else { return self.waiting.next().await };
        until::<C, _>(deadline, self.waiting.next()).await.flatten()
    }

    /// Gives those that are still awaited a [`GRACE`], counted from the first call.
    pub fn start_grace(&mut self) {
        self.deadline.get_or_insert_with(|| C::now() + GRACE);
    }
}
