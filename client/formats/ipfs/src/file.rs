//! Reading UnixFS files.

use crate::{
    Blocks, Error, MAX_BLOCKS, MAX_READ_AHEAD, MAX_READ_RATIO, WideCid,
    block::{self, RAW},
    error::within,
    pb::{Kind, Node},
};
use cid::Cid;
use std::{borrow::Cow, io::Write};

/// What each fetch adds to the count of bytes read, so that tiny blocks are not free.
const FETCH_COST: u64 = 64;

/// One block of a file, whose sizes add up.
pub(crate) struct Piece<'a> {
    /// The bytes that come before the parts.
    pub data: Cow<'a, [u8]>,
    /// Each part, and how many of the file's bytes it holds.
    pub parts: Vec<(WideCid, u64)>,
    pub len: u64,
}

impl<'a> Piece<'a> {
    /// `None` if the block is not part of a file.
    pub fn decode(cid: &WideCid, bytes: &'a [u8]) -> Result<Option<Self>, Error> {
        if cid.codec() == RAW {
            let len = bytes.len() as u64;
            return Ok(Some(Self { data: bytes.into(), parts: Vec::new(), len }));
        }
        let of_file = |node: &Node| node.unixfs.is(Kind::File) || node.unixfs.is(Kind::Raw);
        let Some(Node { links, unixfs }) = Node::decode(cid, bytes)?.filter(of_file) else {
            return Ok(None);
        };
        if links.len() != unixfs.part_lens.len() {
            return Err(Error::bad_block(cid, "it does not give one size for each of its parts"));
        }
        let data = unixfs.data.unwrap_or_default();
        let len = unixfs.part_lens.iter().copied().try_fold(data.len() as u64, u64::checked_add);
        let len = len.filter(|&len| unixfs.file_len.is_none_or(|declared| declared == len));
        let len =
            len.ok_or_else(|| Error::bad_block(cid, "its parts do not add up to its size"))?;
        let parts = links.iter().map(|link| link.cid).zip(unixfs.part_lens).collect();
        Ok(Some(Self { data: data.into(), parts, len }))
    }

    /// Decodes a block that its parent says holds `len` bytes of the file.
    pub fn decode_part(cid: &WideCid, bytes: &'a [u8], len: u64) -> Result<Self, Error> {
        Self::decode(cid, bytes)?.filter(|piece| piece.len == len).ok_or_else(|| {
            Error::bad_block(cid, format_args!("it is linked as {len} bytes of a file but is not"))
        })
    }
}

/// The size that a raw block or UnixFS file declares, or `None` for anything else.
///
/// A few shared blocks can make a file of exabytes, so look before calling [`cat`].
pub fn file_len(blocks: &impl Blocks, cid: &Cid) -> Result<Option<u64>, Error> {
    let cid = &block::resize(cid);
    Ok(Piece::decode(cid, &block::load(blocks, cid)?)?.map(|piece| piece.len))
}

/// Writes a file's bytes, never more than it declares, and returns how many they were.
pub fn cat(blocks: &impl Blocks, cid: &Cid, mut out: impl Write) -> Result<u64, Error> {
    let cid: &WideCid = &block::resize(cid);
    let (mut read, mut written) = (0u64, 0u64);
    let mut waiting = vec![(*cid, None)];
    while let Some((next, len)) = waiting.pop() {
        let bytes = block::load(blocks, &next)?;
        let piece = match len {
            Some(len) => Piece::decode_part(&next, &bytes, len)?,
            None => {
                Piece::decode(&next, &bytes)?.ok_or(Error::NotFile { cid: block::resize(&next) })?
            }
        };
        out.write_all(&piece.data)?;
        written += piece.data.len() as u64;

        // A hostile DAG could make each byte cost a long chain of blocks, and a megabyte take days.
        read = read.saturating_add(bytes.len() as u64 + FETCH_COST);
        if read.saturating_sub(MAX_READ_AHEAD) > written.saturating_mul(MAX_READ_RATIO) {
            return Err(Error::bad_block(cid, "its file is nearly all links, with few bytes"));
        }
        // Empty parts are skipped. They add nothing, and a few shared ones can make 2^60 paths.
        let parts = piece.parts.into_iter().rev().filter(|&(_, len)| len > 0);
        waiting.extend(parts.map(|(cid, len)| (cid, Some(len))));
        within(waiting.len(), MAX_BLOCKS, "open links", format_args!("file {cid}"))?;
    }
    out.flush()?;
    Ok(written)
}
