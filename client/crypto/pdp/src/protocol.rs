//! The trait that the five schemes implement, and the entry points that dispatch on it.

use std::io;

use crate::{
    Ask, Blocks, Challenge, Error, Extraction, Kit, MAX_ID_LEN, Parity, Scheme, Secret,
    challenge::Question,
    error::{ensure, within},
    extract::{self, Put},
    kit::Chunk,
    sample,
    store::{self, Store},
    stream::fresh_seed,
    wire::{self, VERSION},
};

/// A proof of possession. Where it is given `kits`, there is at least one and they share a key.
pub(crate) trait Protocol: Sync {
    /// The bytes in one chunk's tag.
    fn tag_len(&self) -> usize;

    /// Makes a kit that lacks only its root, and the parity. The ids are sorted and distinct.
    fn prepare(
        &self,
        secret: &Secret,
        ids: &[&[u8]],
        blocks: &dyn Blocks,
        like: Option<&Kit>,
    ) -> Result<(Kit, Vec<u8>), Error>;

    /// Checks the parameters in a stranger's kit.
    fn check(&self, kit: &Kit) -> Result<(), Error>;

    fn challenge(
        &self,
        _kit: &Kit,
        _secret: Option<&Secret>,
        count: u32,
        _sentinel: u32,
    ) -> Result<Question, Error> {
        sample::check_count(count)?;
        Ok(Question::Sample { seed: fresh_seed()?, count })
    }

    fn prove(&self, kits: &[&Kit], question: &Question, store: &Store) -> Result<Vec<u8>, Error>;

    fn verify(
        &self,
        kits: &[&Kit],
        secret: Option<&Secret>,
        question: &Question,
        proof: &[u8],
    ) -> Result<(), Error>;

    /// What vouches for a combination of chunks in an extraction, if anything does.
    fn sum_tags(&self, _chunks: &[Chunk], _weights: &[u128]) -> Result<Vec<u8>, Error> {
        Ok(Vec::new())
    }

    fn extract(
        &self,
        kit: &Kit,
        _secret: Option<&Secret>,
        _ask: &mut Ask,
        _put: &mut Put,
    ) -> Result<Extraction, Error> {
        Err(Error::Unsupported { scheme: kit.scheme, action: "extract" })
    }
}

/// What an owner stores for its miners. None of it is secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prepared {
    /// The kit, for [`Kit::decode`].
    pub bytes: Vec<u8>,
    /// BJO's encrypted parity, which only miners read. It is empty for the other schemes.
    pub parity: Vec<u8>,
}

/// Tags the blocks, on all cores. The order of `ids` and repeats among them are of no account.
///
/// `like` is another kit of this owner, whose hints spare the search for RSA primes. The same input
/// gives the same kit, except that each of BJO's has a fresh salt and so fresh sentinels.
pub fn prepare(
    scheme: Scheme,
    secret: &Secret,
    root: &[u8],
    ids: &[Vec<u8>],
    blocks: &dyn Blocks,
    like: Option<&Kit>,
) -> Result<Prepared, Error> {
    within("the length of a root", root.len(), 0, MAX_ID_LEN)?;
    let (kit, parity) = scheme.protocol().prepare(secret, &store::sorted(ids)?, blocks, like)?;
    Ok(Prepared { bytes: Kit { root: root.into(), ..kit }.encode(), parity })
}

/// The miner's answer to any challenge.
///
/// Changed bytes are not noticed here: they give a proof that fails. A block that is missing, or
/// whose length is not the kit's, gives [`Error::Unreadable`].
pub fn prove(
    kits: &[&Kit],
    challenge: &Challenge,
    blocks: &dyn Blocks,
    parity: &dyn Parity,
) -> Result<Vec<u8>, Error> {
    let (kit, store) = (challenge.fit(kits)?, Store { blocks, parity });
    let mut proof = match &challenge.question {
        Question::Combine { seed, chunks } => {
            ensure(kit.scheme.extracts() && kits.len() == 1, Error::WrongChallenge)?;
            extract::combine(kit, seed, &chunks.0, &store)?
        }
        question => kit.scheme.protocol().prove(kits, question, &store)?,
    };
    proof.insert(0, VERSION);
    Ok(proof)
}

/// Checks the answer to an audit. Any fault in the proof gives [`Error::Refused`].
///
/// The public schemes need no secret. One that is given must be the owner's.
pub fn verify(
    kits: &[&Kit],
    secret: Option<&Secret>,
    challenge: &Challenge,
    proof: &[u8],
) -> Result<(), Error> {
    let scheme = challenge.fit(kits)?.scheme;
    ensure(secret.is_some() || scheme.is_public(), Error::NeedsSecret)?;
    scheme.protocol().verify(kits, secret, &challenge.question, wire::open_response(proof)?)
}

/// Recovers the blocks from the miner's responses, and gives each to `put` once, with its id.
///
/// Every block given has been checked. If some cannot be had, the rest are still given before
/// [`Error::Incomplete`]. BJO spends no sentinel, and keeps a copy in a temporary file.
#[expect(clippy::type_complexity, reason = "an alias would hide what `put` takes")]
pub fn extract(
    kit: &Kit,
    secret: Option<&Secret>,
    ask: &mut Ask,
    put: &mut dyn FnMut(&[u8], &[u8]) -> io::Result<()>,
) -> Result<Extraction, Error> {
    kit.scheme.protocol().extract(kit, secret, ask, put)
}
