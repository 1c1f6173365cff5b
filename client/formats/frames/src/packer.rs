//! Storing the chunks of a listing that are not stored yet, one record at a time.

use crate::{
    Chunk, Chunker, Data, Entry, Error, Index, Listing, Sealer, Storage,
    framer::{Company, Framer},
    listing::Packed,
};
use alloc::{collections::BTreeMap, sync::Arc, vec::Vec};
use tacet_core::Fid;
use tacet_tree::Attributes;

/// Where the files of a listing are read again. They may have changed since it was made.
#[allow(async_fn_in_trait, reason = "a host's futures are `Send` only where it has threads")]
pub trait Source {
    /// What stops the packing.
    type Error;

    /// What an entry has of `len` bytes from `start` on.
    fn read(&mut self, entry: &Entry, start: u64, len: u32) -> Result<Vec<u8>, Self::Error>;

    /// Whether those can be read now. A source that cannot block has only what it has loaded.
    fn has(&self, _entry: &Entry, _start: u64, _len: u32) -> bool {
        true
    }

    /// Loads at least a chunk of an entry, from `start` on.
    async fn load(&mut self, _entry: &Entry, _start: u64) -> Result<(), Self::Error> {
        Ok(())
    }

    /// An entry that has changed, as it is now, unless it is gone. A source whose content must stay as it
    /// was listed fails instead.
    fn retake(&mut self, entry: &Entry) -> Result<Option<(Entry, Attributes)>, Self::Error>;

    /// An older chunk that `data` may resemble, with its bytes. It is stored, and is no increment.
    fn base(&mut self, _data: &Data) -> Result<Option<(Data, Vec<u8>)>, Self::Error> {
        Ok(None)
    }
}

impl Listing {
    /// The hash of the bytes that it packs to, which are read from `source` and must be as listed.
    pub fn hash<S: Source>(
        &self,
        chunker: &Chunker,
        source: &mut S,
        damaged: fn(Error) -> S::Error,
    ) -> Result<Fid, S::Error> {
        let mut hasher = blake3::Hasher::new();
        hasher.update(self.preamble());
        for packed in self.packed() {
            let Packed { entry, header, .. } = packed.map_err(damaged)?;
            hasher.update(&header).update(&entry.target);
            for (span, chunk) in entry.spans() {
                let Chunk::Data(data) = chunk else {
                    hash_zeros(&mut hasher, chunk.size());
                    continue;
                };
                let bytes = source.read(entry, span.start, data.len)?;
                if chunker.name(&bytes) != data {
                    source.retake(entry)?;
                    return Err(damaged(Error::Damaged("a file of it has changed")));
                }
                hasher.update(&bytes);
            }
        }
        Ok(Fid(hasher.finalize().into()))
    }
}

fn hash_zeros(hasher: &mut blake3::Hasher, len: u64) {
    static ZEROS: [u8; 16 << 10] = [0; _];
    for start in (0..len).step_by(ZEROS.len()) {
        hasher.update(&ZEROS[..ZEROS.len().min((len - start).try_into().unwrap_or(usize::MAX))]);
    }
}

/// Makes the packs that a listing needs beside those of an older storage.
#[derive(Clone)]
pub struct Packer {
    chunker: Chunker,
    /// It is copied only if a file changes meanwhile.
    listing: Arc<Listing>,
    framer: Framer,
    at: Cursor,
    /// The bytes of the chunks that were lacking, and of those that have been read since.
    lacking: u64,
    read: u64,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    entry: usize,
    chunk: usize,
    start: u64,
    is_retaken: bool,
}

impl Packer {
    /// `listing` and `stored` must both have been made with `chunker`. A public file has no `sealer`.
    pub fn new(
        chunker: Chunker,
        listing: Arc<Listing>,
        stored: Storage,
        sealer: Option<Sealer>,
    ) -> Self {
        let chunks = listing.entries.iter().flat_map(Entry::data).filter(|it| !stored.has(it));
        let lens = BTreeMap::from_iter(chunks.map(|data| (data.digest, u64::from(data.len))));
        let (framer, lacking) = (Framer::new(stored, sealer), lens.values().sum());
        Self { chunker, listing, framer, at: Cursor::default(), lacking, read: 0 }
    }

    /// The next record, until there are no more or `source` has to [load](Self::awaited) more.
    pub fn next<S: Source>(&mut self, source: &mut S) -> Result<Option<Vec<u8>>, S::Error> {
        while self.at.entry < self.listing.entries.len() {
            if let Some(record) = self.framer.packs.take() {
                return Ok(Some(record));
            }
            if let Some(data) = self.next_lacking() {
                if !source.has(&self.listing.entries[self.at.entry], self.at.start, data.len) {
                    return Ok(None);
                }
                self.store(source, data)?;
            }
        }
        self.framer.flush(Company::SmallFiles);
        self.framer.packs.finish();
        Ok(self.framer.packs.take())
    }

    /// The entry and the offset that it goes on from, unless it has read all.
    pub fn awaited(&self) -> Option<(&Entry, u64)> {
        Some((self.listing.entries.get(self.at.entry)?, self.at.start))
    }

    /// How many bytes it has read, and how many it has to in all.
    pub fn progress(&self) -> (u64, u64) {
        (self.read.min(self.lacking), self.lacking)
    }

    /// The index of what was read, once every record has been taken.
    pub fn finish(self) -> Index {
        Index { listing: Arc::unwrap_or_clone(self.listing), storage: self.framer.into_storage() }
    }

    /// Moves on to the entry's next chunk that is not stored, or else to the next entry.
    fn next_lacking(&mut self) -> Option<Data> {
        for chunk in &self.listing.entries[self.at.entry].chunks[self.at.chunk..] {
            if let Some(data) = chunk.data().filter(|data| !self.framer.has(data)) {
                return Some(data);
            }
            (self.at.chunk, self.at.start) = (self.at.chunk + 1, self.at.start + chunk.size());
        }
        self.framer.flush(Company::OwnFile);
        self.at = Cursor { entry: self.at.entry + 1, ..Cursor::default() };
        None
    }

    fn store<S: Source>(&mut self, source: &mut S, listed: Data) -> Result<(), S::Error> {
        let entry = &self.listing.entries[self.at.entry];
        let company = if entry.chunks.len() == 1 { Company::SmallFiles } else { Company::OwnFile };
        let bytes = source.read(entry, self.at.start, listed.len)?;
        let data = self.chunker.name(&bytes);
        if data != listed && !self.at.is_retaken {
            let now = source.retake(entry)?;
            self.restart_entry(now);
            return Ok(());
        } else if data != listed {
            // It is being written all the time, so it is taken as it is read.
            let entry = &mut Arc::make_mut(&mut self.listing).entries[self.at.entry];
            entry.chunks[self.at.chunk] = Chunk::Data(data);
            if data.len < listed.len {
                entry.chunks.truncate(self.at.chunk + usize::from(data.len > 0));
            }
            if data.len == 0 || self.framer.has(&data) {
                return Ok(());
            }
        }
        self.read += u64::from(data.len);
        let is_added = source.base(&data)?.is_some_and(|(base, base_bytes)| {
            self.framer.add_increment(company, (data, &bytes), (base, &base_bytes))
        });
        if !is_added {
            self.framer.add(company, data, &bytes);
        }
        Ok(())
    }

    fn restart_entry(&mut self, now: Option<(Entry, Attributes)>) {
        self.at = Cursor { entry: self.at.entry, is_retaken: now.is_some(), ..Cursor::default() };
        let listing = Arc::make_mut(&mut self.listing);
        match now {
            Some((entry, attributes)) => {
                listing.attributes.insert(entry.path.clone(), attributes);
                listing.entries[self.at.entry] = entry;
            }
            None => listing.remove(self.at.entry),
        }
    }
}
