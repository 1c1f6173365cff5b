//! What a verifier sends.

#![expect(clippy::cast_possible_truncation, reason = "the derived encoding casts variant indexes")]

use codec::{Decode, Encode};

use crate::{
    error::{Error, ensure, within},
    kit::Kit,
    limits::{MAX_GROUP, MAX_KITS, MAX_SAMPLE},
    rsa::ELEMENT_LEN,
    scheme::Scheme,
    stream::Seed,
    wire::{Bounded, Version},
};

/// One blocking round trip to the miner, which answers with [`prove`](crate::prove).
pub type Ask<'a> = dyn FnMut(&Challenge) -> Result<Vec<u8>, String> + 'a;

/// A request for a proof.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Challenge {
    version: Version,
    scheme: Scheme,
    pub(crate) question: Question,
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) enum Question {
    /// An audit of DPDP, SW-Priv or SW-Pub.
    #[codec(index = 0)]
    Sample { seed: Seed, count: u32 },
    /// An audit of S-PDP.
    #[codec(index = 1)]
    Blinded { seed: Seed, count: u32, blind: Box<Blind> },
    /// An audit of BJO.
    #[codec(index = 2)]
    Sentinel { seed: Seed, round: u32 },
    /// A step of an extraction: `n` random linear combinations of these `n` chunks.
    #[codec(index = 3)]
    Combine { seed: Seed, chunks: Bounded<ChunkIndex, MAX_GROUP> },
    /// The paths to these ranks of DPDP's list, which ascend.
    #[codec(index = 4)]
    Paths { ranks: Bounded<u32, { MAX_SAMPLE as usize }> },
}

/// S-PDP's `g^s`, and the seed of `s` encrypted for the owner, so that a verifier keeps no state.
///
/// The encryption is hashed ElGamal: the kit holds `y = g^x`, and the pad is the hash of `y^s`.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) struct Blind {
    pub base: [u8; ELEMENT_LEN],
    pub encrypted_seed: Seed,
}

/// A chunk, by its block's index in the kit and its number in that block.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) struct ChunkIndex {
    pub block: u32,
    pub number: u32,
}

impl Challenge {
    pub(crate) fn asking(kit: &Kit, question: Question) -> Self {
        Self { version: Version, scheme: kit.scheme, question }
    }

    /// The first kit, if the kits can share a round and this is a challenge for their scheme.
    pub(crate) fn fit<'a>(&self, kits: &[&'a Kit]) -> Result<&'a Kit, Error> {
        Some(first_of(kits)?).filter(|kit| kit.scheme == self.scheme).ok_or(Error::WrongChallenge)
    }
}

/// The first kit, if the kits can share a round.
pub(crate) fn first_of<'a>(kits: &[&'a Kit]) -> Result<&'a Kit, Error> {
    within("the number of kits", kits.len(), 1, MAX_KITS)?;
    let (first, scheme) = (kits[0], kits[0].scheme);
    ensure(kits.iter().all(|kit| kit.scheme == scheme && kit.key == first.key), Error::MixedKits)?;
    let action = "cover several pins in one round";
    ensure(kits.len() == 1 || scheme.crosses_pins(), Error::Unsupported { scheme, action })?;
    Ok(first)
}
