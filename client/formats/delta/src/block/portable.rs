//! Decoding zstd frames where there is no C.

use super::{NO_FRAME, TOO_LONG};
use crate::error::Result;
use alloc::vec::Vec;
use ruzstd::decoding::{BlockDecodingStrategy, Dictionary, FrameDecoder};

/// The offsets that a frame may repeat before it has used any (RFC 8878).
const FIRST_OFFSETS: [u32; 3] = [1, 4, 8];

/// Stops once a frame has made more than its stated size.
pub fn decompress(mut frame: &[u8], prefix: &[u8], max: usize) -> Result<Vec<u8>> {
    let mut zstd = FrameDecoder::new();
    zstd.reset(&mut frame).or(Err(NO_FRAME))?;
    let len =
        usize::try_from(zstd.content_size()).ok().filter(|&len| len <= max).ok_or(TOO_LONG)?;

    // A prefix is a dictionary that has content and no tables.
    let (id, fse, huf) = Default::default();
    let prefix =
        Dictionary { id, fse, huf, dict_content: prefix.into(), offset_hist: FIRST_OFFSETS };
    zstd.add_dict(prefix).and_then(|()| zstd.force_dict(id)).or(Err(NO_FRAME))?;

    let is_whole = zstd.decode_blocks(&mut frame, BlockDecodingStrategy::UptoBytes(len + 1));
    let bytes = is_whole.unwrap_or(false).then(|| zstd.collect()).flatten();
    bytes.filter(|bytes| bytes.len() == len && frame.is_empty()).ok_or(NO_FRAME)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::native::compress;
    use crate::tests::{noise, prose};

    #[test]
    fn it_reads_what_the_c_library_writes_against_a_prefix() {
        let (text, far) = (prose(1, 300_000), noise(2, 1_500_000));
        let edited = [&text[200_000..], b"something new", &text[..150_000]].concat();
        for (bytes, prefix) in [(&text[..], &[][..]), (&edited, &text), (&far[..5000], &far)] {
            for level in [3, 9] {
                let frame = compress(bytes, prefix, level).unwrap();
                assert!(frame.len() < bytes.len());
                assert!(decompress(&frame, prefix, bytes.len()).unwrap() == bytes);
            }
        }
    }

    #[test]
    fn a_frame_that_is_too_long_cut_short_or_followed_by_bytes_is_refused() {
        let text = prose(1, 2000);
        let frame = compress(&text, &text[..500], 3).unwrap();
        assert!(decompress(&frame, &text[..500], text.len() - 1).is_err());
        assert!(decompress(&frame, &[], text.len()).is_err());
        assert!(decompress(&[&frame[..], &[0]].concat(), &text[..500], text.len()).is_err());
        for len in 0..frame.len() {
            assert!(decompress(&frame[..len], &text[..500], text.len()).is_err());
        }
    }
}
