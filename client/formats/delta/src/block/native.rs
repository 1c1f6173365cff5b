//! zstd frames, through the C library.

use super::{NO_FRAME, TOO_LONG};
use crate::error::Result;
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

/// The tables of zstd's quick levels forget what lies further back than this.
const SHORT_REACH: usize = 1 << 20;

pub fn compress(bytes: &[u8], prefix: &[u8], level: i32) -> std::result::Result<Vec<u8>, usize> {
    let reach = prefix.len() + bytes.len();
    // zstd compresses differently when the input follows the prefix in memory. Joining the two
    // makes that always so, and the output then does not depend on where they were allocated.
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
pub fn decompress(frame: &[u8], prefix: &[u8], max: usize) -> Result<Vec<u8>> {
    let len = zstd_safe::get_frame_content_size(frame).ok().flatten().ok_or(NO_FRAME)?;
    let len = usize::try_from(len).unwrap_or(usize::MAX);
    if len > max {
        return Err(TOO_LONG);
    }
    if zstd_safe::find_frame_compressed_size(frame) != Ok(frame.len()) {
        return Err(NO_FRAME);
    }
    let mut bytes = Vec::with_capacity(len);
    let mut zstd = DCtx::create();
    zstd.ref_prefix(prefix).and_then(|_| zstd.decompress(&mut bytes, frame)).or(Err(NO_FRAME))?;
    Ok(bytes)
}
