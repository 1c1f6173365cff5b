//! The owner's one secret.

use std::sync::OnceLock;

use codec::Encode;

use crate::{
    error::{Error, ensure},
    kit::Kit,
    rsa::{Factors, PublicKey},
    stream::{Prf, Stream},
};

/// The seed from which all of an owner's keys derive. It remembers those that are slow to make.
#[derive(Clone)]
pub struct Secret {
    prf: Prf,
    factors: OnceLock<Box<Factors>>,
    pub(crate) powers: OnceLock<Vec<u8>>,
}

impl Secret {
    /// The same seed always gives the same keys.
    pub fn new(seed: [u8; 32]) -> Self {
        Self { prf: Prf::new(seed), factors: OnceLock::new(), powers: OnceLock::new() }
    }

    pub(crate) fn stream(&self, context: &str, input: impl Encode) -> Stream {
        self.prf.stream(context, input)
    }

    /// The owner's RSA primes. The hints in `like`, if it is the owner's kit, spare the search.
    pub(crate) fn factors(&self, like: Option<&Kit>) -> &Factors {
        let hinted = like.and_then(|kit| self.factors_of(kit).ok());
        hinted.unwrap_or_else(|| self.factors.get_or_init(|| Box::new(Factors::search(&self.prf))))
    }

    /// The primes of this kit's modulus, without any search.
    pub(crate) fn factors_of(&self, kit: &Kit) -> Result<&Factors, Error> {
        let key = PublicKey::of(kit)?;
        let factors = match self.factors.get() {
            Some(factors) => factors,
            None => {
                let found = Factors::from_hints(&self.prf, &key).ok_or(Error::WrongSecret)?;
                self.factors.get_or_init(|| Box::new(found))
            }
        };
        ensure(factors.key == key, Error::WrongSecret)?;
        Ok(factors)
    }

    /// Identifies the owner in the kits of schemes that have no public key.
    pub(crate) fn fingerprint(&self) -> Vec<u8> {
        self.stream("tacet pdp fingerprint v1", ()).bytes::<32>().into()
    }

    /// The secret, if it is the one whose fingerprint the kit bears.
    pub(crate) fn owning<'a>(secret: Option<&'a Self>, kit: &Kit) -> Result<&'a Self, Error> {
        let secret = secret.ok_or(Error::NeedsSecret)?;
        ensure(secret.fingerprint() == kit.key, Error::WrongSecret)?;
        Ok(secret)
    }
}
