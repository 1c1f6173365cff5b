//! bsdiff, which keeps ranges that are only nearly equal, as code is after its addresses move.

use super::script::{Edit, push};
use bzip2::read::BzDecoder;
use qbsdiff::{Bsdiff, ParallelScheme};
use std::io::{self, Read};

const HEADER_LEN: usize = 32;

/// The work is cut by size and not by the number of cores, so every machine finds the same edits.
const JOB_LEN: usize = 1 << 20;

/// qbsdiff gives its edits only inside a patch: the first of three bzip2 streams lists them.
pub fn edits(context: &[u8], changed: &[u8]) -> io::Result<Vec<Edit>> {
    let mut patch = Vec::new();
    let differ = Bsdiff::new(context, changed).parallel_scheme(ParallelScheme::ChunkSize(JOB_LEN));
    differ.compression_level(1).compare(&mut patch)?;
    let mut controls = Vec::new();
    BzDecoder::new(&patch[HEADER_LEN..]).read_to_end(&mut controls)?;

    let (mut edits, mut at) = (Vec::new(), 0);
    for &[kept, inserted, seek] in controls.as_chunks().0.as_chunks().0 {
        let end = at + magnitude(kept)?;
        push(&mut edits, at..end, magnitude(inserted)?);
        at = if seek[7] < 0x80 { end + magnitude(seek)? } else { end - magnitude(seek)? };
    }
    Ok(edits)
}

/// A patch's numbers are a magnitude, and a sign in the top bit.
fn magnitude(number: [u8; 8]) -> io::Result<usize> {
    usize::try_from(u64::from_le_bytes(number) & (u64::MAX >> 1)).map_err(io::Error::other)
}
