//! Carrying out pin requests, one at a time.

use super::{
    requests::{Request, Retry, State},
    upstream::Unavailable,
};
use crate::{Account, App, pins::PinRequests};
use std::{sync::Arc, time::Duration};
use tacet_common::to_stderr;
use tacet_sdk::{Error, IpfsError, Keys, Pin};
use tokio::time::{Instant, timeout_at};

const RETRY_PAUSE: Duration = Duration::from_secs(5);

/// How often a request is tried while its gateway or its pool fails. The pauses double, and come to
/// about 40 minutes.
const MAX_TRIES: u32 = 10;

/// Without it, a `Retry-After` of zero would use up every try at once.
const MIN_PAUSE: Duration = Duration::from_secs(1);

/// The longest `Retry-After` that is heeded.
const MAX_PAUSE: Duration = Duration::from_secs(3600);

struct Worker<'a> {
    app: &'a App,
    keys: &'a Keys,
    pin_requests: &'a PinRequests,
}

/// It ends only if there is no account.
pub async fn work(app: Arc<App>) {
    let Some(Account { keys, pin_requests }) = &app.account else { return };
    let worker = Worker { app: &app, keys, pin_requests };
    loop {
        match worker.next_task().await {
            Ok(true) => {}
            Ok(false) => {
                let queued =
                    pin_requests.all().into_iter().filter(|one| one.state == State::Queued);
                let next = queued.filter_map(|one| Some(one.retry?.not_before)).min();
                let _ = timeout_at(
                    next.unwrap_or(Instant::now() + MAX_PAUSE),
                    pin_requests.changed.notified(),
                )
                .await;
            }
            Err(error) => {
                to_stderr(format_args!("warning: a pin request will be tried again: {error}"));
                tokio::time::sleep(RETRY_PAUSE).await;
            }
        }
    }
}

impl Worker<'_> {
    /// Carries out one request or removal, and returns whether there was any.
    async fn next_task(&self) -> Result<bool, Error> {
        let (requests, all) = (self.pin_requests, self.pin_requests.all());
        // Pinning comes before removals, since a request may need blocks of a pin that is to go.
        let is_due =
            |one: &Request| one.retry.as_ref().is_none_or(|it| it.not_before <= Instant::now());
        if let Some(request) = all.iter().find(|one| one.state == State::Queued && is_due(one)) {
            return self.carry_out(request).await.map(|()| true);
        }
        for request in &all {
            let successor =
                |id: &str| all.iter().find(|other| other.id == id).map(|other| &other.state);
            match &request.state {
                State::Removed => self.release(request, &all).await?,
                State::Replaced(by) => match successor(by) {
                    // The replacement has failed, so the old content stays pinned.
                    Some(State::Failed(_)) => requests.forget(request)?,
                    Some(State::Pinned) | None => self.release(request, &all).await?,
                    Some(_) => continue,
                },
                _ => continue,
            }
            return Ok(true);
        }
        Ok(false)
    }

    async fn carry_out(&self, request: &Request) -> Result<(), Error> {
        // A client may remove the request meanwhile, and that must not be overwritten.
        let advance = |next: State| {
            self.pin_requests.change(&request.id, |now| now.is_live().then_some(next))
        };
        match self.pin(request, || advance(State::Pinning)).await {
            Ok(true) => advance(State::Pinned),
            Ok(false) => advance(State::Waiting),
            Err(
                error @ (Error::NodeDown { .. }
                | Error::NodeBehind { .. }
                | Error::ChainStalled(_)
                | Error::PoolStalled(..)),
            ) => advance(State::Queued).and(Err(error)),
            Err(error) => {
                let failures = request.retry.as_ref().map_or(0, |it| it.failures) + 1;
                let Some(asked) = may_pass(&error).filter(|_| failures < MAX_TRIES) else {
                    return advance(State::Failed(error.to_string()));
                };
                let pause = asked
                    .unwrap_or(RETRY_PAUSE * (1 << (failures - 1)))
                    .clamp(MIN_PAUSE, MAX_PAUSE);
                let cause = format!("It will be tried again: {error}");
                self.pin_requests.postpone(
                    request,
                    Retry { failures, not_before: Instant::now() + pause, cause },
                );
                advance(State::Queued)
            }
        }
    }

    /// Takes the blocks from another pin or from the user's gateway. False if there is neither.
    async fn pin(
        &self,
        request: &Request,
        begin: impl Fn() -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let (client, keys, cid, options) =
            (&self.app.client, self.keys, request.pin.given(), self.app.settings.pin_options);
        if client.is_pinned(keys, &cid).await? {
            client.lengthen(keys, &Pin::name_of(&cid)?, options.keep).await?;
            return Ok(true);
        }
        if let Some(dag) = self.app.dag_with(&cid).await? {
            begin()?;
            client.pin(keys, dag, cid, options).await?;
        } else if let Some(upstream) = &self.app.settings.upstream {
            begin()?;
            client
                .import_car(keys, upstream.car_of(&cid, client).await?, Some(cid), options)
                .await?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Unpins its content, unless another request is for the same.
    async fn release(&self, request: &Request, all: &[Request]) -> Result<(), Error> {
        let root = request.pin.root();
        if !all.iter().any(|other| other.id != request.id && other.pin.root() == root) {
            match self.app.client.remove(self.keys, &Pin::name_of(&root)?).await {
                Ok(_) | Err(Error::UnknownName(_)) => {}
                Err(error) => return Err(error),
            }
        }
        self.pin_requests.forget(request)
    }
}

/// Whether another try may succeed, and if so how long the gateway has asked to be left alone.
fn may_pass(error: &Error) -> Option<Option<Duration>> {
    match error {
        Error::Io { source, .. } | Error::Ipfs(IpfsError::Io(source)) => {
            match source.get_ref().and_then(|cause| cause.downcast_ref()) {
                Some(&Unavailable { is_final: true, .. }) => None,
                Some(&Unavailable { retry_after, .. }) => Some(retry_after),
                None => Some(None),
            }
        }
        // A gateway that fails in mid-reply can only stop.
        Error::Ipfs(IpfsError::Truncated { .. } | IpfsError::MissingBlock { .. })
        | Error::NoQuorum { .. }
        | Error::PoolSuspended(_)
        | Error::NotReady(_)
        | Error::OutcomeUnknown { .. }
        | Error::Unreadable { .. } => Some(None),
        _ => None,
    }
}
