//! A request and its reply, encrypted between a client and a miner so that a node can carry them.
//!
//! The client makes a fresh X25519 key, and agrees on a secret with the Montgomery form of the
//! miner's Ed25519 key. Only that miner can decrypt the request, or encrypt a reply that decrypts.
//!
//! | | layout |
//! | --- | --- |
//! | request | a version byte, the client's 32-byte key, frames |
//! | reply | a 32-byte salt, frames |
//!
//! The salt gives each reply its own key, even if a node sends one request twice. A frame is up to
//! 64 KiB under ChaCha20-Poly1305, with its number as the nonce. Only the last one is short, so a
//! message cannot be cut off unnoticed.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![no_std]

extern crate alloc;

mod frames;

pub use frames::{Decryptor, Encryptor};

use alloc::vec::Vec;
use ed25519_dalek::{SigningKey, VerifyingKey};

const VERSION: u8 = 1;

/// The bytes of a request before its frames.
pub const HEAD_LEN: usize = 33;

/// Why an envelope cannot be encrypted or decrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// It is no point of the curve, or one that would make the secret guessable.
    #[error("the other side's key is unusable")]
    BadKey,
    /// It was encrypted in a format that this release does not know.
    #[error("it is encrypted in format {0}, which this release cannot read")]
    UnknownFormat(u8),
    /// It was changed, cut short, or encrypted for somebody else.
    #[error("it was changed on its way, or is not from the miner")]
    Inauthentic,
}

/// Encrypts a request for the miner with this Ed25519 key. `entropy` must be fresh and secret.
pub fn encrypt(
    miner_key: &[u8; 32],
    entropy: [u8; 32],
    message: &[u8],
) -> Result<(Vec<u8>, ReplyDecryptor), Error> {
    let client = SigningKey::from_bytes(&entropy);
    let client_key = client.verifying_key().to_bytes();
    let secret = Secret::agree(&client, miner_key, [&client_key, miner_key])?;

    let mut encrypted = [&[VERSION][..], &client_key].concat();
    let mut encryptor = Encryptor::new(&secret.request_key());
    encryptor.push(message, &mut encrypted);
    encryptor.finish(&mut encrypted);
    Ok((encrypted, ReplyDecryptor { secret, salt: Vec::new(), frames: None }))
}

/// How many bytes the message has in an encrypted request of `len` bytes, if any has that length.
pub fn message_len(len: usize) -> Option<usize> {
    frames::plaintext_len(len.checked_sub(HEAD_LEN)?)
}

/// What a miner needs to decrypt the rest of a request, and to encrypt the reply that follows `salt`.
/// `seed` is the miner's secret key, and `salt` must be fresh.
pub fn accept(
    seed: &[u8; 32],
    head: &[u8; HEAD_LEN],
    salt: &[u8; 32],
) -> Result<(Decryptor, Encryptor), Error> {
    let [version, client_key @ ..] = head;
    if *version != VERSION {
        return Err(Error::UnknownFormat(*version));
    }
    let miner = SigningKey::from_bytes(seed);
    let secret = Secret::agree(&miner, client_key, [client_key, miner.verifying_key().as_bytes()])?;
    Ok((Decryptor::new(&secret.request_key()), Encryptor::new(&secret.reply_key(salt))))
}

/// Decrypts the reply to one request, in pages of any size.
pub struct ReplyDecryptor {
    secret: Secret,
    salt: Vec<u8>,
    frames: Option<Decryptor>,
}

impl ReplyDecryptor {
    /// Appends to `out` whatever this page completes.
    pub fn push(&mut self, mut page: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        if self.frames.is_none() {
            let (salt, rest) = page.split_at(page.len().min(32 - self.salt.len()));
            self.salt.extend_from_slice(salt);
            self.frames =
                self.salt.as_array().map(|salt| Decryptor::new(&self.secret.reply_key(salt)));
            page = rest;
        }
        self.frames.as_mut().map_or(Ok(()), |frames| frames.push(page, out))
    }

    /// Appends the rest to `out`, and checks that the reply is whole.
    pub fn finish(self, out: &mut Vec<u8>) -> Result<(), Error> {
        self.frames.ok_or(Error::Inauthentic)?.finish(out)
    }
}

struct Secret([u8; 32]);

impl Secret {
    fn agree(own: &SigningKey, other: &[u8; 32], both: [&[u8; 32]; 2]) -> Result<Self, Error> {
        let other = VerifyingKey::from_bytes(other).ok().filter(|key| !key.is_weak());
        let shared = other.ok_or(Error::BadKey)?.to_montgomery().mul_clamped(own.to_scalar_bytes());
        let transcript = [shared.0, *both[0], *both[1]];
        Ok(Self(blake3::derive_key("tacet envelope secret v1", transcript.as_flattened())))
    }

    fn request_key(&self) -> [u8; 32] {
        blake3::derive_key("tacet envelope request v1", &self.0)
    }

    fn reply_key(&self, salt: &[u8; 32]) -> [u8; 32] {
        blake3::derive_key("tacet envelope reply v1", [self.0, *salt].as_flattened())
    }
}
