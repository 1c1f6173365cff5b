//! Temporary files as responses' bodies, and a bound on how many are kept.

use crate::Failure;
use axum::body::Body;
use parking_lot::Mutex;
use std::{
    fs::File,
    io,
    ops::Range,
    os::unix::fs::FileExt,
    sync::{Arc, Weak},
    time::{Duration, Instant},
};
use tacet_sdk::Error;
use tokio::task::spawn_blocking;

/// How many bytes are sent at a time.
const PART_LEN: u64 = 256 << 10;

/// With this many bodies on their way, no further read begins.
const MAX_DOWNLOADS: usize = 64;

/// A download that has taken nothing for this long gives way to a read that lacks room.
const STALL: Duration = Duration::from_secs(20);

/// A body's file and when it was last read, unless it has been cut off.
type Slot = Mutex<Option<(Arc<File>, Instant)>>;

/// The bodies that are on their way.
#[derive(Default)]
pub struct Downloads(Mutex<Vec<Weak<Slot>>>);

impl Downloads {
    /// Comes before a temporary file is made.
    pub fn make_room(&self, now: Instant) -> Result<(), Failure> {
        let mut all = self.0.lock();
        all.retain(|slot| slot.strong_count() > 0);
        while all.len() >= MAX_DOWNLOADS {
            let last_read = |slot: &Weak<Slot>| slot.upgrade()?.lock().as_ref().map(|it| it.1);
            let idlest = all.iter().map(last_read).zip(0usize..).min();
            let Some((_, at)) = idlest.filter(|(last, _)| last.is_none_or(|it| it + STALL <= now))
            else {
                return Err(Failure::busy(MAX_DOWNLOADS, "downloads"));
            };
            if let Some(slot) = all.swap_remove(at).upgrade() {
                *slot.lock() = None;
            }
        }
        Ok(())
    }

    pub fn body_of(&self, file: Arc<File>, Range { start, end }: Range<u64>) -> Body {
        let slot: Arc<Slot> = Arc::new(Mutex::new(Some((file, Instant::now()))));
        let mut all = self.0.lock();
        all.retain(|slot| slot.strong_count() > 0);
        all.push(Arc::downgrade(&slot));
        let parts = futures::stream::try_unfold((slot, start), move |(slot, start)| async move {
            if start == end {
                return io::Result::Ok(None);
            }
            let read = spawn_blocking(move || {
                let len = PART_LEN.min(end - start);
                let mut part = vec![0; len.try_into().map_err(io::Error::other)?];
                touch(&slot)?.read_exact_at(&mut part, start)?;
                Ok(Some((part, (slot, start + len))))
            });
            read.await?
        });
        Body::from_stream(parts)
    }
}

fn touch(slot: &Slot) -> io::Result<Arc<File>> {
    let mut slot = slot.lock();
    let (file, last_read) = slot.as_mut().ok_or(io::ErrorKind::TimedOut)?;
    *last_read = Instant::now();
    Ok(file.clone())
}

pub fn unwritable(error: io::Error) -> Error {
    Error::io("keep the content in the home folder", error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_download_gives_up_its_file_and_a_live_one_does_not() {
        let (downloads, start) = (Downloads::default(), Instant::now());
        let file = Arc::new(tempfile::tempfile().unwrap());
        let _bodies =
            Vec::from_iter((0..MAX_DOWNLOADS).map(|_| downloads.body_of(file.clone(), 0..1)));
        assert!(downloads.make_room(start).is_err_and(|failure| failure.code == "busy"));
        assert!(downloads.make_room(Instant::now() + STALL).is_ok());
        assert_eq!(Arc::strong_count(&file), MAX_DOWNLOADS);
    }
}
