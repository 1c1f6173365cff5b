//! The key of one kit, and what derives from it.

use crate::{
    entry::Chunk,
    error::Error,
    kit::Kit,
    scheme::Scheme,
    secret::Secret,
    sectors::SCALAR_LEN,
    stream::{Prf, Seed},
    wire::narrow,
};

pub(super) const SALT_LEN: usize = 32;
const MAC_LEN: usize = Scheme::Bjo.tag_len();

pub(super) struct Key(pub Prf);

impl Key {
    pub fn new(secret: &Secret, salt: &[u8]) -> Self {
        Self(Prf::new(secret.stream("tacet pdp bjo key v1", salt).bytes()))
    }

    pub fn of(secret: Option<&Secret>, kit: &Kit) -> Result<Self, Error> {
        Ok(Self::new(Secret::owning(secret, kit)?, &kit.extra[..SALT_LEN]))
    }

    pub fn seed(&self, round: u32) -> Seed {
        self.0.stream("tacet pdp bjo round v1", round).bytes()
    }

    pub fn mask_answer(&self, round: u32, answer: [u8; SCALAR_LEN]) -> [u8; SCALAR_LEN] {
        self.0.stream("tacet pdp bjo sentinel v1", round).masked(answer)
    }

    pub fn mask_parity(&self, segment: usize, bytes: &mut [u8]) {
        self.0.stream("tacet pdp bjo parity v1", narrow(segment)).mask(bytes);
    }

    pub fn mac(&self, index: usize, number: u32, bytes: &[u8]) -> [u8; MAC_LEN] {
        let digest = *blake3::hash(bytes).as_bytes();
        self.0.stream("tacet pdp bjo mac v1", (narrow(index), number, digest)).bytes()
    }

    pub fn accepts(&self, chunk: &Chunk, bytes: &[u8]) -> bool {
        self.mac(chunk.index, chunk.number, bytes) == chunk.tag
    }
}
