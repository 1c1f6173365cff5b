//! The proof of retrievability of Bowers, Juels and Oprea (2009).
//!
//! The owner works out the answers to a fixed supply of secret rounds, and leaves them encrypted in
//! the kit as sentinels. An audit reveals one round's seed.

mod inner;
mod key;
mod outer;
mod repair;

use std::collections::BTreeMap;

use ark_bls12_381::Fr;
use ark_ff::AdditiveGroup;
use inner::Round;
use key::{Key, SALT_LEN};
use outer::{Code, Layout};
use parking_lot::Mutex;
use rayon::prelude::*;
use tacet_por::CHUNK_LEN;

use crate::{
    challenge::{Ask, Question},
    entry::Entry,
    error::{Error, ensure},
    extract::{Extraction, Put},
    kit::Kit,
    limits::BJO_ROUNDS,
    protocol::{Audit, Input, Protocol},
    scheme::Scheme,
    secret::Secret,
    sectors::{self, SCALAR_LEN},
    store::{Store, tag_blocks, tag_chunks},
    stream::fresh_seed,
    wire::{decode_proof, narrow, words},
};

pub(crate) struct Bjo;

impl Protocol for Bjo {
    fn prepare(&self, input: &Input) -> Result<(Kit, Vec<u8>), Error> {
        let &Input { secret, ids, blocks, .. } = input;
        // Without a salt, preparing the same blocks again would bring back spent rounds.
        let salt = fresh_seed()?;
        let key = Key::new(secret, &salt);
        let mut answers = Answers::new(&key);
        let tag = |answers: &Answers, index, bytes: &[u8]| {
            answers.absorb(index, bytes);
            tag_chunks(bytes, |number, chunk| key.mac(index, number, chunk))
        };

        answers.cover(0, |round| round.blocks(ids.len()));
        let entries = tag_blocks(ids, blocks, |index, _, block| tag(&answers, index, block))?;

        let mut parity = Code::new(&key, &entries).encode(&entries, blocks)?;
        answers.cover(ids.len(), |round| round.segments(parity.len().div_ceil(CHUNK_LEN)));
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
            kit.key.len() == 32 && kit.extra.len() == SALT_LEN + BJO_ROUNDS as usize * SCALAR_LEN;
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
        ensure(round < BJO_ROUNDS, Error::SentinelsSpent { supply: BJO_ROUNDS })?;
        Ok(Question::Sentinel { seed: Key::of(secret, kit)?.seed(round), round })
    }

    fn prove(&self, kits: &[&Kit], question: &Question, store: &Store) -> Result<Vec<u8>, Error> {
        let Question::Sentinel { seed, .. } = question else { return Err(Error::WrongChallenge) };
        let (kit, round, mut answer) = (kits[0], Round::new(*seed), Fr::ZERO);
        let count = kit.entries.len();
        let segments = round.segments(kit.segments.len()).into_iter().map(|number| count + number);
        for item in round.blocks(count).into_iter().chain(segments).filter_map(|at| kit.item(at)) {
            answer += round.share(item.index, &Vec::from_iter(words(&store.read(kit, item)?)));
        }
        Ok(sectors::encode(&answer).into())
    }

    fn verify(&self, audit: &Audit, proof: &[u8]) -> Result<(), Error> {
        let &Audit { kits, secret, question } = audit;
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

/// Every round's answer, summed in one pass over the blocks and one over the parity.
struct Answers {
    rounds: Vec<Round>,
    sums: Vec<Mutex<Fr>>,
    /// For each index, the rounds that cover it.
    covering: BTreeMap<usize, Vec<usize>>,
}

impl Answers {
    fn new(key: &Key) -> Self {
        let rounds: Vec<_> = (0..BJO_ROUNDS).map(|round| Round::new(key.seed(round))).collect();
        let sums = rounds.iter().map(|_| Mutex::new(Fr::ZERO)).collect();
        Self { rounds, sums, covering: BTreeMap::new() }
    }

    /// Notes the indexes that each round covers, counted from `first`.
    fn cover<I: IntoIterator<Item = usize>>(
        &mut self,
        first: usize,
        indexes: impl Fn(&Round) -> I,
    ) {
        for (number, round) in self.rounds.iter().enumerate() {
            for index in indexes(round) {
                self.covering.entry(first + index).or_default().push(number);
            }
        }
    }

    fn absorb(&self, index: usize, bytes: &[u8]) {
        let Some(covering) = self.covering.get(&index) else { return };
        let words = Vec::from_iter(words(bytes));
        for &round in covering {
            let share = self.rounds[round].share(index, &words);
            *self.sums[round].lock() += share;
        }
    }
}
