//! Writing an index. Frames and packs that the listing does not need are left out.

use super::{Columns, Index, Storage};
use crate::{Chunk, Data, Digest, Error, FORMAT, Listing, ensure, small};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use codec::{Compact, Encode};
use tacet_core::Fid;
use tacet_tree::{Attributes, Kind, MAX_TOTAL_PATH_LEN};

impl Listing {
    /// A hash of its paths, attributes, chunks and metadata. Under one chunker, equal content has an equal one.
    /// Folders' times are left out, since any temporary file changes those.
    pub fn digest(&self) -> Result<Fid, Error> {
        let mut columns = Columns::of(self, |_, _| Ok(()))?;
        columns.put_attributes(self, |path, all| match self.get(path) {
            Some(entry) if entry.kind != Kind::Folder => all,
            _ => Attributes { mode: all.mode, ..Attributes::default() },
        });
        Ok(Fid(blake3::derive_key("tacet listing v2", &self.and_metadata(columns.encode()))))
    }

    /// The other `columns`, followed by that of its metadata if it has any.
    fn and_metadata(&self, mut columns: Vec<u8>) -> Vec<u8> {
        if self.objects().next().is_some() {
            let mut column = Vec::new();
            self.entries.iter().for_each(|entry| entry.metadata.encode_to(&mut column));
            column.encode_to(&mut columns);
        }
        columns
    }
}

impl Index {
    /// Its bytes.
    pub fn encode(&self) -> Result<Vec<u8>, Error> {
        let (seen, frames, packs) = Default::default();
        let mut placer = Placer { storage: &self.storage, seen, frames, packs };
        let mut columns = Columns::of(&self.listing, |columns, data| placer.put(columns, data))?;
        // A reader counts the paths of folders too, and must not refuse what has been stored.
        let paths = self.listing.attributes.keys().map(|path| path.len());
        ensure(paths.sum::<usize>() <= MAX_TOTAL_PATH_LEN, "its paths are too long")?;
        columns.put_attributes(&self.listing, |_, all| all);
        Ok(self.listing.and_metadata((FORMAT, columns).encode()))
    }
}

impl Columns<Vec<u8>> {
    /// All but the attributes. `place` is called after each digest.
    fn of(
        listing: &Listing,
        mut place: impl FnMut(&mut Self, Data) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let mut columns = Self { names: listing.preamble().into(), ..Self::default() };
        for packed in listing.packed() {
            let (packed, names) = (packed?, &mut columns.names);
            if listing.is_tree() {
                names.extend(packed.header.iter().chain(&packed.entry.target));
            } else {
                (0u8, Compact(packed.entry.size())).encode_to(names);
            }
            for (chunk, left) in
                packed.entry.chunks.iter().zip((0..packed.entry.chunks.len()).rev())
            {
                match *chunk {
                    Chunk::Zeros(len) => number(&mut columns.cuts, 2 * len + 1),
                    Chunk::Data(data) => {
                        number(&mut columns.cuts, if left == 0 { 0 } else { 2 * data.len });
                        columns.digests.extend(data.digest);
                        place(&mut columns, data)?;
                    }
                }
            }
        }
        Ok(columns)
    }

    /// Writes what `kept` leaves of each path's.
    fn put_attributes(
        &mut self,
        listing: &Listing,
        kept: impl Fn(&[u8], Attributes) -> Attributes,
    ) {
        if listing.attributes.is_empty() {
            return;
        }
        let (out, mut last) = (&mut self.attributes, Attributes::default());
        for path in listing.paths() {
            let Some(own) = listing.attributes.get(path).map(|&all| kept(path, all)) else {
                number(out, 0u8);
                continue;
            };
            number(out, 1 + u32::from(own.mode));
            step(out, last.seconds, own.seconds);
            step(out, last.nanos, own.nanos);
            last = own;
        }
    }
}

/// Says where each chunk is, the first time that it comes up.
struct Placer<'a> {
    storage: &'a Storage,
    seen: BTreeSet<Digest>,
    frames: Mentions,
    packs: Mentions,
}

/// By their numbers in the storage: how many were mentioned before each, and where its last use ended.
#[derive(Default)]
struct Mentions(BTreeMap<u32, (u32, u32)>);

impl Mentions {
    /// Writes a use of `len` bytes from `start` on, and returns whether it is the first.
    fn put(&mut self, out: &mut Vec<u8>, which: u32, start: u32, len: u32) -> bool {
        let count = small(self.0.len());
        let (rank, end) = self.0.entry(which).or_insert((count, 0));
        number(out, count - *rank);
        step(out, core::mem::replace(end, start + len), start);
        *rank == count
    }
}

impl Placer<'_> {
    fn put(&mut self, columns: &mut Columns<Vec<u8>>, data: Data) -> Result<(), Error> {
        if !self.seen.insert(data.digest) {
            return Ok(());
        }
        let place = self.storage.places.get(&data.digest);
        let place = place.ok_or(Error::Damaged("a chunk of it is stored nowhere"))?;
        if !self.frames.put(&mut columns.places, place.frame, place.offset, data.len) {
            return Ok(());
        }
        let frame = self.storage.frames[place.frame as usize];
        if self.packs.put(&mut columns.frames, frame.pack, frame.start, frame.len) {
            self.storage.packs[frame.pack as usize].encode_to(&mut columns.packs);
        }
        for len in [frame.len, frame.size, frame.base.map_or(0, |base| base.len)] {
            number(&mut columns.frames, len);
        }
        let Some(base) = frame.base else { return Ok(()) };
        columns.digests.extend(base.digest);
        self.put(columns, base)
    }
}

fn number(out: &mut Vec<u8>, number: impl Into<u64>) {
    Compact(number.into()).encode_to(out);
}

fn step<T: Into<i64>>(out: &mut Vec<u8>, from: T, to: T) {
    let step = to.into().wrapping_sub(from.into());
    number(out, ((step << 1) ^ (step >> 63)).cast_unsigned());
}
