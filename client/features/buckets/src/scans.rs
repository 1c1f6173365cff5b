//! Making one fetch of all the reads of one class that wait for a version.
//!
//! Its shape follows from the version, the class and their number alone. It runs in a task of its own, so
//! it completes whatever the clients do.

use crate::{Failure, Shared, View};
use bytes::Bytes;
use parking_lot::Mutex;
use schnellru::{ByLength, LruMap};
use std::{
    collections::BTreeSet,
    mem,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};
use tacet_engine::read::{self, Cover, Extent, Fetched, Page, Pages, Way};
use tacet_frames::Class;
use tacet_native::{Error, Home, blocking};
use tokio::sync::{Semaphore, oneshot};

/// For how long pages and failures are kept. A page stays even if it was wrong, or the miner that spoilt it
/// would see it asked for again.
pub const MEMORY: Duration = Duration::from_secs(5 * 60);

/// How many pages are kept, which is 64 MiB.
const KEPT_PAGES: u32 = 1024;

/// How many failures are.
const KEPT_FAILURES: u32 = 1 << 16;

/// How many fetches run at once. Later reads gather meanwhile.
const MAX_FETCHES: usize = 2;

/// The most reads in one fetch, and the most bytes that they may have room for.
const MAX_READS: usize = 32;
const MAX_BYTES: u64 = 128 << 20;

/// The reads that wait for miners, and what earlier ones have left.
pub struct Scans {
    pub way: Option<Way>,
    waiting: Mutex<Vec<Want>>,
    turns: Semaphore,
    pages: Mutex<LruMap<Page, (Instant, Bytes)>>,
    failures: Mutex<LruMap<[u8; 32], (Instant, Failure)>>,
}

struct Want {
    view: View,
    class: Class,
    pages: Vec<Page>,
    may_be_kept: bool,
    reply: oneshot::Sender<Result<Found, Failure>>,
}

/// Where the pages of one read are.
#[derive(Clone)]
pub enum Found {
    Kept(Pages),
    Fetched(Arc<Fetched<Home>>),
}

impl Scans {
    pub fn new(way: Option<Way>) -> Self {
        Self {
            way,
            waiting: Mutex::default(),
            turns: Semaphore::new(MAX_FETCHES),
            pages: LruMap::new(ByLength::new(KEPT_PAGES)).into(),
            failures: LruMap::new(ByLength::new(KEPT_FAILURES)).into(),
        }
    }

    /// Fails as a read of what has this `hash` lately has.
    pub fn recall(&self, hash: [u8; 32]) -> Result<(), Failure> {
        let failure =
            self.failures.lock().peek(&hash).filter(|it| it.0.elapsed() < MEMORY).cloned();
        failure.map_or(Ok(()), |(_, failure)| Err(failure))
    }

    /// Keeps a failure that may depend on what was read, and gives it back.
    pub fn remember(&self, hash: [u8; 32], failure: Failure) -> Failure {
        if let Failure::Unreadable(_) = failure {
            self.failures.lock().insert(hash, (Instant::now(), failure.clone()));
        }
        failure
    }

    /// A read that needs no page is made all the same, or miners would see where an object has zeros.
    fn kept(&self, want: &Want) -> Option<Pages> {
        let pages = Some(&want.pages).filter(|pages| want.may_be_kept && !pages.is_empty())?;
        let mut kept = self.pages.lock();
        let fresh =
            |&page| Some((page, kept.get(&page).filter(|it| it.0.elapsed() < MEMORY)?.1.clone()));
        pages.iter().map(fresh).collect()
    }

    /// Answers the waiting reads whose pages are at hand.
    fn hand_out_kept(&self) {
        let mut waiting = self.waiting.lock();
        for want in mem::take(&mut *waiting) {
            match self.kept(&want) {
                Some(pages) => _ = want.reply.send(Ok(Found::Kept(pages))),
                None => waiting.push(want),
            }
        }
    }

    /// The oldest read, and those that can share its fetch.
    fn take(&self) -> Vec<Want> {
        let mut waiting = self.waiting.lock();
        let Some(Want { view, class, .. }) = waiting.first() else { return Vec::new() };
        let (version, class) = (view.contents.fingerprint, *class);
        let room = usize::try_from(MAX_BYTES / class.longest()).unwrap_or(0).clamp(1, MAX_READS);
        let is_alike = |it: &mut Want| (it.view.contents.fingerprint, it.class) == (version, class);
        waiting.extract_if(.., is_alike).take(room).collect()
    }
}

impl Shared {
    /// Begins a read of some `pages` of a version, which are those of a member of this `class`. If they
    /// `may_be_kept`, it takes those of an earlier read.
    pub(crate) fn fetch(
        self: &Arc<Self>,
        view: View,
        class: Class,
        pages: Vec<Page>,
        may_be_kept: bool,
    ) -> impl Future<Output = Result<Found, Failure>> + use<> {
        let (reply, replied) = oneshot::channel();
        let want = Want { view, class, pages, may_be_kept, reply };
        match self.scans.kept(&want) {
            Some(pages) => _ = want.reply.send(Ok(Found::Kept(pages))),
            None => {
                self.scans.waiting.lock().push(want);
                // Each read starts a task, and each task takes at least the oldest. So none is left waiting.
                tokio::spawn(self.clone().take_turn());
            }
        }
        async move { replied.await.map_err(Failure::unanswered)? }
    }

    async fn take_turn(self: Arc<Self>) {
        let _turn = self.scans.turns.acquire().await;
        let wants = self.scans.take();
        let Some(newest) = wants.last() else { return };
        let outcome = Box::pin(self.scan(newest, &wants)).await;
        self.counts.fetches.fetch_add(1, Relaxed);
        self.counts.reads.fetch_add(wants.len() as u64, Relaxed);
        let outcome = outcome.map(Found::Fetched).map_err(Failure::from);
        wants.into_iter().for_each(|want| _ = want.reply.send(outcome.clone()));
        self.scans.hand_out_kept();
    }

    /// Fetches for all the `wants`, from the chain as the `newest` of them saw it.
    async fn scan(&self, newest: &Want, wants: &[Want]) -> Result<Arc<Fetched<Home>>, Error> {
        let (View { catalogue, contents }, class) = (&newest.view, newest.class);
        let (own, cover) = (contents.clone(), &mut Cover::shared(self.scans.way, wants.len()));
        let peers = blocking(move || Ok(own.peers(class))).await?;
        let pages = BTreeSet::from_iter(wants.iter().flat_map(|want| &want.pages));
        let wanted =
            Vec::from_iter(pages.iter().map(|it| Extent { record: it.record, range: it.bytes() }));
        let fetched =
            read::fetch_extents(&self.reader, catalogue, &contents.recipe, &wanted, &peers, cover)
                .await?;
        for want in wants.iter().filter(|want| want.may_be_kept) {
            for (page, bytes) in fetched.pages(&want.pages)? {
                self.scans.pages.lock().insert(page, (Instant::now(), bytes));
            }
        }
        Ok(fetched.into())
    }
}
