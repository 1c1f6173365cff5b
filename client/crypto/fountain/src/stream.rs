//! Encoding and decoding, a stripe of columns at a time.

use crate::{
    Vector,
    kernel::{PASS_INPUTS, TILE_LEN, Tile, add_chosen},
};
use rayon::prelude::*;

/// How much of every block or row a thread has at a time. With 4,096 of them that is 64 MiB.
const STRIPE_LEN: usize = 16 << 10;

/// The tiles in each input's buffer. The spare one keeps the same column of all inputs from falling
/// in one set of the cache.
const RUN_TILES: usize = STRIPE_LEN / TILE_LEN + 1;

/// Makes an output for each of `vectors`: the XOR of the inputs that it selects, all of `len` bytes.
/// With a member's vectors that encodes, and with what [`invert`](crate::invert) gives it decodes.
///
/// `read` and `write` get the number of an input or an output, and an offset in it. They are called
/// from all cores and in no order, once for each byte.
pub fn combine<E: Send>(
    vectors: &[Vector],
    len: usize,
    read: impl Fn(usize, usize, &mut [u8]) -> Result<(), E> + Sync,
    write: impl Fn(usize, usize, &[u8]) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let Some(input_count) = vectors.first().map(Vector::len) else { return Ok(()) };
    let choices_in = |pass| vectors.iter().map(|vector| vector.half_word(pass)).collect();
    let passes: Vec<Vec<_>> = (0..input_count.div_ceil(PASS_INPUTS)).map(choices_in).collect();

    let buffers = || (vec![[0; TILE_LEN]; PASS_INPUTS * RUN_TILES], Vec::new());
    let stripes = (0..len).into_par_iter().step_by(STRIPE_LEN);
    stripes.try_for_each_init(buffers, |(inputs, sums), offset| {
        let width = STRIPE_LEN.min(len - offset);
        sums.clear();
        sums.resize(width.div_ceil(TILE_LEN) * vectors.len(), Tile::ZERO);
        for (first, choices) in (0..).step_by(PASS_INPUTS).zip(&passes) {
            for (input, run) in (first..input_count).zip(inputs.chunks_mut(RUN_TILES)) {
                read(input, offset, &mut run.as_flattened_mut()[..width])?;
            }
            add_chosen(sums, choices, inputs);
        }
        (0..vectors.len()).try_for_each(|output| {
            let tiles = sums[output..].iter().step_by(vectors.len());
            inputs.iter_mut().zip(tiles).for_each(|(to, tile)| *to = tile.0);
            write(output, offset, &inputs.as_flattened()[..width])
        })
    })
}
