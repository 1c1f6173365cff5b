//! Fallible allocation, for buffers whose size a request decides. Running out of memory is then
//! an error, and does not abort the process.

use crate::Error;
use alloc::vec::Vec;

/// An empty vector with room for `len` items.
pub(crate) fn reserved<T>(len: usize) -> Result<Vec<T>, Error> {
    let mut items = Vec::new();
    items
        .try_reserve_exact(len)
        .map_err(|_| Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()) })?;
    Ok(items)
}

/// `len` copies of `item`.
pub(crate) fn filled<T: Clone>(len: usize, item: T) -> Result<Vec<T>, Error> {
    let mut items = reserved(len)?;
    items.resize(len, item);
    Ok(items)
}

/// `count` zeroed buffers of `len` bytes.
pub(crate) fn zeroed_buffers(count: usize, len: usize) -> Result<Vec<Vec<u8>>, Error> {
    let mut answers = reserved(count)?;
    for _ in 0..count {
        answers.push(filled(len, 0)?);
    }
    Ok(answers)
}

/// Cuts answers of one length into tiles that threads can fill independently. A tile is the same
/// range of `tile_len` bytes in every answer.
pub(crate) fn tiles(
    answers: &mut [Vec<u8>],
    tile_len: usize,
) -> Result<Vec<Vec<&mut [u8]>>, Error> {
    let count = answers.first().map_or(0, |answer| answer.len().div_ceil(tile_len));
    let mut tiles = reserved(count)?;
    for _ in 0..count {
        tiles.push(reserved(answers.len())?);
    }
    for answer in answers {
        for (tile, part) in tiles.iter_mut().zip(answer.chunks_mut(tile_len)) {
            tile.push(part);
        }
    }
    Ok(tiles)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_allocation_is_an_error() {
        assert_eq!(filled(usize::MAX, 0u64), Err(Error::OutOfMemory { bytes: usize::MAX }));
    }
}
