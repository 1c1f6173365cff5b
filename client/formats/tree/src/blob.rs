//! One file's bytes, wherever they lie, read a piece at a time.

use crate::Error;
use crate::io::{self, Read, Seek, SeekFrom, Write};
use alloc::{vec, vec::Vec};

pub const BUFFER_LEN: usize = 64 << 10;

pub trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

#[derive(Clone, Copy)]
pub struct Span {
    pub offset: u64,
    pub len: u64,
}

pub struct Blob<'a> {
    pub source: &'a mut dyn Source,
    pub span: Span,
}

impl<'a> Blob<'a> {
    pub fn whole(source: &'a mut dyn Source) -> Result<Self, Error> {
        let len = source.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        Ok(Self { source, span: Span { offset: 0, len } })
    }

    pub fn reader(&mut self) -> Result<impl Read, Error> {
        self.source.seek(SeekFrom::Start(self.span.offset)).map_err(Error::Read)?;
        Ok(Read::take(&mut *self.source, self.span.len))
    }

    /// The first `len` bytes, or all if there are fewer.
    pub fn head(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let mut head = vec![0; at_most(self.span.len, len)];
        self.reader()?.read_exact(&mut head).map_err(Error::Read)?;
        Ok(head)
    }

    pub fn copy_to(&mut self, out: &mut dyn Write) -> Result<(), Error> {
        self.pump(|piece| out.write_all(piece).map_err(Error::Write))
    }

    pub fn digest(&mut self) -> Result<blake3::Hash, Error> {
        let mut hasher = blake3::Hasher::new();
        self.pump(|piece| {
            hasher.update(piece);
            Ok(())
        })?;
        Ok(hasher.finalize())
    }

    pub fn pump(&mut self, sink: impl FnMut(&[u8]) -> Result<(), Error>) -> Result<(), Error> {
        let len = self.span.len;
        pump(&mut self.reader()?, len, Error::Read, sink)
    }
}

/// Moves exactly `len` bytes. Unlike `io::copy`, it tells which end failed.
pub fn pump(
    from: &mut dyn Read,
    mut len: u64,
    unreadable: impl Fn(io::Error) -> Error,
    mut sink: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut buffer = vec![0; at_most(len, BUFFER_LEN)];
    while len > 0 {
        let piece = &mut buffer[..at_most(len, BUFFER_LEN)];
        from.read_exact(piece).map_err(&unreadable)?;
        sink(piece)?;
        len -= piece.len() as u64;
    }
    Ok(())
}

pub fn at_most(len: u64, limit: usize) -> usize {
    usize::try_from(len).map_or(limit, |len| len.min(limit))
}
