//! Content that JavaScript holds, and hands over a few megabytes at a time.

use crate::{Failure, MAX_CONTENT_LEN, bridge::ask, messages::Question};
use alloc::{collections::BTreeMap, format, string::String, sync::Arc, vec, vec::Vec};
use bytes::Bytes;
use core::ops::Range;
use serde::Deserialize;
use tacet_core::{Fid, Kind};
use tacet_encryption::RecordKey;
use tacet_engine::{
    frames::Scanned,
    store::{Content, Memory},
};
use tacet_frames::{Chunker, Entry, Listing, MAX_SIZE, Source};
use tacet_tree::{Attributes, Headers, Kind as EntryKind, path};

/// How much is handed over at a time.
const STRIDE: u64 = 4 << 20;

/// The length of a byte string, or a folder's entries in a tree's order.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum Given {
    Bytes(u64),
    Folder(Vec<GivenEntry>),
}

#[derive(Deserialize)]
pub struct GivenEntry {
    path: String,
    kind: String,
    size: u64,
}

/// An entry, what stands before its bytes when it is packed, and where those are in what is given.
type Placed = (Entry, Vec<u8>, Range<u64>);

/// What is given, of which one stride is at hand.
#[derive(Clone, Default)]
pub struct Files {
    len: u64,
    starts: Arc<BTreeMap<Vec<u8>, u64>>,
    loaded: (u64, Bytes),
}

impl Given {
    pub fn kind(&self) -> Kind {
        if matches!(self, Self::Bytes(_)) { Kind::Bytes } else { Kind::Tree }
    }

    pub fn size(&self) -> Result<u64, Failure> {
        let size = match self {
            Self::Bytes(size) => *size,
            Self::Folder(entries) => entries.iter().map(|it| it.size).fold(0, u64::saturating_add),
        };
        (size <= MAX_SIZE).then_some(size).ok_or(Failure::bad_argument("a version has up to 1 TiB"))
    }

    /// All of it, as content format 1 takes it.
    pub async fn load(&self) -> Result<Content<Memory<Failure>>, Failure> {
        let (placed, mut files) = self.open()?;
        let headers: usize = placed.iter().map(|(_, header, _)| header.len()).sum();
        let len = usize::try_from(files.len).ok().filter(|_| files.len <= MAX_CONTENT_LEN);
        let mut bytes = Vec::from(self.preamble());
        let room = len.and_then(|len| bytes.try_reserve_exact(len + headers).ok());
        room.ok_or_else(Failure::too_large)?;
        for (entry, header, place) in placed {
            bytes.extend(header);
            let start = bytes.len();
            files.visit(place, |part| bytes.extend_from_slice(part)).await?;
            check_link(&entry, &bytes[start..])?;
        }
        Content::new(self.kind(), bytes.into())
    }

    /// Its chunks, for content format 2. Those that are new are handed over again as they are sent.
    pub async fn scan(&self, key: Option<RecordKey>) -> Result<Scanned<Files>, Failure> {
        let ((placed, mut files), chunker) = (self.open()?, Chunker::new(key));
        let (mut listing, mut hasher) = (Listing::default(), blake3::Hasher::new());
        hasher.update(self.preamble());
        for (mut entry, header, place) in placed {
            let mut cuts = chunker.cuts();
            hasher.update(&header);
            let take = |part: &[u8]| {
                hasher.update(part);
                match entry.kind {
                    EntryKind::Symlink => entry.target.extend(part),
                    _ => cuts.push(part),
                }
            };
            files.visit(place, take).await?;
            check_link(&entry, &entry.target)?;
            listing.entries.push(Entry { chunks: cuts.finish(), ..entry });
        }
        let fid = match (key, self.kind()) {
            (Some(_), Kind::Tree) => listing.digest().map_err(Failure::bad_argument)?,
            _ => Fid(hasher.finalize().into()),
        };
        Ok(Scanned { listing: listing.into(), key, fid, files })
    }

    fn preamble(&self) -> &'static [u8] {
        if self.kind() == Kind::Tree { &[tacet_tree::VERSION] } else { &[] }
    }

    fn open(&self) -> Result<(Vec<Placed>, Files), Failure> {
        let placed = match self {
            Self::Bytes(size) => vec![(Entry::empty(EntryKind::File, b""), Vec::new(), 0..*size)],
            Self::Folder(entries) => place(entries)?,
        };
        let starts = placed.iter().map(|(entry, _, place)| (entry.path.clone(), place.start));
        let files =
            Files { len: self.size()?, starts: Arc::new(starts.collect()), ..Files::default() };
        Ok((placed, files))
    }
}

fn place(entries: &[GivenEntry]) -> Result<Vec<Placed>, Failure> {
    use EntryKind::{Executable, File, Folder, Symlink};
    let (mut headers, mut placed, mut end) = (Headers::default(), Vec::new(), 0);
    for (at, GivenEntry { path, kind, size }) in entries.iter().enumerate() {
        let kind = [File, Executable, Symlink, Folder].into_iter().find(|it| it.as_str() == kind);
        let most = |kind| match kind {
            Folder => 0,
            Symlink => STRIDE,
            File | Executable => MAX_SIZE,
        };
        let kind = kind.filter(|&kind| *size <= most(kind));
        let kind = kind
            .ok_or_else(|| refusal(path.as_bytes(), "its kind is unknown, or has no such bytes"))?;
        let is_beneath =
            |next: &GivenEntry| path::is_beneath(next.path.as_bytes(), path.as_bytes());
        // A tree lists only the folders that are empty.
        if kind == Folder && entries.get(at + 1).is_some_and(is_beneath) {
            continue;
        }
        let header = headers.encode(kind, path.as_bytes(), *size);
        let header = header.map_err(|error| match error {
            tacet_tree::Error::Malformed(cause) => refusal(path.as_bytes(), cause),
            error => refusal(path.as_bytes(), error),
        })?;
        placed.push((Entry::empty(kind, path.as_bytes()), header, end..end + size));
        end += size;
    }
    Ok(placed)
}

fn check_link(entry: &Entry, mut target: &[u8]) -> Result<(), Failure> {
    let len = target.len() as u64;
    match entry.kind {
        EntryKind::Symlink => tacet_tree::read_link_target(&mut target, len)
            .map(drop)
            .map_err(|error| refusal(&entry.path, error)),
        _ => Ok(()),
    }
}

fn refusal(path: &[u8], cause: impl core::fmt::Display) -> Failure {
    Failure::bad_argument(format!("a folder cannot have `{}`: {cause}", path::quoted(path)))
}

impl Files {
    async fn visit(
        &mut self,
        mut place: Range<u64>,
        mut take: impl FnMut(&[u8]),
    ) -> Result<(), Failure> {
        while !place.is_empty() {
            if self.from(place.start).is_empty() {
                self.load_from(place.start).await?;
            }
            let (part, left) = (self.from(place.start), place.end - place.start);
            let part = &part[..part.len().min(left.try_into().unwrap_or(usize::MAX))];
            take(part);
            place.start += part.len() as u64;
        }
        Ok(())
    }

    async fn load_from(&mut self, start: u64) -> Result<(), Failure> {
        let end = self.len.min(start + STRIDE);
        let bytes = ask(&Question::Content { start, end }, &[]).await?;
        if bytes.len() as u64 != end - start {
            return Err(Failure::changed());
        }
        self.loaded = (start, bytes.into());
        Ok(())
    }

    /// What is at hand from `start` on.
    fn from(&self, start: u64) -> &[u8] {
        let (first, bytes) = &self.loaded;
        let skipped = start.checked_sub(*first).and_then(|it| usize::try_from(it).ok());
        skipped.and_then(|skipped| bytes.get(skipped..)).unwrap_or_default()
    }

    fn position(&self, entry: &Entry, start: u64) -> u64 {
        self.starts.get(&entry.path).map_or(self.len, |first| first + start)
    }
}

impl Source for Files {
    type Error = Failure;

    fn read(&mut self, entry: &Entry, start: u64, len: u32) -> Result<Vec<u8>, Failure> {
        let bytes = self.from(self.position(entry, start)).get(..len as usize);
        bytes.map(Vec::from).ok_or_else(Failure::changed)
    }

    fn has(&self, entry: &Entry, start: u64, len: u32) -> bool {
        self.from(self.position(entry, start)).len() >= len as usize
    }

    async fn load(&mut self, entry: &Entry, start: u64) -> Result<(), Failure> {
        self.load_from(self.position(entry, start)).await
    }

    fn retake(&mut self, _: &Entry) -> Result<Option<(Entry, Attributes)>, Failure> {
        Err(Failure::changed())
    }
}
