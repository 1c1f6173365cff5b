//! A request's body as the blocking reader that the SDK stores from.

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use futures::StreamExt;
use std::{io, time::Duration};
use tacet_sdk::{Error, MAX_CONTENT_LEN};
use tokio::{runtime::Handle, time::timeout};

/// The longest pause in a body.
const TIMEOUT: Duration = Duration::from_secs(300);

pub struct Upload {
    body: BodyDataStream,
    unread: Bytes,
    runtime: Handle,
}

impl Upload {
    pub fn new(body: Body) -> Result<Self, Error> {
        if body.size_hint().lower() > MAX_CONTENT_LEN {
            return Err(Error::TooLarge);
        }
        Ok(Self { body: body.into_data_stream(), unread: Bytes::new(), runtime: Handle::current() })
    }
}

/// A body that is cut short is an error, so that no part of a file becomes a version.
impl io::Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            let next = async { timeout(TIMEOUT, self.body.next()).await };
            let Some(frame) = self.runtime.block_on(next)? else { return Ok(0) };
            self.unread = frame.map_err(io::Error::other)?;
        }
        let taken = self.unread.split_to(buffer.len().min(self.unread.len()));
        buffer[..taken.len()].copy_from_slice(&taken);
        Ok(taken.len())
    }
}
