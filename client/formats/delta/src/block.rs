//! A byte string, stored as it is or compressed, whichever is shorter.

pub mod zstd;

use crate::error::{Error, Result};
use crate::io::Read;
use crate::wire;
use alloc::vec::Vec;

/// Every zstd frame starts with this, so it is not stored.
const MAGIC: [u8; 4] = 0xFD2F_B528_u32.to_le_bytes();

/// Shorter bytes are not compressed: a frame's header would outweigh any saving.
const MIN_COMPRESSIBLE: usize = 12;

const NO_FRAME: Error = Error::Damaged("a block of it does not decompress");
const TOO_LONG: Error = Error::Damaged("a block of it is too long");

/// `bytes` as one block, which may refer to `prefix`.
pub fn compress(bytes: &[u8], prefix: &[u8], level: i32) -> Vec<u8> {
    let frame =
        (bytes.len() >= MIN_COMPRESSIBLE).then(|| zstd::compress(bytes, prefix, level)).flatten();
    let frame = frame.as_ref().map(|it| &it[MAGIC.len()..]).filter(|it| it.len() < bytes.len());
    let (stored, mut block) = (frame.unwrap_or(bytes), Vec::new());
    wire::put_len(&mut block, 2 * stored.len() + usize::from(frame.is_some()));
    block.extend_from_slice(stored);
    block
}

/// Undoes [`compress`], if that makes at most `max` bytes.
pub fn decompress(mut block: &[u8], prefix: &[u8], max: usize) -> Result<Vec<u8>> {
    let bytes = read(&mut block, prefix, max)?;
    wire::ensure_used_up(block).map(|()| bytes)
}

/// Reads a block of at most `max` bytes.
pub fn read(input: &mut dyn Read, prefix: &[u8], max: usize) -> Result<Vec<u8>> {
    let header = wire::len(input, 2 * max + 1)?;
    let (len, is_compressed) = (header / 2, header % 2 == 1);
    let mut stored = if is_compressed { MAGIC.to_vec() } else { Vec::new() };
    stored.reserve_exact(len);
    if input.take(len as u64).read_to_end(&mut stored)? < len {
        return Err(wire::ENDS_EARLY);
    }
    if is_compressed { zstd::decompress(&stored, prefix, max) } else { Ok(stored) }
}
