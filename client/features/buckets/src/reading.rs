//! Reading a range of an object, as its client takes it.
//!
//! A long range is read in windows, one ahead of the client. If one turns out wrong, the rest are fetched
//! all the same. Otherwise a solo miner could spoil a page, and see whose reads end there.

use crate::{Bucket, Failure, Object, scans::Found};
use bytes::Bytes;
use std::{ops::Range, sync::Arc};
use tacet_engine::frames::{Window, damaged};
use tacet_frames::Class;
use tacet_native::{Error, blocking};
use tokio::sync::mpsc;

/// A range of up to so many bytes is one read. A longer one begins with short ones, since a client that
/// mounts a bucket asks for far more than it takes.
const MAX_SINGLE: u64 = 32_000_000;

/// Only a range of up to so many bytes is read from pages that are kept. Those share frames with their
/// neighbours. The windows of a longer one must not depend on its content.
const MAX_KEPT: u64 = 1 << 20;

/// The longest window.
const MAX_WINDOW: u64 = 64_000_000;

/// How much is checked and handed out at a time.
const PIECE_LEN: u64 = 512 << 10;

/// The bytes of a range, in order and checked. Nothing follows a failure.
pub type Reading = mpsc::Receiver<Result<Bytes, Failure>>;

type Sink = mpsc::Sender<Result<Bytes, Failure>>;

impl Bucket {
    /// Reads a `range` of one of its objects, which must have that.
    pub fn read(self: &Arc<Self>, object: Object, range: Range<u64>) -> Reading {
        let (sink, reading) = mpsc::channel(1);
        tokio::spawn(self.clone().pour(object, range, sink));
        reading
    }

    async fn pour(self: Arc<Self>, object: Object, range: Range<u64>, sink: Sink) {
        let (scans, digest) = (&self.shared.scans, object.entry().digest());
        if let Err(failure) = scans.recall(digest) {
            let _ = sink.send(Err(failure)).await;
            return;
        }
        let (may_be_kept, mut windows) = (range.end - range.start <= MAX_KEPT, windows(range));
        let mut next = windows.next().map(|first| self.begin(object.clone(), first, may_be_kept));
        let mut sink = Some(sink);
        while let Some((own, range, fetching)) = next {
            let found = fetching.await;
            next = match windows.next() {
                Some(window) => Some(self.begin(self.follow(&own).await, window, false)),
                None => None,
            };
            let Some(client) = &sink else { continue };
            match hand_out(own, range, found, client).await {
                Ok(()) if client.is_closed() => return,
                Ok(()) => {}
                Err(failure) => {
                    let is_secret = matches!(failure, Failure::Unreadable(_));
                    let _ = client.send(Err(scans.remember(digest, failure))).await;
                    if !is_secret {
                        return;
                    }
                    sink = None;
                }
            }
        }
    }

    /// Has a window fetched, and returns the part of it that is new.
    fn begin(
        &self,
        object: Object,
        Window { fetched, padding }: Window,
        may_be_kept: bool,
    ) -> (Object, Range<u64>, impl Future<Output = Result<Found, Failure>> + use<>) {
        let class = Class::of(object.entry(), fetched.end - fetched.start);
        let pages = object.view.contents.opened.pages(object.entry(), fetched.clone());
        let fetching = self.shared.fetch(object.view.clone(), class, pages, may_be_kept);
        (object, fetched.start + padding..fetched.end, fetching)
    }

    /// The same bytes in the newest version, if that has them. Pruning may have moved them.
    async fn follow(&self, object: &Object) -> Object {
        let newest = self.view().await.ok().and_then(|view| view.object(&object.key()));
        newest
            .filter(|it| it.entry().chunks == object.entry().chunks)
            .unwrap_or_else(|| object.clone())
    }
}

fn windows(range: Range<u64>) -> Box<dyn Iterator<Item = Window> + Send> {
    match range.end - range.start {
        0..=MAX_SINGLE => Box::new([Window { fetched: range, padding: 0 }].into_iter()),
        _ => Box::new(Window::all(range, MAX_WINDOW)),
    }
}

/// Checks and sends what has been `found` of a range, for as long as the client is there.
async fn hand_out(
    object: Object,
    Range { mut start, end }: Range<u64>,
    found: Result<Found, Failure>,
    client: &Sink,
) -> Result<(), Failure> {
    let found = Arc::new(found?);
    while start < end {
        let (object, found, piece) =
            (object.clone(), found.clone(), start..end.min(start + PIECE_LEN));
        start = piece.end;
        let bytes = blocking(move || check(&object, piece, &found)).await?;
        if client.send(Ok(bytes)).await.is_err() {
            break;
        }
    }
    Ok(())
}

fn check(object: &Object, piece: Range<u64>, found: &Found) -> Result<Bytes, Error> {
    let (contents, entry) = (&object.view.contents, object.entry());
    let (pages, blame) = match found {
        Found::Kept(pages) => (pages.clone(), None),
        Found::Fetched(fetched) => {
            (fetched.pages(&contents.opened.pages(entry, piece.clone()))?, fetched.wrong_bytes())
        }
    };
    let wrong = |error| blame.map_or_else(|| damaged(&contents.recipe.name, error), Error::from);
    contents.opened.read_pages(entry, piece, pages).map(Bytes::from).map_err(wrong)
}
