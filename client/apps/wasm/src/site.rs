//! Answering requests to a site, until the job is stopped.

use crate::{
    Failure, Js, MAX_INDEX_LEN,
    bridge::{ask, tell},
    host::ask_json,
    messages::{Head, Notice, Question},
};
use alloc::{boxed::Box, string::String};
use core::{num::NonZeroU8, pin::pin};
use futures_util::{
    StreamExt, TryStreamExt,
    future::{Either, select},
    stream,
};
use serde::Deserialize;
use tacet_browse::{Pace, Policy, Request, Response, Site, Version, VersionOptions};
use tacet_engine::{Name, history::ReadingKeys, read::Way};

#[derive(Deserialize)]
pub struct Browse {
    target: String,
    via: Option<Way>,
    scripts: bool,
    steady: Option<NonZeroU8>,
}

impl Browse {
    pub async fn run(self, js: Js, keys: Option<ReadingKeys>) -> Result<(), Failure> {
        let Self { target, via: way, scripts, steady } = self;
        if steady.is_some_and(|rate| rate.get() > Pace::MAX_RATE) {
            return Err(Failure::bad_argument("`steady` is from 1 to 64 rounds a second"));
        }
        let options =
            VersionOptions { target: Name::new(target)?, keys, way, max_index_len: MAX_INDEX_LEN };
        let source = Box::new(Version::open(js, options).await?);
        let site = &Site::new(source, Policy { scripts, is_framed: true });
        tell(&Head { stream: 0, head: site.status() }, &[]);

        let visits = stream::repeat(()).then(|()| ask_json(&Question::Visit, &[]));
        let answering = visits.try_for_each_concurrent(None, async |(stream, request)| {
            answer(site, stream, request).await;
            Ok(())
        });
        let talking = site.run::<Js>(steady.map_or(Pace::Bursts, Pace::Steady));
        let Either::Left((outcome, _)) = select(pin!(answering), pin!(talking)).await;
        outcome
    }
}

async fn answer(site: &Site, stream: u32, request: Request) {
    let Response { status, headers, mut body } = site.respond(&request).await;
    tell(&Head { stream, head: (status, headers, site.status()) }, &[]);
    let failure = loop {
        match body.next().await {
            Some(Ok(piece)) if ask(&Question::Deliver { stream }, &piece).await.is_ok() => {}
            Some(Err(failure)) => break Some(Failure::unreadable(failure)),
            _ => break None,
        }
    };
    tell(&Notice::Ended { stream, failure: failure.as_ref() }, &[]);
}
