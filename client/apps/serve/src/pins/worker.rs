//! Carrying out pin requests, one at a time.

use super::requests::{Request, State};
use crate::App;
use std::{convert::Infallible, sync::Arc, time::Duration};
use tacet_common::to_stderr;
use tacet_sdk::{Error, Pin};

const RETRY_PAUSE: Duration = Duration::from_secs(5);

pub async fn work(app: Arc<App>) -> Infallible {
    loop {
        match app.next_task().await {
            Ok(true) => {}
            Ok(false) => app.pin_requests.changed.notified().await,
            Err(error) => {
                to_stderr(format_args!("warning: a pin request will be tried again: {error}"));
                tokio::time::sleep(RETRY_PAUSE).await;
            }
        }
    }
}

impl App {
    /// Carries out one request or removal, and returns whether there was any.
    async fn next_task(&self) -> Result<bool, Error> {
        let (requests, all) = (&self.pin_requests, self.pin_requests.all());
        // Pinning comes before removals, since a request may need blocks of a pin that is to go.
        if let Some(request) = all.iter().find(|one| one.state == State::Queued) {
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
                error @ (Error::NodeDown { .. } | Error::ChainStalled(_) | Error::PoolStalled(..)),
            ) => advance(State::Queued).and(Err(error)),
            Err(error) => advance(State::Failed(error.to_string())),
        }
    }

    /// Takes the blocks from another pin or from the user's gateway. False if there is neither.
    async fn pin(
        &self,
        request: &Request,
        begin: impl Fn() -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let (client, keys, cid, options) =
            (&self.client, &self.keys, request.pin.given(), self.settings.pin_options);
        if client.is_pinned(keys, &cid).await? {
            return Ok(true);
        }
        if let Some(dag) = self.dag_with(&cid).await? {
            begin()?;
            client.pin(keys, dag, cid, options).await?;
        } else if let Some(upstream) = &self.settings.upstream {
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
        self.pin_requests.forget(request)
    }
}
