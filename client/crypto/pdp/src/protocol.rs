//! The trait that the five schemes implement.

use crate::{
    challenge::{Ask, Question},
    entry::Chunk,
    error::Error,
    extract::{Extraction, Put},
    kit::Kit,
    sample,
    secret::Secret,
    store::{Blocks, Store},
    stream::fresh_seed,
};

/// What an owner makes a kit from.
pub(crate) struct Input<'a> {
    pub secret: &'a Secret,
    /// Sorted and distinct.
    pub ids: &'a [&'a [u8]],
    pub blocks: &'a dyn Blocks,
    /// Another kit of this owner, whose hints spare the search for RSA primes.
    pub like: Option<&'a Kit>,
}

/// What a verifier checks a proof against.
pub(crate) struct Audit<'a> {
    pub kits: &'a [&'a Kit],
    pub secret: Option<&'a Secret>,
    pub question: &'a Question,
}

/// A proof of possession. Where it is given `kits`, there is at least one and they share a key.
pub(crate) trait Protocol: Sync {
    /// Returns the kit, with an empty root, and the parity.
    fn prepare(&self, input: &Input) -> Result<(Kit, Vec<u8>), Error>;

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

    fn verify(&self, audit: &Audit, proof: &[u8]) -> Result<(), Error>;

    /// The weighted sum of the chunks' tags, which authenticates a combination in an extraction.
    /// It is empty in a scheme whose tags cannot be added.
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
