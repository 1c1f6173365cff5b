//! Shacham and Waters' public scheme (2008), built on the code of the chain's own audits.

use std::sync::Arc;

use codec::{DecodeAll, Encode};
use tacet_por::{AuditKey, ChunkId, POWERS_LEN, PlainProof, Powers, TAG_LEN};
use zeroize::Zeroizing;

use crate::{
    challenge::{Ask, Question},
    entry::{Chunk, Item},
    error::{Error, ensure},
    extract::{Answer, Extraction, Extractor, Put},
    kit::Kit,
    protocol::{Audit, Input, Protocol},
    sample,
    scheme::Scheme,
    secret::Secret,
    store::{Store, read_block, tag_blocks},
    wire::decode_proof,
};

const BAD_KEY: Error = Error::kit("its key is not two points of G2");
const BAD_TAG: Error = Error::kit("a tag is not a point of G1");

pub(crate) struct SwPub;

impl Protocol for SwPub {
    fn prepare(&self, input: &Input) -> Result<(Kit, Vec<u8>), Error> {
        let &Input { secret, ids, blocks, .. } = input;
        let owner = owner(secret);
        let entries = tag_blocks(ids, blocks, |_, name, block| owner.tag(name, block))?;
        let powers = secret.powers.get_or_init(|| owner.powers()).clone();
        Ok((Kit::new(Scheme::SwPub, owner.key().encode(), powers, entries), Vec::new()))
    }

    fn check(&self, kit: &Kit) -> Result<(), Error> {
        ensure(kit.extra.len() == POWERS_LEN, Error::kit("its powers have the wrong length"))?;
        key(kit, None)?.check().map_err(|_| BAD_KEY)
    }

    fn prove(&self, kits: &[&Kit], question: &Question, store: &Store) -> Result<Vec<u8>, Error> {
        let Question::Sample { seed, count } = question else { return Err(Error::WrongChallenge) };
        let sample = sample::by_id(kits, seed, *count)?;
        let read = |item: Item| {
            let block = read_block(store.blocks, item.entry)?;
            let chunk =
                |chunk: Chunk| Ok((id(&chunk), block[chunk.range()].to_vec(), tag(&chunk)?));
            item.chunks().map(chunk).collect::<Result<Vec<_>, Error>>()
        };
        let mut outcome = Ok(());
        let blocks = sample.into_iter().map(read);
        let chunks = blocks.map_while(|block| block.map_err(|error| outcome = Err(error)).ok());
        let proof = powers(kits[0])?.prove_lazily(seed, chunks.flatten());
        outcome?;
        Ok(proof.map_err(|_| BAD_TAG)?.encode())
    }

    fn verify(&self, audit: &Audit, proof: &[u8]) -> Result<(), Error> {
        let &Audit { kits, secret, question } = audit;
        let Question::Sample { seed, count } = question else { return Err(Error::WrongChallenge) };
        let key = key(kits[0], secret)?;
        let chunks = sample::by_id(kits, seed, *count)?.into_iter().flat_map(Item::chunks);
        let ids: Vec<_> = chunks.map(|chunk| id(&chunk)).collect();
        tacet_por::verify(seed, &[(key, &ids, decode_proof(proof)?)]).map_err(|error| match error {
            tacet_por::Error::WrongProof => Error::FALSE_PROOF,
            _ => Error::MALFORMED_PROOF,
        })
    }

    fn sum_tags(&self, chunks: &[Chunk], weights: &[u128]) -> Result<Vec<u8>, Error> {
        let tags: Vec<_> = chunks.iter().map(tag).collect::<Result<_, _>>()?;
        Ok(tacet_por::sum_tags(&tags, weights).ok_or(BAD_TAG)?.into())
    }

    fn extract(
        &self,
        kit: &Kit,
        secret: Option<&Secret>,
        ask: &mut Ask,
        put: &mut Put,
    ) -> Result<Extraction, Error> {
        key(kit, secret)?;
        let powers = powers(kit)?;
        let is_valid = |Answer { chunks, rows, .. }: &Answer| {
            let proofs = rows.iter().map(|row| {
                let s = row.sigma.try_into().ok()?;
                Some(PlainProof { weights: &row.weights, s, sum: &row.sum })
            });
            let ids: Vec<_> = chunks.iter().map(id).collect();
            let proofs: Option<Vec<_>> = proofs.collect();
            proofs.is_some_and(|proofs| powers.verify_plain(&ids, &proofs).is_ok())
        };
        Extractor::new(kit, TAG_LEN, &is_valid, ask).all(put)
    }
}

/// The tagging key. It differs from that of the owner's records, so that a tag made here cannot be
/// used in the chain's audits.
fn owner(secret: &Secret) -> tacet_por::Secret {
    let seed = Zeroizing::new(secret.stream("tacet pdp sw-pub key v1", ()).bytes());
    tacet_por::Secret::from_seed(&seed)
}

/// The kit's key, which must be the secret's if one is given.
fn key(kit: &Kit, secret: Option<&Secret>) -> Result<AuditKey, Error> {
    let key = AuditKey::decode_all(&mut kit.key.as_slice()).map_err(|_| BAD_KEY)?;
    ensure(secret.is_none_or(|secret| owner(secret).key() == key), Error::WrongSecret)?;
    Ok(key)
}

/// The kit's powers. They are not checked against its key, since false ones only fail the audits of
/// the owner who made them.
fn powers(kit: &Kit) -> Result<Arc<Powers>, Error> {
    let load = || {
        let powers = Powers::load(&key(kit, None)?, &kit.extra);
        powers.map(Arc::new).map_err(|_| Error::kit("its powers are not points of G1"))
    };
    kit.powers.get_or_init(load).clone()
}

fn id(chunk: &Chunk) -> ChunkId {
    ChunkId { fid: chunk.name, number: chunk.number }
}

fn tag(chunk: &Chunk) -> Result<[u8; TAG_LEN], Error> {
    chunk.tag.try_into().map_err(|_| BAD_TAG)
}
