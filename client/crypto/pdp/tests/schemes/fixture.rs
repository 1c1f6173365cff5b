//! An owner, and a miner whose holdings a test can damage.

use std::{collections::BTreeMap, io, ops::Range, sync::LazyLock};

use codec::{DecodeAll, Encode};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tacet_pdp::*;

pub const SEED: [u8; 32] = [1; 32];

/// Shared, so that the primes are sought once.
pub static OWNER: LazyLock<Secret> = LazyLock::new(|| Secret::new(SEED));

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

#[derive(Clone, Default)]
pub struct Miner {
    pub blocks: BTreeMap<Vec<u8>, Vec<u8>>,
    pub parity: Vec<u8>,
}

impl Blocks for Miner {
    fn read(&self, id: &[u8]) -> io::Result<Vec<u8>> {
        self.blocks.get(id).cloned().ok_or(io::ErrorKind::NotFound.into())
    }
}

impl Parity for Miner {
    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let range = range.start.try_into().unwrap()..range.end.try_into().unwrap();
        self.parity.get(range).map(Vec::from).ok_or(io::ErrorKind::UnexpectedEof.into())
    }
}

impl Miner {
    /// Random blocks of these lengths.
    pub fn holding(seed: u64, lens: &[usize]) -> Self {
        let (mut miner, mut rng) = (Self::default(), rng(seed));
        for &len in lens {
            let (mut id, mut block) = (vec![0; 36], vec![0; len]);
            rng.fill_bytes(&mut id);
            rng.fill_bytes(&mut block);
            miner.blocks.insert(id, block);
        }
        miner
    }

    pub fn ids(&self) -> Vec<Vec<u8>> {
        self.blocks.keys().cloned().collect()
    }

    /// The first block of this length.
    pub fn block(&mut self, len: usize) -> &mut Vec<u8> {
        self.blocks.values_mut().find(|block| block.len() == len).unwrap()
    }

    pub fn kit_bytes(&mut self, scheme: Scheme) -> Vec<u8> {
        let prepared = prepare(scheme, &OWNER, b"root", &self.ids(), self, None).unwrap();
        self.parity = prepared.parity;
        prepared.bytes
    }

    pub fn kit(&mut self, scheme: Scheme) -> Kit {
        Kit::decode(&self.kit_bytes(scheme)).unwrap()
    }

    /// Answers a challenge that has been over the wire.
    pub fn answer(&self, kits: &[&Kit], challenge: &Challenge) -> Result<Vec<u8>, Error> {
        let bytes = challenge.encode();
        assert!(bytes.len() <= 8 << 10);
        prove(kits, &Challenge::decode_all(&mut bytes.as_slice()).unwrap(), self, self)
    }

    pub fn reply(&self, kit: &Kit, challenge: &Challenge) -> Result<Vec<u8>, String> {
        self.answer(&[kit], challenge).map_err(|error| error.to_string())
    }

    /// A round that covers every block.
    pub fn audit(&self, kits: &[&Kit]) -> Result<(), Error> {
        let challenge = challenge(kits, MAX_SAMPLE, 0);
        verify(kits, Some(&OWNER), &challenge, &self.answer(kits, &challenge)?)
    }
}

pub fn challenge(kits: &[&Kit], sample: u32, sentinel: u32) -> Challenge {
    Challenge::with_secret(kits, Some(&OWNER), sample, sentinel).unwrap()
}

pub fn refused<T>(outcome: Result<T, Error>) -> bool {
    matches!(outcome, Err(Error::Refused(_)))
}

pub fn flipped(bytes: &[u8], at: usize, bits: u8) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[at] ^= bits;
    bytes
}
