//! How slowly a client may send or read. A limit on each pause alone would let it hold its place
//! with a byte now and then.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};
use tacet_wire::transfer_time;
use tokio::time::{Instant, Sleep, sleep};

/// How long a client may pause, or fall behind the slowest link.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(20);

/// A client's budget of time. Waiting uses it up, and each byte moved restores some.
pub struct Pace {
    left: Duration,
    wait: Option<Pin<Box<Sleep>>>,
}

impl Default for Pace {
    fn default() -> Self {
        Self { left: IDLE_TIMEOUT, wait: None }
    }
}

impl Pace {
    /// Passes on one step, whose bytes `len` counts. Yields `None` once the budget is used up.
    pub fn poll<T>(
        &mut self,
        cx: &mut Context<'_>,
        step: Poll<T>,
        len: impl FnOnce(&T) -> usize,
    ) -> Poll<Option<T>> {
        let Poll::Ready(step) = step else {
            ready!(self.wait.get_or_insert_with(|| Box::pin(sleep(self.left))).as_mut().poll(cx));
            return Poll::Ready(None);
        };
        let left = self.wait.take().map_or(self.left, |wait| wait.deadline() - Instant::now());
        self.left = IDLE_TIMEOUT.min(left + transfer_time(len(&step)));
        Poll::Ready(Some(step))
    }
}
