//! Reading chunks out of frames, and a whole content as the bytes that it packs to.

use crate::{Chunk, Chunker, Data, Entry, Error, Extent, Index, ensure, index::Pack};
use alloc::{collections::VecDeque, sync::Arc, vec::Vec};
use core::ops::Range;

/// How many frames stay decoded. Files in order take turns between a shared frame and their own.
const RECENT_FRAMES: usize = 8;

/// Records, or the parts of them that have been fetched.
pub trait Packs {
    /// What stops a read.
    type Error;

    /// The bytes of an extent.
    fn read(&self, extent: &Extent) -> Result<Vec<u8>, Self::Error>;

    /// The error for bytes that are not what the index says.
    fn damaged(&self, error: Error) -> Self::Error;
}

/// Reads a version's chunks. Each is checked against its digest before any of it is handed out.
pub struct Chunks<P> {
    index: Arc<Index>,
    chunker: Chunker,
    packs: P,
    recent: VecDeque<(u32, Vec<u8>)>,
    last: Option<(Data, Vec<u8>)>,
}

/// Reads those as the version's packed content.
pub struct Reader<P> {
    chunks: Chunks<P>,
    layout: Layout,
}

/// The packed content, as runs of bytes.
#[derive(Default)]
struct Layout {
    /// Each with where it ends.
    runs: Vec<(u64, Run)>,
    headers: Vec<u8>,
}

#[derive(Clone)]
enum Run {
    /// Headers, and links' targets.
    Headers(Range<usize>),
    Chunk(Chunk),
}

impl Layout {
    fn of(index: &Index) -> Result<Self, Error> {
        let mut layout = Self::default();
        layout.add_headers(index.listing.preamble());
        for packed in index.listing.packed() {
            let packed = packed?;
            layout.add_headers(&[&packed.header[..], &packed.entry.target].concat());
            let end = |span: Range<u64>| packed.place.start + span.end;
            layout.runs.extend(packed.entry.spans().map(|(span, it)| (end(span), Run::Chunk(it))));
        }
        Ok(layout)
    }

    fn add_headers(&mut self, bytes: &[u8]) {
        let range = self.headers.len()..self.headers.len() + bytes.len();
        self.headers.extend_from_slice(bytes);
        self.runs.push((self.len() + bytes.len() as u64, Run::Headers(range)));
    }

    fn len(&self) -> u64 {
        self.runs.last().map_or(0, |&(end, _)| end)
    }

    /// The run that has the byte at `start`, and how many of its bytes there are from there on.
    fn run_at(&self, start: u64) -> Option<(Run, usize)> {
        let (end, run) = self.runs.get(self.runs.partition_point(|&(end, _)| end <= start))?;
        Some((run.clone(), (end - start).try_into().unwrap_or(usize::MAX)))
    }
}

impl<P: Packs> Reader<P> {
    /// `chunker` must be the one that the index was made with.
    pub fn new(index: Arc<Index>, chunker: Chunker, packs: P) -> Result<Self, P::Error> {
        let layout = Layout::of(&index).map_err(|error| packs.damaged(error))?;
        Ok(Self { chunks: Chunks::new(index, chunker, packs), layout })
    }

    /// What it reads by.
    pub fn index(&self) -> &Arc<Index> {
        &self.chunks.index
    }

    /// The length of the packed content.
    pub fn size(&self) -> u64 {
        self.layout.len()
    }

    /// Fills `buffer` with the packed content from `start` on.
    pub fn read(&mut self, mut start: u64, mut buffer: &mut [u8]) -> Result<(), P::Error> {
        while !buffer.is_empty() {
            let beyond =
                || self.chunks.packs.damaged(Error::Damaged("it is shorter than it should be"));
            let (run, left) = self.layout.run_at(start).ok_or_else(beyond)?;
            let (now, later) = buffer.split_at_mut(left.min(buffer.len()));
            let bytes = match run {
                Run::Chunk(Chunk::Zeros(_)) => None,
                Run::Chunk(Chunk::Data(data)) => Some(self.chunks.chunk(data)?),
                Run::Headers(range) => Some(&self.layout.headers[range]),
            };
            match bytes {
                Some(bytes) => now.copy_from_slice(&bytes[bytes.len() - left..][..now.len()]),
                None => zero(now),
            }
            (start, buffer) = (start + now.len() as u64, later);
        }
        Ok(())
    }

    /// The bytes of one chunk.
    pub fn chunk(&mut self, data: Data) -> Result<&[u8], P::Error> {
        self.chunks.chunk(data)
    }
}

impl<P: Packs> Chunks<P> {
    /// `chunker` must be the one that the index was made with.
    pub fn new(index: Arc<Index>, chunker: Chunker, packs: P) -> Self {
        Self { index, chunker, packs, recent: VecDeque::new(), last: None }
    }

    /// Fills `buffer` with a file's bytes from `start` on. It must have as many.
    pub fn read(&mut self, file: &Entry, start: u64, buffer: &mut [u8]) -> Result<(), P::Error> {
        zero(buffer);
        let end = start + buffer.len() as u64;
        let after = |first: u64, at: u64| usize::try_from(at.saturating_sub(first)).unwrap_or(0);
        for (span, data) in file.data_within(start..end) {
            let bytes = self.chunk(data)?;
            let bytes = &bytes[after(span.start, start)..after(span.start, span.end.min(end))];
            buffer[after(start, span.start)..][..bytes.len()].copy_from_slice(bytes);
        }
        Ok(())
    }

    fn chunk(&mut self, data: Data) -> Result<&[u8], P::Error> {
        let bytes = match self.last.take() {
            Some((last, bytes)) if last == data => bytes,
            _ => self.checked(data)?,
        };
        Ok(&self.last.insert((data, bytes)).1)
    }

    fn checked(&mut self, data: Data) -> Result<Vec<u8>, P::Error> {
        let wrong = |packs: &P| packs.damaged(Error::Damaged("a chunk of it has another hash"));
        let place = self.index.storage.places.get(&data.digest).copied();
        let place = place.ok_or_else(|| wrong(&self.packs))?;
        let frame = match self.recent.iter().position(|&(number, _)| number == place.frame) {
            Some(at) => self.recent.remove(at).unwrap_or_default().1,
            None => self.frame(place.frame)?,
        };
        let bytes = frame.get(place.offset as usize..).and_then(|it| it.get(..data.len as usize));
        let bytes = bytes.filter(|bytes| self.chunker.name(bytes) == data).map(Vec::from);
        self.recent.truncate(RECENT_FRAMES - 1);
        self.recent.push_front((place.frame, frame));
        bytes.ok_or_else(|| wrong(&self.packs))
    }

    fn frame(&mut self, number: u32) -> Result<Vec<u8>, P::Error> {
        let frame = self.index.storage.frames[number as usize];
        let base = frame.base.map(|base| self.checked(base)).transpose()?.unwrap_or_default();
        let storage = &self.index.storage;
        let stored = self.packs.read(&storage.extent(&frame))?;
        let block = decrypt(&storage.packs[frame.pack as usize], stored);
        let plain = block.and_then(|block| decompress(&block, &base, frame.size));
        plain.map_err(|error| self.packs.damaged(error))
    }
}

/// The block that a frame of `pack` holds.
pub fn decrypt(pack: &Pack, frame: Vec<u8>) -> Result<Vec<u8>, Error> {
    let Some(key) = pack.key else { return Ok(frame) };
    key.decrypt_frame(&frame).or(Err(Error::Damaged("a frame of it does not decrypt")))
}

/// The `size` bytes that a block makes.
pub fn decompress(block: &[u8], base: &[u8], size: u32) -> Result<Vec<u8>, Error> {
    const DAMAGE: &str = "a frame of it does not decompress";
    let plain =
        tacet_delta::decompress(block, base, size as usize).or(Err(Error::Damaged(DAMAGE)))?;
    ensure(plain.len() == size as usize, DAMAGE).map(|()| plain)
}

/// Generic code is compiled in the calling crate, at that crate's level of optimisation. This is not.
fn zero(bytes: &mut [u8]) {
    bytes.fill(0);
}
