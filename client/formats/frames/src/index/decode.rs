//! Reading an index, which may be a stranger's. Memory follows the bytes that it really has.

use super::{Columns, Frame, Index, MAX_FRAME_SIZE, PAGE_LEN, Pack, Place, Storage};
use crate::{Chunk, Data, Entry, Error, FORMAT, Listing, MAX_CHUNK_LEN, MAX_SIZE, ensure, small};
use alloc::vec::Vec;
use codec::{Compact, Decode};
use tacet_core::limits::MAX_RECORD_LEN;
use tacet_tree::{Attributes, Headers, Kind};

const ENDS_EARLY: Error = Error::Damaged("its index ends early");
const OUT_OF_RANGE: Error = Error::Damaged("a number in its index is out of range");
const UNUSED: &str = "a part of its index is never used";
const TOO_DEEP: &str = "an increment in it has another as its base";

impl Index {
    /// Undoes [`Self::encode`], and checks all that can be checked without the frames.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let mut rest = match bytes.split_first() {
            Some((&FORMAT, rest)) => rest,
            Some((&newer, _)) if newer > FORMAT => return Err(Error::NewerFormat(newer)),
            _ => return Err(Error::Damaged("its index does not begin with a format version")),
        };
        let mut all = [&[][..]; 7];
        for column in &mut all {
            *column = with_length(&mut rest)?;
        }
        let [names, cuts, digests, attributes, places, frames, packs] = all;
        let columns = Columns { names, cuts, digests, attributes, places, frames, packs };
        let (storage, frame_ends, pack_ends) = Default::default();
        let mut decoder = Decoder { columns, storage, frame_ends, pack_ends, room: MAX_SIZE };
        let mut listing = decoder.listing()?;
        decoder.attributes(&mut listing)?;
        let mut metadata = &[][..];
        if !rest.is_empty() {
            metadata = with_length(&mut rest)?;
            for entry in &mut listing.entries {
                entry.metadata = with_length(&mut metadata)?.into();
            }
            ensure(listing.is_tree() && listing.objects().next().is_some(), UNUSED)?;
        }
        let Columns { names, cuts, digests, attributes, places, frames, packs } = decoder.columns;
        let left = [rest, names, cuts, digests, attributes, places, frames, packs, metadata];
        ensure(left.iter().all(|it| it.is_empty()), UNUSED)?;
        Ok(Self { listing, storage: decoder.storage })
    }
}

struct Decoder<'a> {
    columns: Columns<&'a [u8]>,
    storage: Storage,
    /// Where the last use of each frame ended.
    frame_ends: Vec<u32>,
    pack_ends: Vec<u32>,
    /// How many more bytes its files may have.
    room: u64,
}

impl Decoder<'_> {
    fn listing(&mut self) -> Result<Listing, Error> {
        match take::<u8>(&mut self.columns.names)? {
            0 => {
                let len = number(&mut self.columns.names)?;
                return Ok(Listing::of_bytes(self.chunks(len)?));
            }
            kind => ensure(kind == tacet_tree::VERSION, "it is neither a tree nor a file")?,
        }
        let (mut listing, mut headers) = (Listing::default(), Headers::default());
        while !self.columns.names.is_empty() {
            let header = headers.decode(&mut self.columns.names)?;
            let mut entry = Entry { path: header.path, ..Entry::empty(header.kind, b"") };
            match header.kind {
                Kind::Symlink => {
                    entry.target =
                        tacet_tree::read_link_target(&mut self.columns.names, header.len)?
                }
                _ => entry.chunks = self.chunks(header.len)?,
            }
            listing.entries.push(entry);
        }
        Ok(listing)
    }

    fn chunks(&mut self, mut left: u64) -> Result<Vec<Chunk>, Error> {
        self.room = self.room.checked_sub(left).ok_or(Error::Damaged("it has over 1 TiB"))?;
        let mut chunks = Vec::new();
        while left > 0 {
            let chunk = match number(&mut self.columns.cuts)? {
                0 => Chunk::Data(self.data(left, false)?),
                even if even % 2 == 0 => Chunk::Data(self.data(even / 2, false)?),
                // Runs that followed each other would each take far more memory than bytes.
                odd if odd > 1 && !matches!(chunks.last(), Some(Chunk::Zeros(_))) => {
                    Chunk::Zeros(odd / 2)
                }
                _ => return Err(OUT_OF_RANGE),
            };
            left = left.checked_sub(chunk.size()).ok_or(OUT_OF_RANGE)?;
            chunks.push(chunk);
        }
        chunks.shrink_to_fit();
        Ok(chunks)
    }

    /// A digest, and its place unless that is known.
    fn data(&mut self, len: u64, is_base: bool) -> Result<Data, Error> {
        let len = usize::try_from(len).ok().filter(|&len| len <= MAX_CHUNK_LEN);
        let (len, digest) = (small(len.ok_or(OUT_OF_RANGE)?), take(&mut self.columns.digests)?);
        let data = Data { digest, len };
        if !self.storage.has(&data) {
            let (frame, offset) = mention(&mut self.columns.places, &mut self.frame_ends)?;
            self.frame_ends[frame as usize] = offset + len;
            self.storage.places.insert(digest, Place { frame, offset });
            if frame as usize == self.storage.frames.len() {
                self.frame(is_base)?;
            }
        }
        let Place { frame, offset } = self.storage.places[&digest];
        let frame = self.storage.frames[frame as usize];
        ensure(offset + len <= frame.size, "a chunk of it lies beyond its frame")?;
        ensure(!is_base || frame.base.is_none(), TOO_DEEP).map(|()| data)
    }

    fn frame(&mut self, is_base: bool) -> Result<(), Error> {
        let column = &mut self.columns.frames;
        let (pack, start) = mention(column, &mut self.pack_ends)?;
        if pack as usize == self.storage.packs.len() {
            self.storage.packs.push(take::<Pack>(&mut self.columns.packs)?);
        }
        let (len, size) = (at_most(column, PAGE_LEN)?, at_most(column, small(MAX_FRAME_SIZE))?);
        let (base_len, at) = (at_most(column, small(MAX_CHUNK_LEN))?, self.storage.frames.len());
        ensure(len > 0 && start + len <= MAX_RECORD_LEN, "a frame of it lies beyond its pack")?;
        ensure(!is_base || base_len == 0, TOO_DEEP)?;
        self.pack_ends[pack as usize] = start + len;
        // It counts as an increment while its base is read, so that it cannot be its own.
        let base = (base_len > 0).then_some(Data { digest: Default::default(), len: base_len });
        self.storage.frames.push(Frame { pack, start, len, size, base });
        if base.is_some() {
            self.storage.frames[at].base = Some(self.data(base_len.into(), true)?);
        }
        Ok(())
    }

    fn attributes(&mut self, listing: &mut Listing) -> Result<(), Error> {
        let (column, mut last) = (&mut self.columns.attributes, Attributes::default());
        if column.is_empty() {
            return Ok(());
        }
        let (mut all, mut room) = (Vec::new(), tacet_tree::MAX_TOTAL_PATH_LEN);
        for path in listing.paths() {
            let Some(mode) = at_most(column, 1 << 12)?.checked_sub(1) else { continue };
            let (seconds, nanos) = (step(column, last.seconds)?, step(column, last.nanos.into())?);
            let nanos = u32::try_from(nanos).ok().filter(|&nanos| nanos < 1_000_000_000);
            let (mode, nanos) = u16::try_from(mode).ok().zip(nanos).ok_or(OUT_OF_RANGE)?;
            last = Attributes { mode, seconds, nanos };
            // The folders above a deep entry have far more bytes of paths than it has.
            room = room.checked_sub(path.len()).ok_or(Error::Damaged("its paths are too long"))?;
            all.push((path.to_vec(), last));
        }
        listing.attributes = all.into_iter().collect();
        Ok(())
    }
}

/// Which frame or pack is used, and from where on. A new one is added to `ends`.
fn mention(column: &mut &[u8], ends: &mut Vec<u32>) -> Result<(u32, u32), Error> {
    let which = small(ends.len()) - at_most(column, small(ends.len()))?;
    if which as usize == ends.len() {
        ends.push(0);
    }
    let start = u32::try_from(step(column, ends[which as usize].into())?).ok();
    Ok((which, start.filter(|&start| start <= MAX_RECORD_LEN).ok_or(OUT_OF_RANGE)?))
}

fn with_length<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], Error> {
    let len = at_most(bytes, u32::MAX)?;
    bytes.split_off(..len as usize).ok_or(ENDS_EARLY)
}

fn take<T: Decode>(column: &mut &[u8]) -> Result<T, Error> {
    T::decode(column).or(Err(ENDS_EARLY))
}

fn number(column: &mut &[u8]) -> Result<u64, Error> {
    Ok(take::<Compact<u64>>(column)?.0)
}

fn at_most(column: &mut &[u8], most: u32) -> Result<u32, Error> {
    u32::try_from(number(column)?).ok().filter(|&number| number <= most).ok_or(OUT_OF_RANGE)
}

fn step(column: &mut &[u8], from: i64) -> Result<i64, Error> {
    let zigzag = number(column)?;
    Ok(from.wrapping_add((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed()))
}
