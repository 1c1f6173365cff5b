//! The pages that requests are waiting for, and those that have come.

use crate::{Failure, Pages, Source};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use async_channel::{Receiver, Sender};
use bytes::Bytes;
use core::{cell::RefCell, mem};
use tacet_engine::read::{Page, Room};

/// The most bytes of pages that are kept.
const CACHE_LEN: usize = 64 << 20;

/// The most pages that one request to miners chooses among.
const MAX_CANDIDATES: usize = 96;

/// Which requests fetch a page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Queue {
    /// Those of a page view.
    Small,
    /// Those of a large file.
    Large,
}

/// Gathers what many requests want into the few that go to miners.
pub struct Pager {
    state: RefCell<State>,
    /// For each queue, what wakes its schedule.
    bells: [(Sender<()>, Receiver<()>); 2],
}

#[derive(Default)]
struct State {
    wants: Vec<Want>,
    /// Whether a page view has yet to have its burst.
    is_viewed: bool,
    is_steady: bool,
    bursts: u64,
    cache: Cache,
    /// Those that may have been wrong. Asking again at once would show a miner that they were wanted.
    suspects: Vec<Page>,
}

/// A page view that has been asked for.
pub struct View {
    /// How many bursts had begun before it.
    bursts: u64,
}

struct Want {
    queue: Queue,
    lacking: Vec<Page>,
    /// What is likely to be wanted next. It fills the room that would go to dummies.
    ahead: Vec<Page>,
    found: Pages,
    reply: Sender<Result<Pages, Failure>>,
}

impl Default for Pager {
    fn default() -> Self {
        Self { state: RefCell::default(), bells: [(); 2].map(|()| async_channel::bounded(1)) }
    }
}

impl Pager {
    /// Some pages, fetched as those of a page view are.
    pub async fn get(&self, pages: Vec<Page>) -> Result<Pages, Failure> {
        self.get_in(Queue::Small, pages, Vec::new).await
    }

    pub(crate) async fn get_in(
        &self,
        queue: Queue,
        pages: Vec<Page>,
        ahead: impl FnOnce() -> Vec<Page>,
    ) -> Result<Pages, Failure> {
        let (reply, replied) = async_channel::bounded(1);
        let mut want =
            Want { queue, lacking: pages, ahead: Vec::new(), found: Pages::new(), reply };
        want.take(|page| self.state.borrow_mut().cache.get(page));
        if want.lacking.is_empty() {
            return Ok(want.found);
        }
        want.ahead = ahead();
        self.state.borrow_mut().wants.push(want);
        self.ring(queue);
        replied.recv().await.map_err(Failure::of)?
    }

    /// Begins a page view, whose burst hides that suspect pages are fetched again.
    pub(crate) fn begin_view(&self) -> View {
        let state = &mut *self.state.borrow_mut();
        mem::take(&mut state.suspects).iter().for_each(|page| state.cache.remove(page));
        View { bursts: state.bursts }
    }

    /// Has a burst follow, unless one has begun since the view did. That goes even if all is at hand, or
    /// their number would show which pages share frames.
    pub(crate) fn show(&self, view: View) {
        let state = &mut *self.state.borrow_mut();
        state.is_viewed |= state.bursts == view.bursts;
        self.ring(Queue::Small);
    }

    /// Has these fetched again in the next page view.
    pub(crate) fn suspect(&self, pages: impl Iterator<Item = Page>) {
        let suspects = &mut self.state.borrow_mut().suspects;
        suspects.extend(pages);
        suspects.sort_unstable();
        suspects.dedup();
    }

    pub(crate) fn turn_steady(&self) {
        self.state.borrow_mut().is_steady = true;
    }

    /// Whether miners must see nothing but its own requests.
    pub(crate) fn is_steady(&self) -> bool {
        self.state.borrow().is_steady
    }

    /// Whether a burst must go on. One that a later view will follow need not.
    pub(crate) fn needs_more(&self) -> bool {
        !self.state.borrow().is_viewed && self.is_waiting(Queue::Small)
    }

    pub(crate) async fn until_burst(&self) {
        while !mem::take(&mut self.state.borrow_mut().is_viewed) && !self.is_waiting(Queue::Small) {
            self.bell(Queue::Small).await;
        }
        self.state.borrow_mut().bursts += 1;
    }

    pub(crate) async fn until_stream(&self) {
        while !self.is_waiting(Queue::Large) {
            self.bell(Queue::Large).await;
        }
    }

    /// Makes one request to miners, for what has room of these `queues`.
    pub(crate) async fn request(&self, source: &dyn Source, room: Room, queues: &[Queue]) {
        let wanted = self.state.borrow_mut().candidates(queues);
        let fetched = source.fetch(room, &wanted).await;

        let State { wants, cache, .. } = &mut *self.state.borrow_mut();
        let (pages, failed, failure) = match fetched {
            Ok(pages) => {
                let gone = wanted.get(..1).filter(|it| !pages.contains_key(&it[0]));
                (pages, gone.unwrap_or_default(), Failure::of("this file is no longer stored"))
            }
            Err(failure) => (Pages::new(), &wanted[..], failure),
        };
        wants.retain_mut(|want| {
            want.take(|page| pages.get(page).cloned());
            let outcome = match &want.lacking[..] {
                [] => Ok(mem::take(&mut want.found)),
                lacking if lacking.iter().any(|page| failed.contains(page)) => Err(failure.clone()),
                _ => return true,
            };
            let _ = want.reply.try_send(outcome);
            false
        });
        pages.into_iter().for_each(|(page, bytes)| cache.insert(page, bytes));
    }

    fn is_waiting(&self, queue: Queue) -> bool {
        let wants = &self.state.borrow().wants;
        wants.iter().any(|want| want.queue == queue && !want.reply.is_closed())
    }

    async fn bell(&self, queue: Queue) {
        // It holds the sender too, so this cannot fail.
        let _ = self.bells[queue as usize].1.recv().await;
    }

    fn ring(&self, queue: Queue) {
        let _ = self.bells[queue as usize].0.try_send(());
    }
}

impl State {
    /// The pages to ask for, the most urgent first. Small files come before large ones, as a page waits for
    /// its styles and not for its pictures.
    fn candidates(&mut self, queues: &[Queue]) -> Vec<Page> {
        self.wants.retain(|want| !want.reply.is_closed());
        let mut wants = Vec::from_iter(self.wants.iter().filter(|it| queues.contains(&it.queue)));
        wants.sort_by_key(|want| (want.queue == Queue::Large, want.lacking.len()));
        let ahead = wants.iter().flat_map(|want| &want.ahead).filter(|it| !self.cache.has(it));
        let (all, mut seen) =
            (wants.iter().flat_map(|want| &want.lacking).chain(ahead), BTreeSet::new());
        all.copied().filter(|&page| seen.insert(page)).take(MAX_CANDIDATES).collect()
    }
}

impl Want {
    fn take(&mut self, mut find: impl FnMut(&Page) -> Option<Bytes>) {
        let found = &mut self.found;
        self.lacking.retain(|page| find(page).map(|bytes| found.insert(*page, bytes)).is_none());
    }
}

/// The pages that were used last.
#[derive(Default)]
struct Cache {
    pages: BTreeMap<Page, (Bytes, u64)>,
    by_use: BTreeMap<u64, Page>,
    uses: u64,
    len: usize,
}

impl Cache {
    fn has(&self, page: &Page) -> bool {
        self.pages.contains_key(page)
    }

    fn get(&mut self, page: &Page) -> Option<Bytes> {
        let bytes = self.pages.get(page)?.0.clone();
        self.insert(*page, bytes.clone());
        Some(bytes)
    }

    fn insert(&mut self, page: Page, bytes: Bytes) {
        self.remove(&page);
        (self.uses, self.len) = (self.uses + 1, self.len + bytes.len());
        self.by_use.insert(self.uses, page);
        self.pages.insert(page, (bytes, self.uses));
        while self.len > CACHE_LEN
            && let Some(&oldest) = self.by_use.values().next()
        {
            self.remove(&oldest);
        }
    }

    fn remove(&mut self, page: &Page) {
        if let Some((bytes, used)) = self.pages.remove(page) {
            self.by_use.remove(&used);
            self.len -= bytes.len();
        }
    }
}
