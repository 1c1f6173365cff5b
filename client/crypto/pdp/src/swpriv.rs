//! Shacham and Waters' private scheme (2008).
//!
//! A chunk with sectors `m_j` has the tag `f(id) + Σ α_j·m_j`. The miner sends the weighted sum
//! `σ` of the tags, and the weighted sum `μ_j` of each sector.

use ark_bls12_381::Fr;
use ark_ff::AdditiveGroup;
use tacet_por::CHUNK_LEN;
use zeroize::Zeroizing;

use crate::{
    challenge::{Ask, Question},
    entry::Chunk,
    error::{Error, ensure},
    extract::{Answer, Extraction, Extractor, Put},
    kit::Kit,
    protocol::{Audit, Input, Protocol},
    sample,
    scheme::Scheme,
    secret::Secret,
    sectors::{self, SCALAR_LEN},
    store::{Store, tag_blocks, tag_chunks},
};

pub(crate) struct SwPriv;

impl Protocol for SwPriv {
    fn prepare(&self, input: &Input) -> Result<(Kit, Vec<u8>), Error> {
        let &Input { secret, ids, blocks, .. } = input;
        let key = Key::new(secret, CHUNK_LEN);
        let entries = tag_blocks(ids, blocks, |_, name, block| {
            tag_chunks(block, |number, bytes| {
                sectors::encode(&(key.pad(name, number) + sectors::dot(bytes, &key.alphas)))
            })
        })?;
        Ok((Kit::new(Scheme::SwPriv, secret.fingerprint(), Vec::new(), entries), Vec::new()))
    }

    fn check(&self, kit: &Kit) -> Result<(), Error> {
        let whole = kit.key.len() == 32 && kit.extra.is_empty();
        ensure(whole, Error::kit("its parameters have the wrong length"))
    }

    fn prove(&self, kits: &[&Kit], question: &Question, store: &Store) -> Result<Vec<u8>, Error> {
        let Question::Sample { seed, count } = question else { return Err(Error::WrongChallenge) };
        let (mut sigma, mut sum) = (Fr::ZERO, Vec::new());
        store.each_chunk(&sample::by_id(kits, seed, *count)?, |chunk, bytes| {
            let weight = chunk.weight(seed);
            sigma += weighted_tag(&chunk, weight)?;
            sectors::add(&mut sum, weight, bytes);
            Ok(())
        })?;
        Ok([sigma].iter().chain(&sum).flat_map(sectors::encode).collect())
    }

    fn verify(&self, audit: &Audit, proof: &[u8]) -> Result<(), Error> {
        let &Audit { kits, secret, question } = audit;
        let Question::Sample { seed, count } = question else { return Err(Error::WrongChallenge) };
        let secret = Secret::owning(secret, kits[0])?;
        let sample = sample::by_id(kits, seed, *count)?;
        let chunks: Vec<_> = sample.into_iter().flat_map(|item| item.chunks()).collect();
        let weights: Vec<_> = chunks.iter().map(|chunk| chunk.weight(seed)).collect();

        let longest = chunks.iter().map(|chunk| chunk.len).max().unwrap_or(0);
        ensure(proof.len() == (1 + sectors::count(longest)) * SCALAR_LEN, Error::MALFORMED_PROOF)?;
        let (sigma, sum) = proof.split_at(SCALAR_LEN);
        let sum = sectors::decode_all(sum).ok_or(Error::MALFORMED_PROOF)?;
        ensure(
            Key::new(secret, longest).accepts(&chunks, &weights, sigma, &sum),
            Error::FALSE_PROOF,
        )
    }

    fn sum_tags(&self, chunks: &[Chunk], weights: &[u128]) -> Result<Vec<u8>, Error> {
        let terms = chunks.iter().zip(weights).map(|(chunk, &weight)| weighted_tag(chunk, weight));
        Ok(sectors::encode(&terms.sum::<Result<Fr, _>>()?).into())
    }

    fn extract(
        &self,
        kit: &Kit,
        secret: Option<&Secret>,
        ask: &mut Ask,
        put: &mut Put,
    ) -> Result<Extraction, Error> {
        let key = Key::new(Secret::owning(secret, kit)?, CHUNK_LEN);
        let is_valid = |Answer { chunks, rows, .. }: &Answer| {
            rows.iter().all(|row| key.accepts(chunks, &row.weights, row.sigma, &row.sum))
        };
        Extractor::new(kit, SCALAR_LEN, &is_valid, ask).all(put)
    }
}

struct Key<'a> {
    secret: &'a Secret,
    alphas: Zeroizing<Vec<Fr>>,
}

impl<'a> Key<'a> {
    /// The key for chunks of up to `len` bytes.
    fn new(secret: &'a Secret, len: usize) -> Self {
        let mut stream = secret.stream("tacet pdp sw-priv alpha v1", ());
        let alphas = (0..sectors::count(len)).map(|_| stream.scalar()).collect();
        Self { secret, alphas: Zeroizing::new(alphas) }
    }

    fn pad(&self, name: &[u8; 32], number: u32) -> Fr {
        self.secret.stream("tacet pdp sw-priv pad v1", (name, number)).scalar()
    }

    fn accepts(&self, chunks: &[Chunk], weights: &[u128], sigma: &[u8], sum: &[Fr]) -> bool {
        let pads = chunks.iter().map(|chunk| self.pad(&chunk.name, chunk.number));
        let pads: Fr = pads.zip(weights).map(|(pad, &weight)| pad * Fr::from(weight)).sum();
        let content: Fr = self.alphas.iter().zip(sum).map(|(alpha, sector)| *alpha * sector).sum();
        // `blake3::Hash` compares in constant time. An early exit would let a miner learn an α.
        blake3::Hash::from(sectors::encode(&(pads + content))) == *sigma
    }
}

fn weighted_tag(chunk: &Chunk, weight: u128) -> Result<Fr, Error> {
    let tag = sectors::decode(chunk.tag).ok_or(Error::kit("a tag is outside the field"))?;
    Ok(tag * Fr::from(weight))
}
