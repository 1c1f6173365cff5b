//! Making one version of all the writes that wait for a bucket.
//!
//! A version is refused unless it builds on the newest. If another gateway or a put gets in first, the
//! writes are made again on top of that, and their conditions are checked again.

use crate::{Action, Bucket, Edit, Failure, View, body::Bodies, edit::Next};
use parking_lot::Mutex;
use std::{
    collections::VecDeque,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};
use tacet_engine::{
    chain::Node,
    frames::{Revision, Scanned},
    history::GATEWAY_MESSAGE,
    put::{self, PutOptions},
};
use tacet_native::{Error, blocking, scan::unlistable};
use tokio::{
    sync::{MutexGuard, oneshot},
    time::{Instant, sleep},
};

/// A version takes no further request once it has so many writes, or so many bytes.
const MAX_EDITS: usize = 4096;
const MAX_BYTES: u64 = 256 << 20;

/// How often a version is made again because others got in first. Each try can cost a fee.
const MAX_TRIES: usize = 16;

/// Writes count as arriving together while no longer passes between them.
const QUIET: Duration = Duration::from_millis(15);

/// The longest that writes wait for others.
const MAX_LINGER: Duration = Duration::from_millis(500);

/// What became of each of some writes.
type Outcomes = Vec<Result<(), Failure>>;

/// The writes that wait for one bucket.
#[derive(Default)]
pub struct Writes {
    queue: Mutex<VecDeque<Request>>,
    /// Held by whoever changes the bucket.
    turn: tokio::sync::Mutex<Expected>,
}

struct Request {
    edits: Vec<Edit>,
    reply: oneshot::Sender<Result<Written, Failure>>,
}

/// Writes that are final.
pub struct Written {
    /// Which of them were made.
    pub outcomes: Outcomes,
    /// The time that their objects have, in Unix seconds.
    pub time: i64,
}

/// How many requests are likely to be waiting soon, and until when that is waited for. A tool sends its
/// next write once the last is acknowledged. If the first of those went alone, the others would wait twice.
#[derive(Default)]
pub struct Expected(Option<(usize, Instant)>);

impl Writes {
    pub async fn turn(&self) -> MutexGuard<'_, Expected> {
        self.turn.lock().await
    }

    fn waiting(&self) -> usize {
        self.queue.lock().len()
    }

    async fn linger(&self, Expected(expected): &Expected) {
        let deadline = Instant::now() + MAX_LINGER;
        loop {
            let before = self.waiting();
            sleep(QUIET).await;
            let (waiting, now) = (self.waiting(), Instant::now());
            let is_short = expected.is_some_and(|(count, until)| waiting < count && now < until);
            if now >= deadline || waiting == before && !is_short {
                return;
            }
        }
    }

    /// The oldest requests whose clients still wait.
    fn take(&self) -> Vec<Request> {
        let (mut queue, mut taken, mut edits, mut bytes) = (self.queue.lock(), Vec::new(), 0, 0);
        while edits < MAX_EDITS
            && bytes < MAX_BYTES
            && let Some(request) = queue.pop_front()
        {
            if !request.reply.is_closed() {
                edits += request.edits.len();
                bytes += request.edits.iter().map(sent_bytes).sum::<u64>();
                taken.push(request);
            }
        }
        taken
    }
}

fn sent_bytes(edit: &Edit) -> u64 {
    match &edit.action {
        Action::Put(staged, _) if staged.body.is_some() => staged.size(),
        _ => 0,
    }
}

impl Bucket {
    /// Makes some writes in their order, and returns once they are finalized.
    pub async fn write(self: &Arc<Self>, edits: Vec<Edit>) -> Result<Written, Failure> {
        let (reply, replied) = oneshot::channel();
        self.writes.queue.lock().push_back(Request { edits, reply });
        // Each request starts a task, and each task takes at least the oldest. So none is left waiting.
        tokio::spawn(self.clone().take_turn());
        replied.await.map_err(Failure::unanswered)?
    }

    async fn take_turn(self: Arc<Self>) {
        let mut expected = self.writes.turn().await;
        if self.writes.waiting() == 0 {
            return;
        }
        self.writes.linger(&expected).await;
        let (mut edits, mut replies) = (Vec::new(), Vec::new());
        for request in self.writes.take() {
            replies.push((request.edits.len(), request.reply));
            edits.extend(request.edits);
        }
        let mut written = Box::pin(self.commit(edits.into())).await;

        // A read may go by another node, which can be behind. So this look comes before any.
        let mut seen = self.hold().await;
        *expected =
            Expected(Some((self.writes.waiting() + replies.len(), Instant::now() + MAX_LINGER)));
        for (count, reply) in replies {
            let own = written.as_mut().map(|Written { outcomes, time }| Written {
                outcomes: outcomes.drain(..count).collect(),
                time: *time,
            });
            let _ = reply.send(own.map_err(|failure| failure.clone()));
        }
        if written.is_ok() {
            let _ = self.look(&self.shared.owner.host, &mut seen).await;
        }
    }

    async fn commit(&self, edits: Arc<[Edit]>) -> Result<Written, Failure> {
        let (owner, counts) = (&self.shared.owner, &self.shared.counts);
        for _ in 0..MAX_TRIES {
            let (base, edits) = (self.view_by(&owner.host).await?, edits.clone());
            let now = owner.host.wall_clock();
            let time = now.as_secs().cast_signed();
            let (outcomes, change) = blocking(move || revise(&base, &edits, now)).await?;
            let Some(Change { revision, options, writes }) = change else {
                return Ok(Written { outcomes, time });
            };
            match put::put(owner, &self.name, &revision, &options).await {
                Err(Error::Outdated(_) | Error::Raced { .. }) => continue,
                stored => stored?,
            };
            counts.versions.fetch_add(1, Relaxed);
            counts.writes.fetch_add(writes as u64, Relaxed);
            return Ok(Written { outcomes, time });
        }
        Err(Failure::Overtaken)
    }
}

struct Change {
    revision: Revision<Bodies>,
    options: PutOptions,
    writes: usize,
}

/// The version that `edits` make of `base`, unless they change nothing.
fn revise(
    base: &View,
    edits: &[Edit],
    time: Duration,
) -> Result<(Outcomes, Option<Change>), Error> {
    let (contents, key) = (&base.contents, base.contents.recipe.chunk_key());
    let mut next = Next::new(&contents.opened.index, key, time);
    let outcomes = edits.iter().map(|edit| next.apply(edit)).collect();
    let Next { listing, bodies, written, deleted, .. } = next;
    if written + deleted == 0 {
        return Ok((outcomes, None));
    }
    let fid = listing.digest().map_err(unlistable)?;
    let content = Scanned { listing: listing.into(), key, fid, files: Bodies(bodies.into()) };
    let mut options = PutOptions::default();
    options.message = format!("{GATEWAY_MESSAGE}{written} written, {deleted} deleted");
    options.if_version = Some(contents.version);
    let revision =
        Revision { content, base: Some((contents.recipe.clone(), contents.opened.clone())) };
    Ok((outcomes, Some(Change { revision, options, writes: written + deleted })))
}
