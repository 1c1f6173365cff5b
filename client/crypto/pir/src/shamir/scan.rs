//! The miner's side: one pass over a shelf for a batch of queries.
//!
//! A thread takes a tile of byte positions and walks down it a group of rows at a time, so that
//! the tile's sums stay in cache while the records stream past.

use alloc::vec::Vec;
use core::array;
use core::cmp::Reverse;

use super::kernel::{GROUP, STRIP_LEN, Weights};
use super::sums::Sums;
use crate::limits::{self, require};
use crate::parallel::*;
use crate::{Error, memory};

/// Bytes of sums that a thread works on at once: a share of its second-level cache.
const CACHED_LEN: usize = 256 << 10;
/// A tile takes at least this much of each row, or the reads would be too short to stream.
const MIN_TILE_LEN: usize = 16 << 10;
/// Longer reads gain nothing, and leave the threads fewer tiles to share.
const MAX_TILE_LEN: usize = 128 << 10;

/// Answers every query in one pass over `slots`, on the current rayon pool.
///
/// Each query has one byte for each slot, and each answer `width` bytes. Shorter records count as
/// zero-padded, so a vacant slot is an empty slice.
pub fn answer(width: usize, slots: &[&[u8]], queries: &[&[u8]]) -> Result<Vec<Vec<u8>>, Error> {
    limits::check_pages(slots.len())?;
    limits::check_width(width)?;
    slots.iter().try_for_each(|record| limits::check_record(record.len(), width))?;
    for query in queries {
        let (expected, found) = (slots.len(), query.len());
        require(found == expected, Error::WrongQueryLength { expected, found })?;
    }
    combine(width, slots, queries)
}

/// For each list of `weights`, the `len` bytes of the rows' weighted sum.
pub fn combine(len: usize, rows: &[&[u8]], weights: &[&[u8]]) -> Result<Vec<Vec<u8>>, Error> {
    let count = weights.len();
    if count == 0 || len == 0 {
        return memory::zeroed_buffers(count, len);
    }
    let groups = group(rows, weights)?;
    let per_thread = len.div_ceil(current_num_threads());
    let tile_len = (CACHED_LEN / count).min(per_thread).clamp(MIN_TILE_LEN, MAX_TILE_LEN).min(len);
    let tile_len = tile_len.next_multiple_of(STRIP_LEN);

    let mut answers = memory::zeroed_buffers(count, len)?;
    memory::tiles(&mut answers, tile_len)?.into_par_iter().enumerate().try_for_each_init(
        || Sums::new(count, tile_len),
        |sums, (tile, parts)| {
            let sums = sums.as_mut().map_err(|error| error.clone())?;
            sums.clear();
            let (start, end) = (tile * tile_len, (tile + 1) * tile_len);
            for Group { rows, weights } in &groups {
                sums.add(rows.map(|row| &row[start.min(row.len())..end.min(row.len())]), weights);
            }
            for (index, part) in parts.into_iter().enumerate() {
                sums.copy_out(index, part);
            }
            Ok(())
        },
    )?;
    Ok(answers)
}

struct Group<'a> {
    rows: [&'a [u8]; GROUP],
    /// The rows' weights in each sum.
    weights: Vec<Weights>,
}

/// Groups rows of similar length, because a group is slower past the end of its shortest row.
fn group<'a>(rows: &[&'a [u8]], weights: &[&[u8]]) -> Result<Vec<Group<'a>>, Error> {
    let mut order = memory::reserved(rows.len())?;
    order.extend((0..rows.len()).filter(|&row| !rows[row].is_empty()));
    order.sort_unstable_by_key(|&row| (Reverse(rows[row].len()), row));

    let mut groups = memory::reserved(order.len().div_ceil(GROUP))?;
    for members in order.chunks(GROUP) {
        // The last group fills up with repeats of its first row, at weight zero.
        let rows = array::from_fn(|place| rows[*members.get(place).unwrap_or(&members[0])]);
        let mut group = Group { rows, weights: memory::reserved(weights.len())? };
        group.weights.extend(weights.iter().map(|weights| -> Weights {
            array::from_fn(|place| members.get(place).map_or(0, |&row| weights[row]))
        }));
        groups.push(group);
    }
    Ok(groups)
}
