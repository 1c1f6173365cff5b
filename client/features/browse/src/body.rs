//! A response's bytes, which are read as its client takes them.

use crate::{Edition, Failure, Pager, Pages, pager::Queue, schedule::STREAM};
use alloc::{rc::Rc, vec::Vec};
use bytes::Bytes;
use core::ops::Range;
use tacet_engine::read::PAGE_LEN;

/// How much is checked and handed out at a time.
const PIECE_LEN: u64 = 512 << 10;

/// How far a large file is read ahead at most, if it compresses so well that a round has room for that.
const AHEAD_LEN: u64 = 16 << 20;

/// What follows a response's head.
#[derive(Default)]
pub struct Body {
    first: Option<Bytes>,
    rest: Option<Reading>,
}

struct Reading {
    edition: Rc<Edition>,
    pager: Rc<Pager>,
    file: usize,
    left: Range<u64>,
    /// All the pages of a small file's range. A large one's are fetched as they are needed.
    held: Option<Pages>,
}

impl From<Vec<u8>> for Body {
    fn from(bytes: Vec<u8>) -> Self {
        Self { first: Some(bytes.into()), rest: None }
    }
}

impl Body {
    /// A `range` of a file. Its first piece is read at once, so that a failure can still be the status.
    pub(crate) async fn open(
        edition: Rc<Edition>,
        pager: Rc<Pager>,
        file: usize,
        range: Range<u64>,
    ) -> Result<Self, Failure> {
        let (content, size) = (&edition.content, edition.folder.0[file].size);
        let stream_pages = (STREAM.run as u64 * u64::from(PAGE_LEN) / content.page_len()).max(2);
        let is_small =
            size <= AHEAD_LEN && content.pages(file, 0..size).len() as u64 <= stream_pages;
        let held = match is_small {
            true => Some(pager.get(content.pages(file, range.clone())).await?),
            false => None,
        };
        let mut rest = Reading { edition, pager, file, left: range, held };
        Ok(Self { first: rest.next().await.transpose()?, rest: Some(rest) })
    }

    /// The next piece, until there are no more. Nothing follows a failure.
    pub async fn next(&mut self) -> Option<Result<Bytes, Failure>> {
        match self.first.take() {
            Some(first) => Some(Ok(first)),
            None => self.rest.as_mut()?.next().await,
        }
    }

    pub(crate) fn first(&self) -> &[u8] {
        self.first.as_deref().unwrap_or_default()
    }

    pub(crate) async fn collect(mut self) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::new();
        while let Some(piece) = self.next().await {
            bytes.extend_from_slice(&piece?);
        }
        Ok(bytes)
    }
}

impl Reading {
    async fn next(&mut self) -> Option<Result<Bytes, Failure>> {
        let piece = self.left.start..self.left.end.min(self.left.start + PIECE_LEN);
        if piece.is_empty() {
            return None;
        }
        let read = self.read(piece.clone()).await;
        self.left.start = if read.is_ok() { piece.end } else { self.left.end };
        Some(read)
    }

    async fn read(&self, piece: Range<u64>) -> Result<Bytes, Failure> {
        let (content, file) = (&self.edition.content, self.file);
        let size = self.edition.folder.0[file].size;
        let ahead = || content.pages(file, piece.end..size.min(piece.end + AHEAD_LEN));
        let needed = content.pages(file, piece.clone());
        let pages = match &self.held {
            Some(held) => held.clone(),
            None => self.pager.get_in(Queue::Large, needed.clone(), ahead).await?,
        };
        content
            .read(file, piece, pages)
            .await
            .inspect_err(|_| self.pager.suspect(needed.into_iter()))
    }
}
