//! Waiting for a pool's members: for as long as it takes until enough have replied, and then for a
//! grace.

use crate::GRACE;
use futures::{StreamExt, stream::FuturesUnordered};
use tokio::time::{Instant, timeout_at};

pub struct Replies<Reply> {
    waiting: FuturesUnordered<Reply>,
    deadline: Option<Instant>,
}

impl<Reply: Future> Replies<Reply> {
    pub fn new(requests: impl Iterator<Item = Reply>) -> Self {
        Self { waiting: requests.collect(), deadline: None }
    }

    /// The next reply, unless all have come or the grace is over.
    pub async fn next(&mut self) -> Option<Reply::Output> {
        match self.deadline {
            Some(deadline) => timeout_at(deadline, self.waiting.next()).await.unwrap_or(None),
            None => self.waiting.next().await,
        }
    }

    /// Whether some are still awaited, with no end in sight.
    pub fn needs_quorum(&self) -> bool {
        self.deadline.is_none() && !self.waiting.is_empty()
    }

    pub fn start_grace(&mut self) {
        self.deadline.get_or_insert_with(|| Instant::now() + GRACE);
    }
}
