//! A guess at whether content compresses.

use crate::block::zstd;
use crate::io;
use crate::source::Source;
use alloc::vec::Vec;

const SAMPLES: u64 = 32;
const SAMPLE_LEN: usize = 32 << 10;

/// Whether evenly spread samples shrink by 2 % or more.
pub fn samples_shrink(content: &mut Source) -> io::Result<bool> {
    let stride = content.len().div_ceil(SAMPLES).max(SAMPLE_LEN as u64);
    let mut samples = Vec::new();
    for sample in 0..SAMPLES {
        samples.extend_from_slice(content.read(sample * stride, SAMPLE_LEN)?);
    }
    let frame = zstd::compress(&samples, &[], 1);
    Ok(frame.is_some_and(|frame| frame.len() < samples.len() - samples.len() / 50))
}
