//! How many requests of one kind are worked on at a time. Each takes a thread and up to 16 MiB.

use crate::Failure;
use std::time::Duration;
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::timeout,
};

const AT_A_TIME: usize = 16;

/// How long a request waits for its turn. One that waits takes no thread, and its body is not read.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Capacity {
    kind: &'static str,
    turns: Semaphore,
    waiting: Semaphore,
}

impl Capacity {
    pub fn of(kind: &'static str) -> Self {
        Self { kind, turns: Semaphore::new(AT_A_TIME), waiting: Semaphore::new(4 * AT_A_TIME) }
    }

    pub async fn turn(&self) -> Result<SemaphorePermit<'_>, Failure> {
        let busy = || Failure::busy(AT_A_TIME, self.kind);
        let _place = self.waiting.try_acquire().map_err(|_| busy())?;
        timeout(PATIENCE, self.turns.acquire()).await.ok().and_then(Result::ok).ok_or_else(busy)
    }
}
