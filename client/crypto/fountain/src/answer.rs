//! A miner's part in a read.

use crate::{
    Vector,
    kernel::{xor_four_into, xor_into},
};
use rayon::prelude::*;

/// How much of an answer is summed at a time, so that it stays in the cache.
const STRIPE_LEN: usize = 64 << 10;

/// For each query the XOR of the rows that it selects, end to end, worked out on all cores.
///
/// The rows have `row_len` bytes each, and lie end to end in `records`, which may cut them anywhere.
/// What lies beyond the records reads as zeros.
pub fn answer(records: &[&[u8]], row_len: usize, queries: &[Vector]) -> Vec<u8> {
    let starts =
        records.iter().scan(0, |end, record| Some(std::mem::replace(end, *end + record.len())));
    let rows = Rows { records: starts.zip(records.iter().copied()).collect() };
    let mut answers = vec![0; queries.len() * row_len];
    answers.par_chunks_mut(row_len.max(1)).zip(queries).for_each(|(answer, query)| {
        answer.par_chunks_mut(STRIPE_LEN).enumerate().for_each(|(stripe, sum)| {
            rows.add(sum, query.ones().map(|row| row * row_len + stripe * STRIPE_LEN));
        });
    });
    answers
}

struct Rows<'a> {
    /// Each record's offset, and its bytes.
    records: Vec<(usize, &'a [u8])>,
}

impl Rows<'_> {
    /// XORs into `sum` the bytes at each of `offsets`.
    fn add(&self, sum: &mut [u8], offsets: impl Iterator<Item = usize>) {
        let mut whole = Vec::new();
        for offset in offsets {
            let mut done = 0;
            while let part @ [_, ..] = self.from(offset + done) {
                if done == 0 && part.len() >= sum.len() {
                    whole.push(part);
                } else {
                    xor_into(&mut sum[done..], part);
                }
                done += part.len();
                if done >= sum.len() {
                    break;
                }
            }
        }
        let (fours, rest) = whole.as_chunks();
        fours.iter().for_each(|four| xor_four_into(sum, four));
        rest.iter().for_each(|part| xor_into(sum, part));
    }

    /// The bytes from `offset` to the end of its record.
    fn from(&self, offset: usize) -> &[u8] {
        let before = &self.records[..self.records.partition_point(|&(start, _)| start <= offset)];
        before.last().and_then(|(start, record)| record.get(offset - start..)).unwrap_or_default()
    }
}
