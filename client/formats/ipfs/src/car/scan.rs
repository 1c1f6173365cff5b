//! The one pass that checks a CAR and finds its blocks.

use super::{Extent, Header};
use crate::{
    Error, MAX_BLOCK_LEN, MAX_BLOCKS, MAX_INLINE_LEN, MAX_ROOTS, WideCid, block, error::within,
};
use cid::Cid;
use std::io::{BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use unsigned_varint::io::{ReadError, read_u64};

/// More than the bytes of any CID.
const CID_ROOM: usize = MAX_INLINE_LEN + 32;

const SNIFFED_LEN: u64 = 64;

/// The fields that follow the first section of a version 2.
const V2_HEADER_LEN: u64 = 40;

/// The roots, and every block in the order found.
pub(super) fn scan(mut reader: impl Read + Seek) -> Result<(Vec<Cid>, Vec<Extent>), Error> {
    let end = reader.seek(SeekFrom::End(0))?;
    reader.rewind()?;
    let mut first = Vec::new();
    reader.by_ref().take(SNIFFED_LEN).read_to_end(&mut first)?;
    sniff(&first)?;
    reader.rewind()?;

    let mut input = Input { reader: BufReader::with_capacity(64 << 10, reader), at: 0, end };
    let roots = input.roots()?;
    let mut extents = Vec::new();
    let mut section = Vec::new();
    while input.at < input.end {
        within(extents.len() + 1, MAX_BLOCKS, "blocks", "the CAR")?;
        let offset = input.at;
        input.section(&mut section, CID_ROOM)?;
        if section.is_empty() {
            return input.padding(offset).map(|()| (roots, extents));
        }
        let mut bytes = section.as_slice();
        let cid = block::read(&mut bytes)
            .ok_or(Error::BadCar { offset, why: "a block has no readable CID" })?;
        block::check_len(&cid, bytes.len())?;
        block::check(&cid, bytes)?;
        // A long identity is never looked up, since it holds its own bytes.
        let (start, len) = (input.at - bytes.len() as u64, bytes.len());
        extents.extend(block::narrow(&cid).ok().map(|cid| Extent { cid, start, len }));
    }
    Ok((roots, extents))
}

/// Reads and checks a CAR's headers, so that the rest of a bad one need not be read. Returns the bytes
/// that it took.
pub fn read_header(mut stream: impl Read) -> Result<Vec<u8>, Error> {
    let mut first = Vec::new();
    stream.by_ref().take(SNIFFED_LEN).read_to_end(&mut first)?;
    sniff(&first)?;
    read_section(&mut stream, &mut first, 0)?;
    let mut input = Input::within(&first, 0)?;
    let header = input.header()?;
    if header.version != 2 {
        return roots_of(header, 0).map(|_| first);
    }
    if input.end - input.at < V2_HEADER_LEN {
        return Err(Error::Truncated { offset: input.at });
    }
    // Only the full scan can tell whether the stream is as long as the header says.
    input.end = u64::MAX;
    input.enter_payload()?;
    let offset = input.at;
    if let Some(start) = usize::try_from(offset).ok().filter(|&start| start <= MAX_BLOCK_LEN) {
        read_section(&mut stream, &mut first, start)?;
        roots_of(Input::within(&first, offset)?.header()?, offset)?;
    }
    Ok(first)
}

/// Reads on until `first` holds the section at `start` and a little more, or the stream ends.
fn read_section(stream: &mut impl Read, first: &mut Vec<u8>, start: usize) -> Result<(), Error> {
    let mut fill = |first: &mut Vec<u8>, len: usize| {
        let lacking = (len as u64 + SNIFFED_LEN).saturating_sub(first.len() as u64);
        stream.by_ref().take(lacking).read_to_end(first)
    };
    fill(first, start)?;
    let section = first.get(start..).unwrap_or_default();
    let len = unsigned_varint::decode::usize(section).map_or(0, |(len, _)| len);
    within(len, MAX_BLOCK_LEN, "bytes", format_args!("the block at byte {start} of the CAR"))?;
    fill(first, start + len)?;
    Ok(())
}

fn roots_of(header: Header<WideCid>, offset: u64) -> Result<Vec<Cid>, Error> {
    match header {
        Header { version: 1, roots: Some(roots) } => {
            within(roots.len(), MAX_ROOTS, "roots", "the CAR")?;
            roots.iter().map(block::narrow).collect()
        }
        Header { version: version @ (0 | 3..), .. } if offset == 0 => {
            Err(Error::CarVersion(version))
        }
        _ => Err(Error::BadCar { offset, why: "there is no version 1 header with roots" }),
    }
}

/// Checks that the file begins as a CAR does: a length, and a CBOR map with a text key. If not, the
/// error says what the file seems to be.
fn sniff(first: &[u8]) -> Result<(), Error> {
    if let Ok((_, [0xa1..=0xb7, 0x61..=0x77, ..])) = unsigned_varint::decode::u64(first) {
        return Ok(());
    }
    Err(Error::NotCar(match first {
        [] => "it is empty; export or download it again",
        [0x1f, 0x8b, ..] => "it is compressed with gzip; decompress it first",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "it is compressed with zstd; decompress it first",
        [b'P', b'K', 3, 4, ..] => "it is a zip archive; unpack it first",
        _ if first.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) => {
            "it is text; see whether a server sent an error in its place"
        }
        _ => "it has no CAR header; make one with `ipfs dag export` or `ipfs-car pack`",
    }))
}

struct Input<R> {
    reader: BufReader<R>,
    at: u64,
    /// Where the sections end.
    end: u64,
}

impl<'a> Input<Cursor<&'a [u8]>> {
    /// One that reads `bytes` from `at` on.
    fn within(bytes: &'a [u8], at: u64) -> Result<Self, Error> {
        let mut reader = BufReader::new(Cursor::new(bytes));
        reader.seek(SeekFrom::Start(at))?;
        Ok(Self { reader, at, end: at.max(bytes.len() as u64) })
    }
}

impl<R: Read + Seek> Input<R> {
    /// Reads up to the first block.
    fn roots(&mut self) -> Result<Vec<Cid>, Error> {
        let header = self.header()?;
        if header.version != 2 {
            return roots_of(header, 0);
        }
        self.enter_payload()?;
        let offset = self.at;
        roots_of(self.header()?, offset)
    }

    /// Reads what follows an empty section, which must all be zeros.
    fn padding(&mut self, offset: u64) -> Result<(), Error> {
        let mut rest = self.reader.by_ref().take(self.end - self.at);
        while let part @ [_, ..] = rest.fill_buf()? {
            if part.iter().any(|&byte| byte != 0) {
                return Err(Error::BadCar { offset, why: "a block has no readable CID" });
            }
            let len = part.len();
            rest.consume(len);
        }
        Ok(())
    }

    fn header(&mut self) -> Result<Header<WideCid>, Error> {
        let (offset, mut bytes) = (self.at, Vec::new());
        self.section(&mut bytes, 0)?;
        serde_ipld_dagcbor::from_slice(&bytes)
            .map_err(|_| Error::BadCar { offset, why: "its header cannot be read" })
    }

    /// Reads the header of a version 2, and moves to the version 1 within it.
    fn enter_payload(&mut self) -> Result<(), Error> {
        let offset = self.at;
        let mut fields = [[0; 8]; 5];
        let after = offset + size_of_val(&fields) as u64;
        if after > self.end {
            return Err(Error::Truncated { offset });
        }
        self.reader.read_exact(fields.as_flattened_mut())?;
        let [_, _, start, len, index] = fields.map(u64::from_le_bytes);
        let end =
            start.checked_add(len).filter(|&end| start >= after && (index == 0 || index >= end));
        let end = end.ok_or(Error::BadCar { offset, why: "its header, data and index overlap" })?;
        if end > self.end {
            return Err(Error::Truncated { offset: start });
        }
        if index > self.end {
            return Err(Error::Truncated { offset: index });
        }
        (self.at, self.end) = (self.reader.seek(SeekFrom::Start(start))?, end);
        Ok(())
    }

    /// Reads a length and then that many bytes, which may be `extra` more than a block has.
    fn section(&mut self, bytes: &mut Vec<u8>, extra: usize) -> Result<(), Error> {
        let offset = self.at;
        let mut rest = self.reader.by_ref().take(self.end - offset);
        let len = match read_u64(&mut rest) {
            Ok(len) => len,
            Err(ReadError::Io(_)) if rest.limit() == 0 => return Err(Error::Truncated { offset }),
            Err(ReadError::Io(error)) => return Err(error.into()),
            Err(_) => return Err(Error::BadCar { offset, why: "a length cannot be read" }),
        };
        if len > rest.limit() {
            return Err(Error::Truncated { offset });
        }
        let len = usize::try_from(len).unwrap_or(usize::MAX);
        let what = format_args!("the block at byte {offset} of the CAR");
        within(len.saturating_sub(extra), MAX_BLOCK_LEN, "bytes", what)?;
        bytes.resize(len, 0);
        rest.read_exact(bytes)?;
        self.at = self.end - rest.limit();
        Ok(())
    }
}
