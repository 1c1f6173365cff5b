//! A byte string, stored as it is or compressed, whichever is shorter.

use crate::error::{Error, Result, ensure};
use crate::wire;
use std::io::{self, Read};
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

/// Every zstd frame starts with this, so it is not stored.
const MAGIC: [u8; 4] = zstd_safe::MAGICNUMBER.to_le_bytes();

/// Nothing shorter than this pays for a frame.
const MIN_COMPRESSIBLE: usize = 12;

/// The tables of zstd's quick levels forget what lies further back than this.
const SHORT_REACH: usize = 1 << 20;

const NO_FRAME: Error = Error::Damaged("a block of it does not decompress");

/// Appends `bytes` as a block, which may refer to `prefix`.
pub fn put(out: &mut Vec<u8>, bytes: &[u8], prefix: &[u8], level: i32) -> io::Result<()> {
    if bytes.len() >= MIN_COMPRESSIBLE {
        let frame = compress(bytes, prefix, level)
            .map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))?;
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

fn compress(bytes: &[u8], prefix: &[u8], level: i32) -> std::result::Result<Vec<u8>, usize> {
    let reach = prefix.len() + bytes.len();
    // zstd compresses differently when the input follows the prefix in memory. Making that always
    // so keeps the allocator out of the result.
    let joined = if prefix.is_empty() { Vec::new() } else { [prefix, bytes].concat() };
    let (prefix, bytes) =
        if prefix.is_empty() { (prefix, bytes) } else { joined.split_at(prefix.len()) };

    let mut zstd = CCtx::create();
    zstd.set_parameter(CParameter::CompressionLevel(level))?;
    zstd.set_parameter(CParameter::WindowLog(reach.next_power_of_two().ilog2().max(10)))?;
    if reach > SHORT_REACH && !prefix.is_empty() {
        zstd.set_parameter(CParameter::EnableLongDistanceMatching(true))?;
    }
    zstd.ref_prefix(prefix)?;
    let mut frame = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
    zstd.compress2(&mut frame, bytes)?;
    Ok(frame)
}

/// Decodes in one call into a buffer of the stated size, so a frame can claim no other memory.
fn decompress(frame: &[u8], prefix: &[u8], max: usize) -> Result<Vec<u8>> {
    let len = zstd_safe::get_frame_content_size(frame).ok().flatten().ok_or(NO_FRAME)?;
    let len = usize::try_from(len).unwrap_or(usize::MAX);
    ensure(len <= max, "a block of it is too long")?;
    if zstd_safe::find_frame_compressed_size(frame) != Ok(frame.len()) {
        return Err(NO_FRAME);
    }
    let mut bytes = Vec::with_capacity(len);
    let mut zstd = DCtx::create();
    zstd.ref_prefix(prefix).and_then(|_| zstd.decompress(&mut bytes, frame)).or(Err(NO_FRAME))?;
    Ok(bytes)
}
