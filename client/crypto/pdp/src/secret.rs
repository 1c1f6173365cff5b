//! The owner's one secret.

use std::{fmt, sync::OnceLock};

use codec::Encode;
use zeroize::Zeroizing;

use crate::{Error, Kit, error::ensure, rsa::Factors, stream::Stream};

/// The seed from which all of an owner's keys derive. It remembers those that are slow to make.
#[derive(Clone)]
pub struct Secret {
    seed: Zeroizing<[u8; 32]>,
    pub(crate) factors: OnceLock<Box<Factors>>,
    pub(crate) powers: OnceLock<Vec<u8>>,
}

impl Secret {
    /// The same seed always gives the same keys.
    pub fn new(seed: [u8; 32]) -> Self {
        Self { seed: Zeroizing::new(seed), factors: OnceLock::new(), powers: OnceLock::new() }
    }

    pub(crate) fn stream(&self, context: &str, input: impl Encode) -> Stream {
        Stream::new(context, (&*self.seed, input))
    }

    /// What stands for the key in the kits of schemes that have no public one.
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

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Secret").finish_non_exhaustive()
    }
}
