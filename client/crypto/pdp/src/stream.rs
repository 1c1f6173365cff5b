//! Pseudorandom values from BLAKE3, and fresh seeds from the operating system.

use ark_bls12_381::Fr;
use ark_ff::{BigInt, PrimeField};
use blake3::{Hasher, OutputReader};
use codec::Encode;
use zeroize::Zeroizing;

use crate::error::Error;

pub(crate) type Seed = [u8; 32];

pub(crate) fn fresh_seed() -> Result<Seed, Error> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).map_err(|_| Error::NoRandomness)?;
    Ok(seed)
}

/// A secret seed, from which any number of independent streams derive.
#[derive(Clone)]
pub(crate) struct Prf(Zeroizing<Seed>);

impl Prf {
    pub fn new(seed: Seed) -> Self {
        Self(Zeroizing::new(seed))
    }

    pub fn stream(&self, context: &str, input: impl Encode) -> Stream {
        Stream::new(context, (&*self.0, input))
    }
}

/// Endless bytes derived from a context and an input.
pub(crate) struct Stream(OutputReader);

impl Stream {
    pub fn new(context: &str, input: impl Encode) -> Self {
        let input = Zeroizing::new(input.encode());
        Self(Hasher::new_derive_key(context).update(&input).finalize_xof())
    }

    pub fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.0.fill(&mut bytes);
        bytes
    }

    pub fn weight(&mut self) -> u128 {
        u128::from_le_bytes(self.bytes())
    }

    pub fn weights(&mut self, count: usize) -> Vec<u128> {
        let mut weights = vec![[0; 16]; count];
        self.0.fill(weights.as_flattened_mut());
        weights.into_iter().map(u128::from_le_bytes).collect()
    }

    /// A uniform element of the field. Reducing 384 bits leaves a bias below 2^-128.
    pub fn scalar(&mut self) -> Fr {
        const SHIFT: Fr = Fr::new(BigInt([0, 0, 0, 1]));
        let bytes: [u8; 48] = self.bytes();
        let (low, high) = bytes.split_at(24);
        Fr::from_le_bytes_mod_order(high) * SHIFT + Fr::from_le_bytes_mod_order(low)
    }

    /// A number below `bound`, which must not be zero.
    pub fn below(&mut self, bound: usize) -> usize {
        usize::try_from(self.weight() % bound as u128).expect("it is below a usize")
    }

    /// Encrypts or decrypts with the stream's next bytes.
    pub fn mask(&mut self, bytes: &mut [u8]) {
        let mut pad = [0; 1024];
        for piece in bytes.chunks_mut(pad.len()) {
            self.0.fill(&mut pad[..piece.len()]);
            piece.iter_mut().zip(&pad).for_each(|(byte, pad)| *byte ^= pad);
        }
    }

    pub fn masked<const N: usize>(&mut self, mut bytes: [u8; N]) -> [u8; N] {
        self.mask(&mut bytes);
        bytes
    }
}
