//! DPDP I (Erway, Küpçü, Papamanthou and Tamassia, 2009).
//!
//! A chunk `m` has the tag `g^m`, and a rank-based skip list vouches for the tags. The miner sends
//! the sampled blocks' tags with their paths, and the weighted sum `M` of their chunks.

mod paths;
pub(crate) mod update;

use codec::Encode;

use crate::{
    challenge::Question,
    entry::{Entry, Item},
    error::{Error, ensure},
    kit::Kit,
    protocol::{Audit, Input, Protocol},
    rsa::{self, Factors, Group, IntegerSum, Product, PublicKey},
    sample,
    scheme::Scheme,
    skip_list::{self, Heights},
    store::{Blocks, Store, tag_blocks, tag_chunks},
    wire::narrow,
};

const GENERATOR: &str = "tacet pdp dpdp generator v1";

pub(crate) struct Dpdp;

impl Protocol for Dpdp {
    fn prepare(&self, input: &Input) -> Result<(Kit, Vec<u8>), Error> {
        let &Input { secret, ids, blocks, like } = input;
        let factors = secret.factors(like);
        let (key, entries) = (factors.key.encode(), tag(factors, ids, blocks)?);
        let basis = skip_list::build(&Heights::new(&key), &entries)?.label;
        Ok((Kit::new(Scheme::Dpdp, key, basis.into(), entries), Vec::new()))
    }

    fn check(&self, kit: &Kit) -> Result<(), Error> {
        let whole = kit.key.len() == PublicKey::LEN && kit.basis().is_some();
        ensure(whole, Error::kit("its key or its basis has the wrong length"))?;
        Group::of(kit).map(drop)
    }

    fn prove(&self, kits: &[&Kit], question: &Question, store: &Store) -> Result<Vec<u8>, Error> {
        let (seed, sample) = match question {
            Question::Sample { seed, count } => (seed, sample::by_id(kits, seed, *count)?),
            Question::Paths { ranks } => return paths::prove(kits[0], &ranks.0),
            _ => return Err(Error::WrongChallenge),
        };
        let mut sum = IntegerSum::default();
        store.each_chunk(&sample, |chunk, bytes| {
            sum.add(chunk.weight(seed), bytes);
            Ok(())
        })?;
        Ok([paths::prove(kits[0], &ranks(&sample))?, sum.encode()].concat())
    }

    fn verify(&self, audit: &Audit, mut proof: &[u8]) -> Result<(), Error> {
        let &Audit { kits, secret, question } = audit;
        let Question::Sample { seed, count } = question else { return Err(Error::WrongChallenge) };
        let factors = secret.map(|secret| secret.factors_of(kits[0])).transpose()?;

        // The kit only chooses the ranks. The tags come from the proof, checked against the basis.
        let ranks = ranks(&sample::by_id(kits, seed, *count)?);
        let (_, entries) = paths::verify(kits[0], &ranks, &mut proof)?;
        let chunks = entries.iter().flat_map(|entry| Item { index: 0, entry }.chunks());

        // The rest of the proof is an exponent. A longer one would only make the verifier work.
        let longest = chunks.clone().map(|chunk| chunk.len).max().unwrap_or(0);
        ensure(proof.len() == IntegerSum::encoded_len(longest), Error::MALFORMED_PROOF)?;

        let group = Group::of(kits[0])?;
        let mut tags = Product::new(&group);
        for chunk in chunks {
            let tag = group.decode(chunk.tag).ok_or(Error::MALFORMED_PROOF)?;
            tags.include(&tag, chunk.weight(seed));
        }
        let g = group.generator(GENERATOR);
        let power = match factors {
            Some(factors) => factors.power(&g, &factors.reduce(proof)),
            None => rsa::long_power(&g, proof),
        };
        ensure(power == tags.finish(), Error::FALSE_PROOF)
    }
}

fn tag(factors: &Factors, ids: &[&[u8]], blocks: &dyn Blocks) -> Result<Vec<Entry>, Error> {
    let g = Group::new(&factors.key)?.generator(GENERATOR);
    tag_blocks(ids, blocks, |_, _, block| {
        tag_chunks(block, |_, bytes| rsa::encode(&factors.power(&g, &factors.reduce(bytes))))
    })
}

/// Rank 0 is the list's head, so blocks count from 1.
fn ranks(sample: &[Item]) -> Vec<u32> {
    let mut ranks: Vec<_> = sample.iter().map(|item| narrow(item.index + 1)).collect();
    ranks.sort_unstable();
    ranks
}
