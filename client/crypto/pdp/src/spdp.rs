//! S-PDP (Ateniese and others, 2007).
//!
//! A chunk `m` has the tag `(h(W)·g^m)^d`. Challenged with `g^s`, the miner sends the weighted
//! product `T` of the tags and the hash of `(g^s)^M`, where `M` is the weighted sum of the chunks.

use codec::Encode;
use crypto_bigint::{U256, U2048};
use crypto_primes::{Flavor, is_prime};
use zeroize::Zeroizing;

use crate::{
    challenge::{Blind, Question},
    error::{Error, ensure},
    kit::Kit,
    protocol::{Audit, Input, Protocol},
    rsa::{self, ELEMENT_LEN, Element, Factors, Group, IntegerSum, Product, PublicKey},
    sample,
    scheme::Scheme,
    secret::Secret,
    store::{Store, tag_blocks, tag_chunks},
    stream::{Seed, Stream, fresh_seed},
    wire::decode_proof,
};

const GENERATOR: &str = "tacet pdp s-pdp generator v1";

pub(crate) struct SPdp;

impl Protocol for SPdp {
    fn prepare(&self, input: &Input) -> Result<(Kit, Vec<u8>), Error> {
        let &Input { secret, ids, blocks, like } = input;
        let factors = secret.factors(like);
        let group = Group::new(&factors.key)?;
        let (g, d) = (group.generator(GENERATOR), factors.root(&exponent_e(secret)));
        let entries = tag_blocks(ids, blocks, |_, name, block| {
            tag_chunks(block, |number, bytes| {
                let content = factors.power(&g, &factors.reduce(bytes));
                rsa::encode(&factors.power(&hash(&group, secret, name, number).mul(&content), &d))
            })
        })?;
        let y = raise_to_x(secret, factors, &g);
        let key = (&factors.key, rsa::encode(&y)).encode();
        Ok((Kit::new(Scheme::SPdp, key, Vec::new(), entries), Vec::new()))
    }

    fn check(&self, kit: &Kit) -> Result<(), Error> {
        ensure(kit.extra.is_empty(), Error::kit("it has stray parameters"))?;
        encryption_key(&Group::of(kit)?, kit).map(drop)
    }

    fn challenge(
        &self,
        kit: &Kit,
        _: Option<&Secret>,
        count: u32,
        _: u32,
    ) -> Result<Question, Error> {
        sample::check_count(count)?;
        let (group, s_seed) = (Group::of(kit)?, Zeroizing::new(fresh_seed()?));
        let s = exponent_s(&s_seed);
        let base = rsa::encode(&group.generator(GENERATOR).pow_amm(&s));
        let encrypted_seed = mask_seed(&encryption_key(&group, kit)?.pow_amm(&s), *s_seed);
        Ok(Question::Blinded {
            seed: fresh_seed()?,
            count,
            blind: Box::new(Blind { base, encrypted_seed }),
        })
    }

    fn prove(&self, kits: &[&Kit], question: &Question, store: &Store) -> Result<Vec<u8>, Error> {
        let Question::Blinded { seed, count, blind } = question else {
            return Err(Error::WrongChallenge);
        };
        let group = Group::of(kits[0])?;
        let base = group.decode(&blind.base).ok_or(Error::WrongChallenge)?;
        let (mut tags, mut sum) = (Product::new(&group), IntegerSum::default());
        store.each_chunk(&sample::by_id(kits, seed, *count)?, |chunk, bytes| {
            let tag = group.decode(chunk.tag).ok_or(Error::kit("a tag is outside the group"))?;
            let weight = chunk.weight(seed);
            tags.include(&tag, weight);
            sum.add(weight, bytes);
            Ok(())
        })?;
        Ok((rsa::encode(&tags.finish()), rho(&rsa::long_power(&base, &sum.encode()))).encode())
    }

    fn verify(&self, audit: &Audit, proof: &[u8]) -> Result<(), Error> {
        let &Audit { kits, secret, question } = audit;
        let Question::Blinded { seed, count, blind } = question else {
            return Err(Error::WrongChallenge);
        };
        let secret = secret.ok_or(Error::NeedsSecret)?;
        let (factors, group) = (secret.factors_of(kits[0])?, Group::of(kits[0])?);
        let (tags, claimed): ([u8; ELEMENT_LEN], [u8; 32]) = decode_proof(proof)?;
        let tags = group.decode(&tags).ok_or(Error::MALFORMED_PROOF)?;

        let base = group.decode(&blind.base).ok_or(Error::WrongChallenge)?;
        let s = exponent_s(&mask_seed(&raise_to_x(secret, factors, &base), blind.encrypted_seed));
        let mut names = Product::new(&group);
        for chunk in sample::by_id(kits, seed, *count)?.into_iter().flat_map(|item| item.chunks()) {
            names.include(&hash(&group, secret, &chunk.name, chunk.number), chunk.weight(seed));
        }
        let names = names.finish().invert().into_option().ok_or(Error::FALSE_PROOF)?;
        let tau = tags.pow(&*exponent_e(secret)).mul(&names);
        ensure(blake3::Hash::from(rho(&tau.pow_amm(&s))) == claimed, Error::FALSE_PROOF)
    }
}

/// `h(W)`, where `W` joins a secret to the chunk's identity.
fn hash(group: &Group, secret: &Secret, name: &[u8; 32], number: u32) -> Element {
    group.hash(secret.stream("tacet pdp s-pdp name v1", (name, number)))
}

/// The secret prime `e`, which exceeds every weight.
fn exponent_e(secret: &Secret) -> Zeroizing<U256> {
    let mut stream = secret.stream("tacet pdp s-pdp exponent v1", ());
    loop {
        let e = Zeroizing::new(U256::from_le_slice(&stream.bytes::<32>()) | U256::ONE.shl(255));
        if is_prime(Flavor::Any, &*e) {
            return e;
        }
    }
}

/// The blinding exponent `s`. It is odd, because with an even one `-T` would pass as well as `T`.
fn exponent_s(seed: &Seed) -> Zeroizing<U2048> {
    let bytes = Stream::new("tacet pdp s-pdp blind v1", seed).bytes::<ELEMENT_LEN>();
    Zeroizing::new(U2048::from_le_slice(&bytes) | U2048::ONE)
}

/// Raises to the owner's ElGamal key `x`.
fn raise_to_x(secret: &Secret, factors: &Factors, base: &Element) -> Element {
    let x = Zeroizing::new(secret.stream("tacet pdp s-pdp seal key v1", ()).bytes::<288>());
    factors.power(base, &factors.reduce(&*x))
}

fn encryption_key(group: &Group, kit: &Kit) -> Result<Element, Error> {
    let y = kit.key.get(PublicKey::LEN..).and_then(|bytes| group.decode(bytes));
    y.ok_or(Error::kit("its key is outside the group"))
}

/// Encrypts or decrypts the seed of `s`, given `y^s`.
fn mask_seed(shared: &Element, seed: Seed) -> Seed {
    Stream::new("tacet pdp s-pdp seal v1", rsa::encode(shared)).masked(seed)
}

/// The hash that a proof holds in place of `(g^s)^M`.
fn rho(power: &Element) -> [u8; 32] {
    Stream::new("tacet pdp s-pdp rho v1", rsa::encode(power)).bytes()
}
