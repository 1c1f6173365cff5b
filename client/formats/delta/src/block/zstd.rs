//! zstd frames, through the C library. Its safe wrapper needs `std` in Wasm, where there is none.

#![allow(unsafe_code)]

use super::{NO_FRAME, TOO_LONG};
use crate::error::Result;
use alloc::{vec, vec::Vec};
use zstd_sys::{self as c, ZSTD_cParameter as Parameter};

/// The tables of zstd's quick levels forget what lies further back than this.
const SHORT_REACH: usize = 1 << 20;

/// There is no frame if memory runs out.
pub fn compress(bytes: &[u8], prefix: &[u8], level: i32) -> Option<Vec<u8>> {
    let reach = prefix.len() + bytes.len();
    // zstd compresses differently when the input follows the prefix in memory. Joining the two
    // makes that always so, and the output then does not depend on where they were allocated.
    let joined = if prefix.is_empty() { Vec::new() } else { [prefix, bytes].concat() };
    let (prefix, bytes) =
        if prefix.is_empty() { (prefix, bytes) } else { joined.split_at(prefix.len()) };
    let far = (reach > SHORT_REACH && !prefix.is_empty()).then_some(1);
    let parameters = [
        (Parameter::ZSTD_c_compressionLevel, Some(level)),
        (Parameter::ZSTD_c_windowLog, reach.next_power_of_two().ilog2().max(10).try_into().ok()),
        (Parameter::ZSTD_c_enableLongDistanceMatching, far),
    ];

    // SAFETY: the context is not null, and is freed once, after its last use. Each pointer comes with its
    // slice's length, and the slices outlive the context.
    let (mut frame, len) = unsafe {
        let mut frame = vec![0; c::ZSTD_compressBound(bytes.len())];
        let context = Some(c::ZSTD_createCCtx()).filter(|it| !it.is_null())?;
        let len = (|| {
            for (parameter, value) in parameters {
                value.map_or(Some(0), |it| {
                    checked(c::ZSTD_CCtx_setParameter(context, parameter, it))
                })?;
            }
            checked(c::ZSTD_CCtx_refPrefix(context, prefix.as_ptr().cast(), prefix.len()))?;
            let (out, from) = (frame.as_mut_ptr().cast(), bytes.as_ptr().cast());
            checked(c::ZSTD_compress2(context, out, frame.len(), from, bytes.len()))
        })();
        c::ZSTD_freeCCtx(context);
        (frame, len)
    };
    frame.truncate(len?);
    Some(frame)
}

/// Decodes in one call into a buffer of the stated size, so a frame can claim no other memory.
pub fn decompress(frame: &[u8], prefix: &[u8], max: usize) -> Result<Vec<u8>> {
    let from = frame.as_ptr().cast();
    // SAFETY: both read only within the slice.
    let (len, stored) = unsafe {
        (
            c::ZSTD_getFrameContentSize(from, frame.len()),
            c::ZSTD_findFrameCompressedSize(from, frame.len()),
        )
    };
    // The two highest sizes say that there is none.
    if len >= u64::MAX - 1 {
        return Err(NO_FRAME);
    }
    let len = usize::try_from(len).ok().filter(|&len| len <= max).ok_or(TOO_LONG)?;
    if checked(stored) != Some(frame.len()) {
        return Err(NO_FRAME);
    }
    let mut bytes = vec![0; len];
    // SAFETY: as in `compress`.
    let made = unsafe {
        let context = Some(c::ZSTD_createDCtx()).filter(|it| !it.is_null()).ok_or(NO_FRAME)?;
        let made = checked(c::ZSTD_DCtx_refPrefix(context, prefix.as_ptr().cast(), prefix.len()))
            .and_then(|_| {
                checked(c::ZSTD_decompressDCtx(
                    context,
                    bytes.as_mut_ptr().cast(),
                    len,
                    from,
                    frame.len(),
                ))
            });
        c::ZSTD_freeDCtx(context);
        made
    };
    if made == Some(len) { Ok(bytes) } else { Err(NO_FRAME) }
}

/// What a function has returned, unless that is an error.
fn checked(result: usize) -> Option<usize> {
    // SAFETY: it only compares the number.
    (unsafe { c::ZSTD_isError(result) } == 0).then_some(result)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::prose;

    #[test]
    fn a_frame_that_is_too_long_cut_short_or_followed_by_bytes_is_refused() {
        let text = prose(1, 2000);
        let frame = compress(&text, &text[..500], 3).unwrap();
        assert_eq!(decompress(&frame, &text[..500], text.len()).unwrap(), text);
        assert!(decompress(&frame, &text[..500], text.len() - 1).is_err());
        assert!(decompress(&frame, &[], text.len()).is_err());
        assert!(decompress(&[&frame[..], &[0]].concat(), &text[..500], text.len()).is_err());
        for len in 0..frame.len() {
            assert!(decompress(&frame[..len], &text[..500], text.len()).is_err());
        }
    }
}
