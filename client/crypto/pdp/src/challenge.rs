//! What a verifier sends.

#![expect(clippy::cast_possible_truncation, reason = "the derived encoding casts variant indexes")]

use codec::{Decode, Encode};

use crate::{
    Error, Kit, MAX_GROUP, MAX_KITS, MAX_SAMPLE, Scheme, Secret,
    error::{ensure, within},
    spdp::Blind,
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
    /// As many combinations as chunks, each chunk given by its block's place and its number.
    #[codec(index = 3)]
    Combine { seed: Seed, chunks: Bounded<(u32, u32), MAX_GROUP> },
    /// The paths to these ranks of DPDP's list, which ascend.
    #[codec(index = 4)]
    Paths { ranks: Bounded<u32, { MAX_SAMPLE as usize }> },
}

impl Challenge {
    /// An audit of `sample` blocks from these kits, for any scheme but BJO.
    ///
    /// BJO gives [`Error::NeedsSecret`]: use [`with_secret`](Self::with_secret).
    pub fn new(kits: &[&Kit], sample: u32, sentinel: u32) -> Result<Self, Error> {
        Self::with_secret(kits, None, sample, sentinel)
    }

    /// An audit for any scheme. BJO ignores `sample`, and the others `secret` and `sentinel`.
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
        Ok(Self::asking(kit, kit.scheme.protocol().challenge(kit, secret, sample, sentinel)?))
    }

    pub(crate) fn asking(kit: &Kit, question: Question) -> Self {
        Self { version: Version, scheme: kit.scheme, question }
    }

    /// The first kit, if the kits can share a round and this is a challenge for their scheme.
    pub(crate) fn fit<'a>(&self, kits: &[&'a Kit]) -> Result<&'a Kit, Error> {
        Some(first_of(kits)?).filter(|kit| kit.scheme == self.scheme).ok_or(Error::WrongChallenge)
    }
}

fn first_of<'a>(kits: &[&'a Kit]) -> Result<&'a Kit, Error> {
    within("the number of kits", kits.len(), 1, MAX_KITS)?;
    let (first, scheme) = (kits[0], kits[0].scheme);
    ensure(kits.iter().all(|kit| kit.scheme == scheme && kit.key == first.key), Error::MixedKits)?;
    let action = "cover several pins in one round";
    ensure(kits.len() == 1 || scheme.crosses_pins(), Error::Unsupported { scheme, action })?;
    Ok(first)
}
