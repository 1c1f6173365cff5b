//! Carrying out pin requests, one at a time.

use super::requests::{Request, State};
use crate::{output, serve::App};
use std::{convert::Infallible, sync::Arc, time::Duration};
use tacet_sdk::{Error, Pin};

const RETRY_PAUSE: Duration = Duration::from_secs(5);

pub async fn work(app: Arc<App>) -> Infallible {
    loop {
        match app.next_task().await {
            Ok(true) => {}
            Ok(false) => app.pins.requests.changed.notified().await,
            Err(error) => {
                output::to_stderr(format_args!(
                    "warning: a pin request will be tried again: {error}"
                ));
                tokio::time::sleep(RETRY_PAUSE).await;
            }
        }
    }
}

impl App {
    /// Whether there was one.
    async fn next_task(&self) -> Result<bool, Error> {
        let (requests, all) = (&self.pins.requests, self.pins.requests.all());
        // Before any removal, since it may take its blocks from a pin that has been deleted since.
        if let Some(request) = all.iter().find(|one| one.state == State::Queued) {
            return self.carry_out(request).await.map(|()| true);
        }
        for request in &all {
            let successor =
                |id: &str| all.iter().find(|other| other.id == id).map(|other| &other.state);
            match &request.state {
                State::Removed => self.release(request, &all).await?,
                State::Replaced(by) => match successor(by) {
                    // The old content is all there is then, so it stays pinned.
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
        // It may be removed at any time, and then stays so.
        let advance = |next: State| {
            self.pins.requests.change(&request.id, |now| now.is_live().then_some(next))
        };
        match self.pin(request, || advance(State::Pinning)).await {
            Ok(true) => advance(State::Pinned),
            Ok(false) => advance(State::Waiting),
            Err(
                error @ (Error::NodeDown { .. } | Error::ChainStalled(_) | Error::PoolStalled(..)),
            ) => advance(State::Queued).and(Err(error)),
            Err(error) => advance(State::Failed(error.to_string())),
        }
    }

    /// Takes the blocks from another pin or from the user's gateway. Whether either has them.
    async fn pin(
        &self,
        request: &Request,
        begin: impl Fn() -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let (client, keys, cid, options) =
            (&self.client, &self.keys, request.pin.given(), self.pins.options);
        if client.is_pinned(keys, &cid).await? {
            return Ok(true);
        }
        if let Some(dag) = self.dag_with(&cid).await? {
            begin()?;
            client.pin(keys, dag, cid, options).await?;
        } else if let Some(upstream) = &self.pins.upstream {
            begin()?;
            client.import_car(keys, upstream.car_of(&cid).await?, Some(cid), options).await?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Unpins its content, unless another request is for the same.
    async fn release(&self, request: &Request, all: &[Request]) -> Result<(), Error> {
        let root = request.pin.root();
        if !all.iter().any(|other| other.id != request.id && other.pin.root() == root) {
            match self.client.remove(&self.keys, &Pin::name_of(&root)?).await {
                Ok(_) | Err(Error::UnknownName(_)) => {}
                Err(error) => return Err(error),
            }
        }
        self.pins.requests.forget(request)
    }
}
