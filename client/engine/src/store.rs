//! Where records and contents are kept while they are worked on.

use crate::{HostError, frames::Reader, history::MAX_CONTENT_LEN};
use alloc::vec::Vec;
use bytes::Bytes;
use core::marker::PhantomData;
use tacet_core::{Fid, Kind};

/// How much is hashed at a time.
const STRIDE: usize = 256 << 10;

/// Why content cannot be taken in.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum ContentError {
    #[error("the content is too large")]
    TooLarge,
    #[error("the content changed while it was being read")]
    Changed,
    #[error("the version is too large to be held in memory")]
    NoRoom,
}

/// Takes bytes, a part at a time.
pub type Sink<'a, E> = dyn FnMut(&[u8]) -> Result<(), E> + 'a;

/// A host's room for bytes: files on a disk, or memory. Its methods may block.
pub trait Store: Clone + Send + Sync + 'static {
    /// Its host's error.
    type Error: HostError;
    /// Bytes that are written once, and then shared by their clones.
    type Blob: Clone + Default + Send + Sync + 'static;
    /// Bytes that can be written over.
    type Scratch: Send + Sync + 'static;

    /// A blob of what `fill` writes.
    fn make(
        &self,
        fill: impl FnOnce(&mut Sink<'_, Self::Error>) -> Result<(), Self::Error>,
    ) -> Result<Self::Blob, Self::Error>;

    /// A blob of what `reader` yields. A host with a disk reads that only when it is asked for.
    fn framed(&self, reader: Reader<Self>) -> Result<Self::Blob, Self::Error>;

    /// A blob's length.
    fn len(blob: &Self::Blob) -> u64;

    /// Fills `buffer` with a blob's bytes from `start` on.
    fn read(blob: &Self::Blob, start: u64, buffer: &mut [u8]) -> Result<(), Self::Error>;

    /// The `len` bytes that `increment` turns `base` into. The inner error is the increment's.
    fn apply(
        &self,
        base: &Self::Blob,
        increment: &Self::Blob,
        len: u64,
    ) -> Result<Result<Self::Blob, tacet_delta::Error>, Self::Error>;

    /// The increment that turns `base` into `new`.
    fn increment(&self, base: &Self::Blob, new: &Content<Self>) -> Result<Self::Blob, Self::Error>;

    /// Whether an increment to nothing, which compresses, is worth the pass that it takes.
    fn is_compressible(blob: &Self::Blob) -> Result<bool, Self::Error>;

    /// New and empty room.
    fn scratch(&self) -> Result<Self::Scratch, Self::Error>;

    /// Writes `bytes` from `start` on, which may be past the end.
    fn write_at(scratch: &mut Self::Scratch, start: u64, bytes: &[u8]) -> Result<(), Self::Error>;

    /// Fills `buffer` with bytes that have been written.
    fn read_at(scratch: &Self::Scratch, start: u64, buffer: &mut [u8]) -> Result<(), Self::Error>;
}

/// What a version holds.
#[derive(Clone)]
pub struct Content<S: Store> {
    /// Whether it is a byte string or a packed directory tree.
    pub kind: Kind,
    /// Its bytes.
    pub bytes: S::Blob,
    /// Their hash, unless they are private and in format 2.
    pub fid: Fid,
}

impl<S: Store> Content<S> {
    /// Hashes `bytes`, unless they are more than a version can hold.
    pub fn new(kind: Kind, bytes: S::Blob) -> Result<Self, S::Error> {
        if S::len(&bytes) > MAX_CONTENT_LEN {
            return Err(ContentError::TooLarge.into());
        }
        Ok(Self { kind, fid: Self::hash(&bytes)?, bytes })
    }

    /// The hash of a blob.
    pub fn hash(bytes: &S::Blob) -> Result<Fid, S::Error> {
        let len = S::len(bytes);
        let (mut hasher, mut buffer) = (blake3::Hasher::new(), alloc::vec![0; STRIDE]);
        for start in (0..len).step_by(STRIDE) {
            buffer.truncate((len - start).try_into().unwrap_or(STRIDE));
            S::read(bytes, start, &mut buffer)?;
            hasher.update(&buffer);
        }
        Ok(Fid(hasher.finalize().into()))
    }

    /// A byte string that is a copy of `bytes`.
    pub fn of_bytes(store: &S, bytes: &[u8]) -> Result<Self, S::Error> {
        Self::new(Kind::Bytes, store.make(|sink| sink(bytes))?)
    }

    /// Its length.
    pub fn size(&self) -> u64 {
        S::len(&self.bytes)
    }

    /// All of its bytes, unless there are more than `limit`.
    pub fn to_vec(&self, limit: usize) -> Result<Option<Vec<u8>>, S::Error> {
        let len = usize::try_from(self.size()).ok().filter(|&len| len <= limit);
        let Some(mut bytes) = len.map(|len| alloc::vec![0; len]) else { return Ok(None) };
        S::read(&self.bytes, 0, &mut bytes).map(|()| Some(bytes))
    }
}

/// The store of a host that has only memory, and whose error is `E`.
pub struct Memory<E>(PhantomData<fn() -> E>);

impl<E> Default for Memory<E> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<E> Clone for Memory<E> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<E: HostError> Store for Memory<E> {
    type Error = E;
    type Blob = Bytes;
    type Scratch = Vec<u8>;

    fn make(&self, fill: impl FnOnce(&mut Sink<'_, E>) -> Result<(), E>) -> Result<Bytes, E> {
        let mut bytes = Vec::<u8>::new();
        fill(&mut |part| {
            bytes.try_reserve(part.len()).map_err(|_| ContentError::TooLarge)?;
            bytes.extend_from_slice(part);
            Ok(())
        })?;
        Ok(bytes.into())
    }

    fn framed(&self, mut reader: Reader<Self>) -> Result<Bytes, E> {
        let (len, mut bytes) = (reader.size().try_into().unwrap_or(usize::MAX), Vec::new());
        bytes.try_reserve_exact(len).map_err(|_| ContentError::TooLarge)?;
        bytes.resize(len, 0);
        reader.read(0, &mut bytes).map(|()| bytes.into())
    }

    fn len(blob: &Bytes) -> u64 {
        blob.len() as u64
    }

    fn read(blob: &Bytes, start: u64, buffer: &mut [u8]) -> Result<(), E> {
        buffer.copy_from_slice(slice(blob, start, buffer.len())?);
        Ok(())
    }

    fn apply(
        &self,
        base: &Bytes,
        increment: &Bytes,
        len: u64,
    ) -> Result<Result<Bytes, tacet_delta::Error>, E> {
        Ok(tacet_delta::apply_in_memory(base, increment, len).map(Bytes::from))
    }

    fn increment(&self, base: &Bytes, new: &Content<Self>) -> Result<Bytes, E> {
        // In memory, nothing else can fail.
        let increment = tacet_delta::encode_in_memory(base, &new.bytes);
        Ok(increment.map_err(|_| ContentError::TooLarge)?.into())
    }

    fn is_compressible(blob: &Bytes) -> Result<bool, E> {
        Ok(tacet_delta::is_compressible_in_memory(blob))
    }

    fn scratch(&self) -> Result<Vec<u8>, E> {
        Ok(Vec::new())
    }

    fn write_at(scratch: &mut Vec<u8>, start: u64, bytes: &[u8]) -> Result<(), E> {
        let start = usize::try_from(start).map_err(|_| ContentError::TooLarge)?;
        let more = start.saturating_add(bytes.len()).saturating_sub(scratch.len());
        scratch.try_reserve(more).map_err(|_| ContentError::TooLarge)?;
        scratch.resize(scratch.len() + more, 0);
        scratch[start..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    fn read_at(scratch: &Vec<u8>, start: u64, buffer: &mut [u8]) -> Result<(), E> {
        buffer.copy_from_slice(slice(scratch, start, buffer.len())?);
        Ok(())
    }
}

fn slice(bytes: &[u8], start: u64, len: usize) -> Result<&[u8], ContentError> {
    let part = usize::try_from(start).ok().and_then(|start| bytes.get(start..)?.get(..len));
    part.ok_or(ContentError::TooLarge)
}
