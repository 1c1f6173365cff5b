//! Stamps that a miner issues blindly, and later knows as its own.
//!
//! They are RFC 9578's privately verifiable tokens: the VOPRF of RFC 9497 on P-384. Many are issued under
//! one proof that they are made with the key on chain, so a miner cannot mark a buyer's.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#[cfg(test)]
mod tests;

use codec::{Decode, Encode};
use p384::{NistP384, elliptic_curve::subtle::ConstantTimeEq};
use rand_core::{OsRng, RngCore};
use sha2::{Digest, Sha256};
use tacet_core::{
    Hash,
    stamp::{Epoch, MAX_PURCHASE, Stamp, StampKey},
};
use voprf::{BlindedElement, EvaluationElement, Group, Proof, VoprfClient, VoprfServer};

/// The bytes of a blinded stamp, and of a miner's answer to it.
pub const ELEMENT_LEN: usize = 49;

/// The bytes of the proof that follows the answers.
pub const PROOF_LEN: usize = 96;

/// The bytes of a blind.
const SCALAR_LEN: usize = 48;

/// RFC 9578's number for this kind of token.
const TOKEN_TYPE: [u8; 2] = [0, 1];

/// RFC 9577's `TokenChallenge`: the type, the issuer's name, and no context or origin. All have the same.
const CHALLENGE: &[u8] = b"\x00\x01\x00\x05tacet\x00\x00\x00";

/// Why stamps could not be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error("it has a wrong length, or a point that is not on the curve")]
    Malformed,
    #[error("the stamps were not made with the key that is on chain")]
    WrongKey,
}

impl From<voprf::Error> for Error {
    fn from(error: voprf::Error) -> Self {
        if error == voprf::Error::ProofVerification { Self::WrongKey } else { Self::Malformed }
    }
}

/// A miner's secret key of one epoch.
pub struct Issuer {
    server: VoprfServer<NistP384>,
    key: StampKey,
}

impl Issuer {
    /// The one that follows from a miner's own `seed`, so that there is no other secret to keep.
    pub fn new(seed: &[u8; 32], genesis: &Hash, epoch: Epoch) -> Result<Self, Error> {
        let mut own = [0; SCALAR_LEN];
        let mut hasher = blake3::Hasher::new_derive_key("tacet stamp key v1");
        hasher.update(&(seed, genesis, epoch).encode()).finalize_xof().fill(&mut own);
        let server = VoprfServer::<NistP384>::new_from_seed(&own, b"PrivacyPass")?;
        Ok(Self { key: array(&NistP384::serialize_elem(server.get_public_key()))?, server })
    }

    /// What goes on chain.
    pub fn key(&self) -> StampKey {
        self.key
    }

    /// Its answer to some `blinded` stamps. The same ones always make the same stamps.
    pub fn issue(&self, blinded: &[u8]) -> Result<Vec<u8>, Error> {
        let (elements, []) = blinded.as_chunks::<ELEMENT_LEN>() else {
            return Err(Error::Malformed);
        };
        if !(1..=MAX_PURCHASE as usize).contains(&elements.len()) {
            return Err(Error::Malformed);
        }
        let elements = elements.iter().map(|it| BlindedElement::deserialize(it));
        let elements = elements.collect::<Result<Vec<_>, _>>()?;
        let answer = self.server.batch_blind_evaluate(&mut OsRng, &elements)?;
        let messages = answer.messages.iter().flat_map(EvaluationElement::serialize);
        Ok(messages.chain(answer.proof.serialize()).collect())
    }

    /// Whether it has issued this stamp.
    pub fn has_issued(&self, stamp: &Stamp) -> bool {
        let own = self.server.evaluate(&input(&self.key, &stamp.nonce));
        own.is_ok_and(|own| own[..].ct_eq(&stamp.authenticator).into())
    }
}

/// A buyer's secrets for the stamps that it asks of one miner.
#[derive(Clone, Encode, Decode)]
pub struct Blinds {
    epoch: Epoch,
    key: StampKey,
    /// Each stamp's nonce, its blind, and what that makes of it.
    stamps: Vec<([u8; 32], [u8; SCALAR_LEN + ELEMENT_LEN])>,
}

impl Blinds {
    /// New ones for `count` stamps under a miner's `key`.
    pub fn new(epoch: Epoch, key: StampKey, count: u32) -> Result<Self, Error> {
        NistP384::deserialize_elem(&key)?;
        let blind = |_| {
            let mut nonce = [0; 32];
            OsRng.fill_bytes(&mut nonce);
            let client = VoprfClient::<NistP384>::blind(&input(&key, &nonce), &mut OsRng)?.state;
            Ok((nonce, array(&client.serialize())?))
        };
        Ok(Self { epoch, key, stamps: (0..count).map(blind).collect::<Result<_, Error>>()? })
    }

    /// What the miner is shown. It says nothing of the stamps.
    pub fn blinded(&self) -> Vec<u8> {
        self.stamps.iter().flat_map(|(_, state)| &state[SCALAR_LEN..]).copied().collect()
    }

    /// How long the miner's answer is.
    pub fn answer_len(&self) -> usize {
        self.stamps.len() * ELEMENT_LEN + PROOF_LEN
    }

    /// The stamps that the miner's `answer` makes.
    pub fn unblind(&self, answer: &[u8]) -> Result<Vec<Stamp>, Error> {
        if answer.len() != self.answer_len() {
            return Err(Error::Malformed);
        }
        let (messages, proof) = answer.split_at(answer.len() - PROOF_LEN);
        let messages = messages.chunks(ELEMENT_LEN).map(EvaluationElement::deserialize);
        let messages = messages.collect::<Result<Vec<_>, _>>()?;
        let clients =
            self.stamps.iter().map(|(_, state)| VoprfClient::<NistP384>::deserialize(state));
        let clients = clients.collect::<Result<Vec<_>, _>>()?;
        let inputs = Vec::from_iter(self.stamps.iter().map(|(nonce, _)| input(&self.key, nonce)));
        let (proof, key) = (Proof::deserialize(proof)?, NistP384::deserialize_elem(&self.key)?);
        let outputs = VoprfClient::batch_finalize(&inputs, &clients, &messages, &proof, key)?;
        let stamp = |(&(nonce, _), output): (_, voprf::Result<_>)| {
            let output: sha2::digest::Output<sha2::Sha384> = output?;
            Ok(Stamp { epoch: self.epoch, nonce, authenticator: array(&output)? })
        };
        self.stamps.iter().zip(outputs).map(stamp).collect()
    }
}

/// What a purchase names some blinded stamps by.
pub fn digest(blinded: &[u8]) -> Hash {
    blake3::derive_key("tacet stamp request v1", blinded)
}

/// RFC 9578's `token_input`.
fn input(key: &StampKey, nonce: &[u8; 32]) -> Vec<u8> {
    [&TOKEN_TYPE[..], nonce, &Sha256::digest(CHALLENGE), &Sha256::digest(key)].concat()
}

fn array<const LEN: usize>(bytes: &[u8]) -> Result<[u8; LEN], Error> {
    bytes.try_into().map_err(|_| Error::Malformed)
}
