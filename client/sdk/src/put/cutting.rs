//! Cutting content into records, and sealing them, on a thread of its own.

use crate::Error;
use bytes::Bytes;
use futures::Stream;
use std::{
    io::{self, BufRead, BufReader, Read},
    pin::Pin,
    task::{Context, Poll, ready},
    thread,
};
use tacet_core::{
    Fid,
    limits::{MAX_FILE_RECORDS, MAX_RECORD_LEN},
};
use tacet_seal::{FileKey, OVERHEAD, Position};
use tokio::sync::mpsc;

#[derive(Clone)]
pub struct Record {
    pub fid: Fid,
    pub len: u32,
    pub bytes: Bytes,
    /// How many bytes of the content this record and those before it hold.
    pub end: u64,
    pub is_last: bool,
    /// With the last record of a public file, the hash of the whole content.
    pub content_fid: Option<Fid>,
}

/// What a file was cut into.
#[derive(Default)]
pub struct Content {
    /// Each record's FID and length.
    pub records: Vec<(Fid, u32)>,
    /// The hash of the whole, if it is public.
    pub fid: Option<Fid>,
}

impl Content {
    pub fn fids(&self) -> Vec<Fid> {
        self.records.iter().map(|&(fid, _)| fid).collect()
    }
}

/// A file's records, each made just before it is wanted. An empty file has one.
pub struct Cutter {
    records: mpsc::Receiver<Result<Record, Error>>,
    content: Content,
    is_complete: bool,
}

impl Cutter {
    pub fn start(source: impl Read + Send + 'static, key: Option<FileKey>) -> Self {
        let (sender, records) = mpsc::channel(1);
        // Not the runtime's pool, which would wait at shutdown for a pipe that may never close.
        thread::spawn(move || {
            if let Err(error) = cut(BufReader::new(source), key.as_ref(), &sender) {
                let _ = sender.blocking_send(Err(error));
            }
        });
        Self { records, content: Content::default(), is_complete: false }
    }

    /// Everything that the stream has yielded.
    pub fn finish(self) -> Content {
        self.content
    }
}

impl Stream for Cutter {
    type Item = Result<Record, Error>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.is_complete {
            return Poll::Ready(None);
        }
        // A source that panics must not pass for one that has ended.
        let vanished = || Err(Error::io("read the content", io::ErrorKind::BrokenPipe.into()));
        let next = ready!(self.records.poll_recv(cx)).unwrap_or_else(vanished);
        if let Ok(record) = &next {
            self.content.records.push((record.fid, record.len));
            (self.content.fid, self.is_complete) = (record.content_fid, record.is_last);
        }
        Poll::Ready(Some(next))
    }
}

/// How many bytes of content one record holds.
fn piece_len(is_sealed: bool) -> usize {
    MAX_RECORD_LEN as usize - if is_sealed { OVERHEAD } else { 0 }
}

/// The bytes and the chunks that a miner keeps for `size` bytes of content, at most.
pub fn stored_len(size: u64, is_sealed: bool) -> Result<(u64, u32), Error> {
    let records = size.div_ceil(piece_len(is_sealed) as u64).max(1);
    if records > MAX_FILE_RECORDS.into() {
        return Err(Error::TooLarge);
    }
    let len = size + if is_sealed { records * OVERHEAD as u64 } else { 0 };
    // Every record but the last is a whole number of chunks.
    Ok((len, len.div_ceil(tacet_por::CHUNK_LEN as u64).try_into().map_err(|_| Error::TooLarge)?))
}

fn cut(
    mut source: impl BufRead,
    key: Option<&FileKey>,
    records: &mpsc::Sender<Result<Record, Error>>,
) -> Result<(), Error> {
    let unreadable = |error| Error::io("read the content", error);
    let (piece_len, mut whole, mut end) = (piece_len(key.is_some()), blake3::Hasher::new(), 0);
    for number in 0..MAX_FILE_RECORDS {
        let mut piece = Vec::with_capacity(piece_len);
        let read =
            (&mut source).take(piece_len as u64).read_to_end(&mut piece).map_err(unreadable)?;
        let is_last = read < piece_len || source.fill_buf().map_err(unreadable)?.is_empty();
        end += read as u64;
        let bytes = match key {
            Some(key) => key.seal(Position { number, is_last }, &piece),
            None => {
                whole.update(&piece);
                piece
            }
        };
        let content_fid = (is_last && key.is_none()).then(|| Fid(whole.finalize().into()));
        let (fid, len) = (Fid::of(&bytes), bytes.len().try_into().map_err(|_| Error::TooLarge)?);
        let record = Record { fid, len, bytes: bytes.into(), end, is_last, content_fid };
        if records.blocking_send(Ok(record)).is_err() || is_last {
            return Ok(());
        }
    }
    Err(Error::TooLarge)
}
