//! A byte string, stored as it is or compressed, whichever is shorter.

#[cfg(feature = "std")]
mod native;
#[cfg(any(test, not(feature = "std")))]
mod portable;

use crate::error::{Error, Result};
use crate::io::Read;
use crate::wire;
use alloc::vec::Vec;
#[cfg(feature = "std")]
use native::decompress;
#[cfg(not(feature = "std"))]
use portable::decompress;

/// Every zstd frame starts with this, so it is not stored.
const MAGIC: [u8; 4] = 0xFD2F_B528_u32.to_le_bytes();

/// Shorter bytes are not compressed: a frame's header would outweigh any saving.
const MIN_COMPRESSIBLE: usize = 12;

const NO_FRAME: Error = Error::Damaged("a block of it does not decompress");
const TOO_LONG: Error = Error::Damaged("a block of it is too long");

/// Appends `bytes` as a block, which may refer to `prefix`.
#[cfg(feature = "std")]
pub fn put(out: &mut Vec<u8>, bytes: &[u8], prefix: &[u8], level: i32) -> std::io::Result<()> {
    if bytes.len() >= MIN_COMPRESSIBLE {
        let frame = native::compress(bytes, prefix, level)
            .map_err(|code| std::io::Error::other(zstd::zstd_safe::get_error_name(code)))?;
        let frame = &frame[MAGIC.len()..];
        if frame.len() < bytes.len() {
            wire::put_len(out, 2 * frame.len() + 1);
            out.extend_from_slice(frame);
            return Ok(());
        }
    }
    wire::put_len(out, 2 * bytes.len());
    out.extend_from_slice(bytes);
    Ok(())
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
    if is_compressed { decompress(&stored, prefix, max) } else { Ok(stored) }
}
