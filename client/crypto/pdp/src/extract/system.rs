//! One request of an extraction: `n` random combinations of `n` chunks, and their solution.

use ark_bls12_381::Fr;
use ark_ff::{AdditiveGroup, Field};

use crate::{
    challenge::ChunkIndex,
    entry::Chunk,
    error::Error,
    kit::Kit,
    sectors::{self, SCALAR_LEN},
    store::Store,
    stream::{Seed, Stream},
};

/// A well-formed response, which may still be false.
pub(crate) struct Answer<'a> {
    pub chunks: &'a [Chunk<'a>],
    pub rows: Vec<Row<'a>>,
    /// Each chunk's bytes, according to the rows.
    pub solved: Vec<Vec<u8>>,
}

/// One combination.
pub(crate) struct Row<'a> {
    pub weights: Vec<u128>,
    pub sigma: &'a [u8],
    pub sum: Vec<Fr>,
}

/// The miner's side: for each row, the sum of the tags and then that of the chunks.
pub(crate) fn combine(
    kit: &Kit,
    seed: &Seed,
    indexes: &[ChunkIndex],
    store: &Store,
    sum_tags: impl Fn(&[Chunk], &[u128]) -> Result<Vec<u8>, Error>,
) -> Result<Vec<u8>, Error> {
    let (mut chunks, mut contents) = (Vec::new(), Vec::new());
    for run in indexes.chunk_by(|a, b| a.block == b.block) {
        let item = kit.item(run[0].block as usize).ok_or(Error::WrongChallenge)?;
        let block = store.read(kit, item)?;
        for ChunkIndex { number, .. } in run {
            let chunk = item.chunks().nth(*number as usize).ok_or(Error::WrongChallenge)?;
            contents.push(block[chunk.range()].to_vec());
            chunks.push(chunk);
        }
    }
    let mut response = Vec::new();
    for weights in matrix(seed, chunks.len()) {
        let mut sum = Vec::new();
        weights.iter().zip(&contents).for_each(|(&c, bytes)| sectors::add(&mut sum, c, bytes));
        response.extend(sum_tags(&chunks, &weights)?);
        sum.iter().for_each(|sector| response.extend_from_slice(&sectors::encode(sector)));
    }
    Ok(response)
}

impl<'a> Answer<'a> {
    /// Reads and solves a response about at least one chunk.
    pub(super) fn read(
        seed: &Seed,
        chunks: &'a [Chunk<'a>],
        sigma_len: usize,
        response: &'a [u8],
    ) -> Option<Self> {
        let width = sectors::count(chunks.iter().map(|chunk| chunk.len).max()?);
        let row_len = sigma_len + width * SCALAR_LEN;
        (response.len() == chunks.len() * row_len).then_some(())?;
        let row = |(bytes, weights): (&'a [u8], _)| {
            let (sigma, sum) = bytes.split_at(sigma_len);
            Some(Row { weights, sigma, sum: sectors::decode_all(sum)? })
        };
        let rows = response.chunks(row_len).zip(matrix(seed, chunks.len())).map(row);
        let rows: Vec<_> = rows.collect::<Option<_>>()?;

        let chunk = |(chunk, sectors): (&Chunk, Vec<Fr>)| sectors::to_chunk(&sectors, chunk.len);
        let solved = chunks.iter().zip(solve(&rows)?).map(chunk).collect::<Option<_>>()?;
        Some(Self { chunks, rows, solved })
    }
}

fn matrix(seed: &Seed, size: usize) -> impl Iterator<Item = Vec<u128>> {
    let mut stream = Stream::new("tacet pdp combination v1", seed);
    (0..size).map(move |_| stream.weights(size))
}

/// Gauss-Jordan elimination. A pivot is zero once in 2^128, and then the caller asks again.
fn solve(rows: &[Row]) -> Option<Vec<Vec<Fr>>> {
    let augment = |row: &Row| {
        row.weights.iter().map(|&weight| Fr::from(weight)).chain(row.sum.iter().copied()).collect()
    };
    let mut rows: Vec<Vec<Fr>> = rows.iter().map(augment).collect();
    let size = rows.len();
    for at in 0..size {
        let mut pivot = std::mem::take(&mut rows[at]);
        let inverse = pivot[at].inverse()?;
        pivot.iter_mut().for_each(|value| *value *= inverse);
        for row in &mut rows {
            let factor = row.get(at).copied().unwrap_or(Fr::ZERO);
            row.iter_mut().zip(&pivot).for_each(|(value, by)| *value -= factor * by);
        }
        rows[at] = pivot;
    }
    Some(rows.into_iter().map(|mut row| row.split_off(size)).collect())
}
