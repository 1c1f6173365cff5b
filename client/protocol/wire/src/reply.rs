//! Reading a miner's reply, in bounded time and memory.

use crate::{MinerError, REPLY_TIMEOUT, transfer_time};
use bytes::{Buf, Bytes};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use std::time::Duration;
use tacet_core::signed::Signature;
use tokio::time::{Instant, timeout};

/// A reply's body, read a known length at a time.
pub struct Reply {
    body: Incoming,
    unread: Bytes,
    /// The longest pause.
    idle_timeout: Duration,
    /// The time left for the whole, which each byte asked for adds to.
    allowance: Duration,
}

impl Reply {
    pub(crate) fn new(body: Incoming) -> Self {
        Self { body, unread: Bytes::new(), idle_timeout: REPLY_TIMEOUT, allowance: REPLY_TIMEOUT }
    }

    pub(crate) fn with_idle_timeout(self, idle_timeout: Duration) -> Self {
        Self { idle_timeout, allowance: idle_timeout, ..self }
    }

    /// The next `len` bytes.
    pub async fn take(&mut self, len: usize) -> Result<Vec<u8>, MinerError> {
        Some(self.up_to(len).await?)
            .filter(|bytes| bytes.len() == len)
            .ok_or(MinerError::WrongReply)
    }

    /// The next `len` bytes, or all that are left.
    pub async fn up_to(&mut self, len: usize) -> Result<Vec<u8>, MinerError> {
        // Limiting the total time stops a miner from holding the reader with a trickle of bytes.
        let (limit, start) = (self.allowance + transfer_time(len), Instant::now());
        let read = async {
            let mut bytes = Vec::with_capacity(len);
            while bytes.len() < len && self.has_more().await? {
                let count = self.unread.len().min(len - bytes.len());
                bytes.extend_from_slice(&self.unread[..count]);
                self.unread.advance(count);
            }
            Ok(bytes)
        };
        let bytes = within(limit, read).await;
        self.allowance = limit.saturating_sub(start.elapsed());
        bytes
    }

    /// The last `len` bytes: a reply that goes on after them is wrong.
    pub async fn rest(&mut self, len: usize) -> Result<Vec<u8>, MinerError> {
        let bytes = self.take(len).await?;
        if self.has_more().await? { Err(MinerError::WrongReply) } else { Ok(bytes) }
    }

    /// The next 64 bytes.
    pub async fn signature(&mut self) -> Result<Signature, MinerError> {
        self.take(size_of::<Signature>()).await?.try_into().map_err(|_| MinerError::WrongReply)
    }

    async fn has_more(&mut self) -> Result<bool, MinerError> {
        while self.unread.is_empty() {
            let next = async { Ok(self.body.frame().await.transpose()?) };
            let Some(frame) = within(self.idle_timeout, next).await? else { return Ok(false) };
            self.unread = frame.into_data().unwrap_or_default();
        }
        Ok(true)
    }
}

impl From<hyper::Error> for MinerError {
    fn from(_: hyper::Error) -> Self {
        Self::Broken
    }
}

pub(crate) async fn within<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, MinerError>>,
) -> Result<T, MinerError> {
    timeout(limit, work).await.map_err(|_| MinerError::TimedOut(limit))?
}
