//! The body of a request, as it came or out of its envelope.

use crate::pace::{IDLE_TIMEOUT, Pace};
use axum::body::{Body, HttpBody};
use bytes::Bytes;
use codec::DecodeAll;
use futures::{StreamExt, TryStreamExt, stream, stream::BoxStream};
use tacet_envelope::Decryptor;
use tacet_wire::Refusal;
use tokio::time::timeout;

pub struct RequestBody {
    /// How many more bytes its sender has announced.
    left: usize,
    unread: Bytes,
    parts: BoxStream<'static, Result<Bytes, Refusal>>,
}

impl RequestBody {
    /// A body of unknown length counts as an empty one.
    pub fn new(body: Body) -> Self {
        let left = body.size_hint().exact().and_then(|len| len.try_into().ok()).unwrap_or(0);
        let (mut parts, mut pace) = (body.into_data_stream(), Pace::default());
        // It ends early for a client that is too slow.
        let parts = stream::poll_fn(move |cx| {
            let part = parts.poll_next_unpin(cx);
            pace.poll(cx, part, |part| part.iter().flatten().map(Bytes::len).sum())
                .map(Option::flatten)
        });
        Self {
            left,
            unread: Bytes::new(),
            parts: parts.map_err(|_| Refusal::Malformed).fuse().boxed(),
        }
    }

    /// The `len` bytes of plaintext in the rest of this body.
    pub fn decrypted(self, decryptor: Decryptor, len: usize) -> Self {
        let frames = stream::iter([Ok(self.unread)]).chain(self.parts);
        let parts =
            stream::try_unfold((frames, Some(decryptor)), async |(mut frames, decryptor)| {
                let Some(mut decryptor) = decryptor else { return Ok(None) };
                let mut text = Vec::new();
                let decryptor = match frames.try_next().await? {
                    Some(part) => decryptor.push(&part, &mut text).map(|()| Some(decryptor)),
                    None => decryptor.finish(&mut text).map(|()| None),
                };
                Ok(Some((text.into(), (frames, decryptor.map_err(|_| Refusal::Malformed)?))))
            });
        Self { left: len, unread: Bytes::new(), parts: parts.fuse().boxed() }
    }

    pub fn left(&self) -> usize {
        self.left
    }

    /// The next `len` bytes, where `len` is within the protocol's limits.
    pub async fn take(&mut self, len: usize) -> Result<Vec<u8>, Refusal> {
        self.left = self.left.checked_sub(len).ok_or(Refusal::Malformed)?;
        let mut bytes = Vec::with_capacity(len);
        while bytes.len() < len {
            if self.unread.is_empty() {
                self.unread = self.parts.try_next().await?.ok_or(Refusal::Malformed)?;
            }
            bytes
                .extend_from_slice(&self.unread.split_to(self.unread.len().min(len - bytes.len())));
        }
        Ok(bytes)
    }

    /// All that is left, as one message of at most `max_len` bytes.
    pub async fn decode<T: DecodeAll>(&mut self, max_len: usize) -> Result<T, Refusal> {
        if self.left > max_len {
            return Err(Refusal::Malformed);
        }
        self.decode_next(self.left).await
    }

    /// The next `len` bytes, as one message.
    pub async fn decode_next<T: DecodeAll>(&mut self, len: usize) -> Result<T, Refusal> {
        T::decode_all(&mut &self.take(len).await?[..]).map_err(|_| Refusal::Malformed)
    }

    /// Reads and discards the rest. A client that is still sending would otherwise get a connection
    /// reset in place of the refusal. A body longer than any valid request is not waited for.
    pub async fn drain(&mut self) {
        if self.left > tacet_wire::MAX_SCAN_BYTES {
            return;
        }
        let drain = async { while let Some(Ok(_)) = self.parts.next().await {} };
        let _ = timeout(IDLE_TIMEOUT, drain).await;
    }
}
