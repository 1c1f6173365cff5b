//! The bytes of objects that are on their way in.

use crate::Failure;
use std::{collections::BTreeMap, fs::File, io, os::unix::fs::FileExt, sync::Arc};
use tacet_encryption::RecordKey;
use tacet_frames::{Chunk, Chunker, Entry, Source};
use tacet_native::{Error, blob::no_room, blocking};
use tacet_tree::Attributes;

/// How much is cut at a time.
const STRIDE: u64 = 1 << 20;

/// Bytes that stay as they are until they have been stored.
pub trait Body: Send + Sync {
    /// Fills `buffer` with those from `start` on. It blocks.
    fn read_at(&self, start: u64, buffer: &mut [u8]) -> io::Result<()>;
}

impl Body for Vec<u8> {
    fn read_at(&self, start: u64, buffer: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(start).ok().and_then(|start| self.get(start..));
        io::Read::read_exact(&mut rest.unwrap_or_default(), buffer)
    }
}

impl Body for File {
    fn read_at(&self, start: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(buffer, start)
    }
}

/// An object's bytes, cut into chunks for one bucket.
#[derive(Clone)]
pub struct Staged {
    pub(crate) chunks: Vec<Chunk>,
    /// Without it, the bucket must have them all.
    pub(crate) body: Option<Arc<dyn Body>>,
    /// What they were cut with.
    pub(crate) key: Option<RecordKey>,
}

impl Staged {
    pub(crate) async fn cut(
        body: Arc<dyn Body>,
        len: u64,
        key: Option<RecordKey>,
        chunker: Chunker,
    ) -> Result<Self, Failure> {
        let cutting = blocking(move || {
            let (mut cuts, mut buffer) = (chunker.cuts(), Vec::new());
            for start in (0..len.div_ceil(STRIDE)).map(|at| at * STRIDE) {
                buffer.resize(STRIDE.min(len - start).try_into().unwrap_or(0), 0);
                body.read_at(start, &mut buffer).map_err(no_room)?;
                cuts.push(&buffer);
            }
            Ok(Self { chunks: cuts.finish(), body: Some(body), key })
        });
        Ok(cutting.await?)
    }

    pub(crate) fn size(&self) -> u64 {
        self.chunks.iter().map(Chunk::size).sum()
    }
}

/// The new objects of one version, by their paths.
#[derive(Clone, Default)]
pub struct Bodies(pub Arc<BTreeMap<Vec<u8>, Arc<dyn Body>>>);

impl Source for Bodies {
    type Error = Error;

    fn read(&mut self, entry: &Entry, start: u64, len: u32) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; len as usize];
        self.0
            .get(&entry.path)
            .ok_or(Error::Changed)?
            .read_at(start, &mut bytes)
            .map_err(no_room)?;
        Ok(bytes)
    }

    fn retake(&mut self, _: &Entry) -> Result<Option<(Entry, Attributes)>, Error> {
        Err(Error::Changed)
    }
}
