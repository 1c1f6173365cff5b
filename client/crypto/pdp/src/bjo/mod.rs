//! The proof of retrievability of Bowers, Juels and Oprea (2009).
//!
//! The owner works out the answers to a fixed supply of secret rounds, and leaves them encrypted in
//! the kit as sentinels. An audit reveals one round's seed.

mod inner;
mod outer;
mod repair;

use std::collections::BTreeMap;

use ark_bls12_381::Fr;
use ark_ff::AdditiveGroup;
use codec::Encode;
use inner::Round;
use outer::{Code, Layout};
use parking_lot::Mutex;
use rayon::prelude::*;
use tacet_por::CHUNK_LEN;
use zeroize::Zeroizing;

use crate::{
    Ask, Blocks, Error, Extraction, Kit, Scheme, Secret,
    challenge::Question,
    error::ensure,
    extract::Put,
    kit::{Chunk, Entry},
    protocol::Protocol,
    sectors::{self, SCALAR_LEN},
    store::{Store, tag_blocks, tag_chunks},
    stream::{Seed, Stream, fresh_seed},
    wire::{decode_proof, narrow},
};

/// How many rounds a kit has sentinels for.
pub const ROUNDS: u32 = 256;

/// The blocks in a round, which catch the loss of 1 % more than 99 times in 100.
pub(crate) const ROUND_BLOCKS: u32 = 512;

/// The segments of parity in a round.
const ROUND_SEGMENTS: usize = 64;

const SALT_LEN: usize = 32;
const MAC_LEN: usize = 16;

pub(crate) struct Bjo;

impl Protocol for Bjo {
    fn tag_len(&self) -> usize {
        MAC_LEN
    }

    fn prepare(
        &self,
        secret: &Secret,
        ids: &[&[u8]],
        blocks: &dyn Blocks,
        _: Option<&Kit>,
    ) -> Result<(Kit, Vec<u8>), Error> {
        // Without a salt, preparing the same blocks again would bring back spent rounds.
        let salt = fresh_seed()?;
        let key = Key::new(secret, &salt);
        let mut answers = Answers::new(&key);
        let tag = |answers: &Answers, index, bytes: &[u8]| {
            answers.absorb(index, bytes);
            tag_chunks(bytes, |number, chunk| key.mac(index, number, chunk))
        };

        answers.expect(0, |round| round.blocks(ids.len()));
        let entries = tag_blocks(ids, blocks, |index, _, block| tag(&answers, index, block))?;

        let mut parity = Code::new(&key, &entries).encode(&entries, blocks)?;
        answers.expect(ids.len(), |round| round.segments(parity.len().div_ceil(CHUNK_LEN)));
        let segment = |(number, bytes): (usize, &mut [u8])| {
            key.mask_parity(number, bytes);
            let tags = tag(&answers, ids.len() + number, bytes);
            Entry { id: Vec::new(), len: narrow(bytes.len()), tags }
        };
        let segments = parity.par_chunks_mut(CHUNK_LEN).enumerate().map(segment).collect();

        let sentinels = (0..).zip(answers.sums).flat_map(|(round, answer)| {
            key.mask_answer(round, sectors::encode(&answer.into_inner()))
        });
        let extra = salt.into_iter().chain(sentinels).collect();
        Ok((
            Kit { segments, ..Kit::new(Scheme::Bjo, secret.fingerprint(), extra, entries) },
            parity,
        ))
    }

    fn check(&self, kit: &Kit) -> Result<(), Error> {
        let whole =
            kit.key.len() == 32 && kit.extra.len() == SALT_LEN + ROUNDS as usize * SCALAR_LEN;
        ensure(whole, Error::kit("its sentinels have the wrong length"))?;
        let total = Layout::new(&kit.entries).parity_len();
        let lens = (0..total).step_by(CHUNK_LEN).map(|start| CHUNK_LEN.min(total - start));
        let fits = kit.segments.iter().all(|segment| segment.fits(Scheme::Bjo));
        let whole = fits && kit.segments.iter().map(Entry::size).eq(lens);
        ensure(whole, Error::kit("its parity does not fit its blocks"))
    }

    fn challenge(
        &self,
        kit: &Kit,
        secret: Option<&Secret>,
        _: u32,
        round: u32,
    ) -> Result<Question, Error> {
        ensure(round < ROUNDS, Error::SentinelsSpent { supply: ROUNDS })?;
        Ok(Question::Sentinel { seed: Key::of(secret, kit)?.seed(round), round })
    }

    fn prove(&self, kits: &[&Kit], question: &Question, store: &Store) -> Result<Vec<u8>, Error> {
        let Question::Sentinel { seed, .. } = question else { return Err(Error::WrongChallenge) };
        let (kit, round, mut answer) = (kits[0], Round::new(*seed), Fr::ZERO);
        let count = kit.entries.len();
        let segments = round.segments(kit.segments.len()).into_iter().map(|number| count + number);
        for item in round.blocks(count).into_iter().chain(segments).filter_map(|at| kit.item(at)) {
            answer += round.share(item.index, &sectors::words(&store.read(kit, item)?));
        }
        Ok(sectors::encode(&answer).into())
    }

    fn verify(
        &self,
        kits: &[&Kit],
        secret: Option<&Secret>,
        question: &Question,
        proof: &[u8],
    ) -> Result<(), Error> {
        let &Question::Sentinel { seed, round } = question else {
            return Err(Error::WrongChallenge);
        };
        let key = Key::of(secret, kits[0])?;
        let sentinel = kits[0].extra[SALT_LEN..].as_chunks().0.get(round as usize);
        let sentinel = sentinel.filter(|_| seed == key.seed(round)).ok_or(Error::WrongChallenge)?;
        let answer: [u8; SCALAR_LEN] = decode_proof(proof)?;
        ensure(blake3::Hash::from(key.mask_answer(round, *sentinel)) == answer, Error::FALSE_PROOF)
    }

    fn extract(
        &self,
        kit: &Kit,
        secret: Option<&Secret>,
        ask: &mut Ask,
        put: &mut Put,
    ) -> Result<Extraction, Error> {
        repair::extract(kit, &Key::of(secret, kit)?, ask, put)
    }
}

/// The secret of one kit.
struct Key(Zeroizing<Seed>);

impl Key {
    fn new(secret: &Secret, salt: &[u8]) -> Self {
        Self(Zeroizing::new(secret.stream("tacet pdp bjo key v1", salt).bytes()))
    }

    fn of(secret: Option<&Secret>, kit: &Kit) -> Result<Self, Error> {
        Ok(Self::new(Secret::owning(secret, kit)?, &kit.extra[..SALT_LEN]))
    }

    fn stream(&self, context: &str, input: impl Encode) -> Stream {
        Stream::new(context, (&*self.0, input))
    }

    fn seed(&self, round: u32) -> Seed {
        self.stream("tacet pdp bjo round v1", round).bytes()
    }

    fn mask_answer(&self, round: u32, answer: [u8; SCALAR_LEN]) -> [u8; SCALAR_LEN] {
        self.stream("tacet pdp bjo sentinel v1", round).masked(answer)
    }

    fn mask_parity(&self, segment: usize, bytes: &mut [u8]) {
        self.stream("tacet pdp bjo parity v1", narrow(segment)).mask(bytes);
    }

    fn mac(&self, index: usize, number: u32, bytes: &[u8]) -> [u8; MAC_LEN] {
        let digest = *blake3::hash(bytes).as_bytes();
        self.stream("tacet pdp bjo mac v1", (narrow(index), number, digest)).bytes()
    }

    fn accepts(&self, chunk: &Chunk, bytes: &[u8]) -> bool {
        self.mac(chunk.index, chunk.number, bytes) == chunk.tag
    }
}

/// Every round's answer, summed in one pass over the blocks and one over the parity.
struct Answers {
    rounds: Vec<Round>,
    sums: Vec<Mutex<Fr>>,
    /// For each place, the rounds that cover it.
    covering: BTreeMap<usize, Vec<usize>>,
}

impl Answers {
    fn new(key: &Key) -> Self {
        let rounds: Vec<_> = (0..ROUNDS).map(|round| Round::new(key.seed(round))).collect();
        let sums = rounds.iter().map(|_| Mutex::new(Fr::ZERO)).collect();
        Self { rounds, sums, covering: BTreeMap::new() }
    }

    /// Notes the places that each round covers, counted from `first`.
    fn expect<I: IntoIterator<Item = usize>>(
        &mut self,
        first: usize,
        places: impl Fn(&Round) -> I,
    ) {
        for (number, round) in self.rounds.iter().enumerate() {
            for place in places(round) {
                self.covering.entry(first + place).or_default().push(number);
            }
        }
    }

    fn absorb(&self, index: usize, bytes: &[u8]) {
        let Some(covering) = self.covering.get(&index) else { return };
        let words = sectors::words(bytes);
        for &round in covering {
            let share = self.rounds[round].share(index, &words);
            *self.sums[round].lock() += share;
        }
    }
}
