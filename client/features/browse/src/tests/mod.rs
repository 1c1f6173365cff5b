//! A site on a source in memory, in a time of its own.

mod answers;
mod traffic;

use crate::*;
use bytes::Bytes;
use core::{
    cell::{Cell, RefCell},
    future::{poll_fn, ready},
    ops::Range,
    pin::pin,
    task::{Context, Poll, Waker},
};
use futures_util::future::{Either, LocalBoxFuture, select};
use tacet_core::Fid;
use tacet_engine::{
    Name,
    read::{PAGE_LEN, Page, Room},
};
use tacet_tree::{Kind, path};

thread_local! {
    static NOW: Cell<Duration> = Cell::default();
}

struct Clock;

impl Timer for Clock {
    fn now() -> Duration {
        NOW.get()
    }

    async fn sleep(time: Duration) {
        let end = NOW.get() + time;
        poll_fn(|_| if NOW.get() < end { Poll::Pending } else { Poll::Ready(()) }).await;
    }
}

async fn pause(millis: u64) {
    Clock::sleep(Duration::from_millis(millis)).await;
}

/// Runs `work` beside the site, in ticks of a millisecond.
fn run<T>(site: &Site, pace: Pace, work: impl Future<Output = T>) -> T {
    let (site, work) = (pin!(site.run::<Clock>(pace)), pin!(work));
    let mut both = select(work, site);
    for _ in 0..10_000_000 {
        let context = &mut Context::from_waker(Waker::noop());
        if let Poll::Ready(Either::Left((done, _))) = pin!(&mut both).poll(context) {
            return done;
        }
        NOW.set(NOW.get() + Duration::from_millis(1));
    }
    panic!("it never ends");
}

/// What a miner sees, and what it does.
#[derive(Default)]
struct Miner {
    /// Each request's time in milliseconds, and its room.
    seen: RefCell<Vec<(u128, Room)>>,
    spoils: Cell<bool>,
    is_down: Cell<bool>,
}

/// Each file is one record.
#[derive(Clone)]
struct Files(Rc<Vec<Bytes>>);

struct Memory {
    edition: Rc<Edition>,
    files: Files,
    miner: Rc<Miner>,
}

/// A text that begins with `->` is a link's target.
fn site_of(files: &[(&str, impl AsRef<[u8]>)], scripts: bool) -> (Site, Rc<Miner>) {
    let mut files = Vec::from_iter(files.iter().map(|(path, it)| (path.as_bytes(), it.as_ref())));
    files.sort_by(|one, other| path::order(one.0, other.0));
    let item = |&(path, bytes): &(&[u8], &[u8])| {
        let (kind, target) =
            bytes.strip_prefix(b"->").map_or((Kind::File, &[][..]), |it| (Kind::Symlink, it));
        Item { path: path.into(), kind, size: bytes.len() as u64, target: target.into() }
    };
    let items = files.iter().map(item).collect();
    let files = Files(Rc::new(files.iter().map(|(_, it)| Bytes::copy_from_slice(it)).collect()));
    let (edition, miner) = (Edition::new(items, files.clone()).into(), Rc::<Miner>::default());
    let source = Memory { edition, files, miner: miner.clone() };
    (Site::new(Box::new(source), Policy { scripts, is_framed: false }), miner)
}

fn request(path: &str, destination: Option<&str>) -> Request {
    let destination = destination.map(Into::into);
    Request { method: "GET".into(), path: path.into(), destination, ..Request::default() }
}

impl Source for Memory {
    fn status(&self) -> Status {
        let (name, identity) = (Name::new("<site>").unwrap(), Fid([0; 32]));
        let (version, crowd, paths, traffic) = Default::default();
        Status { name, version, public: true, whole: false, crowd, paths, traffic, identity }
    }

    fn refresh(&self) -> LocalBoxFuture<'_, ()> {
        Box::pin(ready(()))
    }

    fn edition<'a>(&'a self, _: &'a Pager) -> LocalBoxFuture<'a, Result<Rc<Edition>, Failure>> {
        Box::pin(ready(Ok(self.edition.clone())))
    }

    fn fetch<'a>(
        &'a self,
        room: Room,
        wanted: &'a [Page],
    ) -> LocalBoxFuture<'a, Result<Pages, Failure>> {
        let page = |page: &Page| {
            let file = self.files.0.iter().find(|it| key(it) == page.record).unwrap();
            let mut bytes =
                file.chunks(PAGE_LEN as usize).nth(page.number as usize).unwrap().to_vec();
            bytes[0] ^= u8::from(self.miner.spoils.get());
            (*page, bytes.into())
        };
        Box::pin(async move {
            self.miner.seen.borrow_mut().push((Clock::now().as_millis(), room));
            pause(10).await;
            let pages = wanted.iter().take(room.run.max(room.turns)).map(page).collect();
            if self.miner.is_down.get() { Err(Failure::of("<down>")) } else { Ok(pages) }
        })
    }
}

/// Hashing a large file for each page would be slow.
fn key(file: &Bytes) -> Fid {
    Fid::of(&(file.as_ptr() as usize).to_le_bytes())
}

fn small(range: Range<u64>) -> Range<u32> {
    range.start.try_into().unwrap()..range.end.try_into().unwrap()
}

impl Content for Files {
    fn page_len(&self) -> u64 {
        PAGE_LEN.into()
    }

    fn tag(&self, file: usize) -> Fid {
        key(&self.0[file])
    }

    fn pages(&self, file: usize, range: Range<u64>) -> Vec<Page> {
        Page::covering(self.tag(file), small(range)).collect()
    }

    fn read(
        &self,
        file: usize,
        range: Range<u64>,
        pages: Pages,
    ) -> LocalBoxFuture<'_, Result<Bytes, Failure>> {
        let stored = |page: &Page| &self.0[file][(page.number * PAGE_LEN) as usize..];
        let is_sound =
            self.pages(file, range.clone()).iter().all(|it| stored(it).starts_with(&pages[it]));
        let Range { start, end } = small(range);
        let bytes = self.0[file].slice(start as usize..end as usize);
        Box::pin(ready(is_sound.then_some(bytes).ok_or(Failure::of("wrong bytes"))))
    }
}
