//! The entry points, each of which dispatches to one of the five schemes.

use std::{io, str::FromStr};

use crate::{
    bjo::Bjo,
    challenge::{Ask, Challenge, Question, first_of},
    dpdp::Dpdp,
    error::{Error, ensure, within},
    extract::{self, Extraction},
    kit::Kit,
    limits::MAX_ID_LEN,
    protocol::{Audit, Input, Protocol},
    scheme::Scheme,
    secret::Secret,
    spdp::SPdp,
    store::{self, Blocks, Parity, Store},
    swpriv::SwPriv,
    swpub::SwPub,
    wire::{self, VERSION},
};

fn protocol(scheme: Scheme) -> &'static dyn Protocol {
    match scheme {
        Scheme::SPdp => &SPdp,
        Scheme::Dpdp => &Dpdp,
        Scheme::SwPriv => &SwPriv,
        Scheme::SwPub => &SwPub,
        Scheme::Bjo => &Bjo,
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name: String = text.split_whitespace().collect();
        let scheme = Self::ALL.into_iter().find(|scheme| scheme.name().eq_ignore_ascii_case(&name));
        scheme.ok_or_else(|| Error::UnknownScheme(text.trim().into()))
    }
}

impl Kit {
    /// Reads a kit, which may be a stranger's.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let kit = Self::parse(bytes)?;
        protocol(kit.scheme).check(&kit)?;
        Ok(kit)
    }
}

impl Challenge {
    /// An audit of `sample` blocks from these kits. BJO ignores `sample`, and the other schemes
    /// ignore `secret` and `sentinel`.
    ///
    /// BJO's rounds are fixed beforehand, so they must derive from the secret: a miner that could
    /// read them in the kit would keep the answers and drop the data. `sentinel` counts from 0, and
    /// the caller must record it as spent before the challenge leaves.
    pub fn with_secret(
        kits: &[&Kit],
        secret: Option<&Secret>,
        sample: u32,
        sentinel: u32,
    ) -> Result<Self, Error> {
        let kit = first_of(kits)?;
        Ok(Self::asking(kit, protocol(kit.scheme).challenge(kit, secret, sample, sentinel)?))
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

/// Tags the blocks, on all cores. `ids` may be in any order, and may have repeats.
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
    let input = Input { secret, ids: &store::sorted(ids)?, blocks, like };
    let (kit, parity) = protocol(scheme).prepare(&input)?;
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
    let protocol = protocol(kit.scheme);
    let mut proof = match &challenge.question {
        Question::Combine { seed, chunks } => {
            ensure(kit.scheme.extracts() && kits.len() == 1, Error::WrongChallenge)?;
            extract::combine(kit, seed, &chunks.0, &store, |chunks, weights| {
                protocol.sum_tags(chunks, weights)
            })?
        }
        question => protocol.prove(kits, question, &store)?,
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
    let audit = Audit { kits, secret, question: &challenge.question };
    protocol(scheme).verify(&audit, wire::open_response(proof)?)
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
    protocol(kit.scheme).extract(kit, secret, ask, put)
}
