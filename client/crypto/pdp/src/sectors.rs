//! Chunks as vectors over BLS12-381's scalar field: each 31 bytes are a little-endian sector.

use ark_bls12_381::Fr;
use ark_ff::{AdditiveGroup, BigInt, PrimeField};

const SECTOR_LEN: usize = 31;

/// The bytes in an encoded element.
pub(crate) const SCALAR_LEN: usize = 32;

/// Sectors are read as if they were in Montgomery form already, which saves half the
/// multiplications. That divides each by this factor, so results are multiplied by it.
const RADIX: Fr = Fr::new(Fr::R);

/// The sectors in a chunk of `len` bytes.
pub(crate) const fn count(len: usize) -> usize {
    len.div_ceil(SECTOR_LEN)
}

/// Adds `weight·chunk` to `sum`, which grows to fit.
pub(crate) fn add(sum: &mut Vec<Fr>, weight: u128, chunk: &[u8]) {
    sum.resize(sum.len().max(count(chunk.len())), Fr::ZERO);
    let weight = Fr::from(weight) * RADIX;
    sum.iter_mut().zip(divided(chunk)).for_each(|(sum, sector)| *sum += weight * sector);
}

/// The inner product of a chunk and `factors`.
pub(crate) fn dot(chunk: &[u8], factors: &[Fr]) -> Fr {
    divided(chunk).zip(factors).map(|(sector, factor)| sector * factor).sum::<Fr>() * RADIX
}

/// The chunk's sectors, each divided by [`RADIX`].
fn divided(chunk: &[u8]) -> impl Iterator<Item = Fr> {
    let (whole, rest) = chunk.as_chunks::<SECTOR_LEN>();
    let sectors = whole.iter().map(|bytes| integer(bytes));
    sectors.chain((!rest.is_empty()).then(|| integer(rest))).map(Fr::new_unchecked)
}

#[inline(always)]
fn integer(bytes: &[u8]) -> BigInt<4> {
    let mut limbs = [[0; 8]; 4];
    limbs.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
    BigInt(limbs.map(u64::from_le_bytes))
}

/// The chunk of `len` bytes that has these sectors, if there is one.
pub(crate) fn to_chunk(sectors: &[Fr], len: usize) -> Option<Vec<u8>> {
    let mut chunk = Vec::with_capacity(sectors.len() * SECTOR_LEN);
    for sector in sectors {
        let [bytes @ .., 0] = encode(sector) else { return None };
        chunk.extend_from_slice(&bytes);
    }
    chunk.get(len..)?.iter().all(|&byte| byte == 0).then_some(())?;
    chunk.truncate(len);
    Some(chunk)
}

pub(crate) fn encode(scalar: &Fr) -> [u8; SCALAR_LEN] {
    let mut bytes = [0; SCALAR_LEN];
    bytes.copy_from_slice(scalar.into_bigint().0.map(u64::to_le_bytes).as_flattened());
    bytes
}

/// Reads one canonical element.
pub(crate) fn decode(bytes: &[u8]) -> Option<Fr> {
    (bytes.len() == SCALAR_LEN).then(|| integer(bytes)).and_then(Fr::from_bigint)
}

pub(crate) fn decode_all(bytes: &[u8]) -> Option<Vec<Fr>> {
    bytes.chunks(SCALAR_LEN).map(decode).collect()
}
