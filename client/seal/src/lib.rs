//! Encryption of private names and records.
//!
//! Sealing is deterministic: the nonce is a keyed hash of the message (the SIV construction), and
//! the cipher is XChaCha20-Poly1305. An interrupted upload therefore makes the same records when
//! it is run again, and no state but the account's secret is ever needed. Equal plaintexts show
//! only at the same position of the same name of the same owner.
//!
//! A sealed message is a version byte, the 24-byte nonce, the ciphertext and the 16-byte tag.

#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305};

const VERSION: u8 = 1;
const NONCE_LEN: usize = 24;
const TAG_LEN: usize = 16;

/// How many bytes longer a sealed record is than its plaintext.
pub const OVERHEAD: usize = 1 + NONCE_LEN + TAG_LEN;

/// Names are padded to a multiple of this, to hide their length.
const NAME_STEP: usize = 64;
const END_OF_NAME: u8 = 0x80;

/// Why sealed bytes do not open.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OpenError {
    /// They were sealed by a later release.
    #[error("it is encrypted in format {0}, which this release cannot read; upgrade tacet")]
    NewerFormat(u8),
    /// They were changed, moved, or sealed under another key.
    #[error("it does not decrypt with this account's key")]
    Inauthentic,
}

/// All of one account's keys.
pub struct AccountKey([u8; 32]);

impl AccountKey {
    /// The keys that follow from an account's secret.
    pub fn new(secret: &[u8; 32]) -> Self {
        Self(blake3::derive_key("tacet account key v1", secret))
    }

    /// Pads and encrypts a file's name.
    pub fn seal_name(&self, name: &[u8]) -> Vec<u8> {
        let mut padded = [name, &[END_OF_NAME]].concat();
        padded.resize(padded.len().next_multiple_of(NAME_STEP), 0);
        self.names().seal(&[], &padded)
    }

    /// Undoes [`Self::seal_name`].
    pub fn open_name(&self, sealed: &[u8]) -> Result<Vec<u8>, OpenError> {
        let mut sealed = sealed.to_vec();
        let padded = self.names().open(&[], &mut sealed)?;
        let end = padded.iter().rposition(|&byte| byte == END_OF_NAME);
        Ok(padded[..end.ok_or(OpenError::Inauthentic)?].to_vec())
    }

    /// The key of the file called `name`. It opens no other file.
    pub fn file(&self, name: &[u8]) -> FileKey {
        let files = blake3::derive_key("tacet file keys v1", &self.0);
        FileKey(Cipher::new(blake3::keyed_hash(&files, name).as_bytes()))
    }

    fn names(&self) -> Cipher {
        Cipher::new(&blake3::derive_key("tacet name key v1", &self.0))
    }
}

/// Where a record stands in its file. Sealing binds it, so that records cannot be reordered, and a
/// file cannot be cut short.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// How many records come before it.
    pub number: u32,
    /// Whether none comes after it.
    pub is_last: bool,
}

impl Position {
    fn to_bytes(self) -> [u8; 5] {
        let [a, b, c, d] = self.number.to_le_bytes();
        [a, b, c, d, self.is_last.into()]
    }
}

/// The key of one file.
pub struct FileKey(Cipher);

impl FileKey {
    /// Encrypts one record's worth of the file.
    pub fn seal(&self, position: Position, plaintext: &[u8]) -> Vec<u8> {
        self.0.seal(&position.to_bytes(), plaintext)
    }

    /// Decrypts a record in place, and returns the part of it that is the plaintext.
    pub fn open<'a>(
        &self,
        position: Position,
        record: &'a mut [u8],
    ) -> Result<&'a [u8], OpenError> {
        self.0.open(&position.to_bytes(), record)
    }
}

struct Cipher {
    aead: XChaCha20Poly1305,
    nonce_key: [u8; 32],
}

impl Cipher {
    fn new(key: &[u8; 32]) -> Self {
        Self {
            aead: XChaCha20Poly1305::new(&blake3::derive_key("tacet cipher key v1", key).into()),
            nonce_key: blake3::derive_key("tacet nonce key v1", key),
        }
    }

    /// Each cipher's `context` has one fixed length, so hashing it with the message is unambiguous.
    fn seal(&self, context: &[u8], plaintext: &[u8]) -> Vec<u8> {
        let mut nonce = [0; NONCE_LEN];
        let mut hasher = blake3::Hasher::new_keyed(&self.nonce_key);
        hasher.update(context).update(plaintext).finalize_xof().fill(&mut nonce);

        let mut sealed = Vec::with_capacity(plaintext.len() + OVERHEAD);
        sealed.push(VERSION);
        sealed.extend_from_slice(&nonce);
        sealed.extend_from_slice(plaintext);
        let body = &mut sealed[1 + NONCE_LEN..];
        let tag = self.aead.encrypt_inout_detached(&nonce.into(), context, body.into());
        sealed.extend_from_slice(&tag.expect("the cipher takes up to 256 GiB, far above a record"));
        sealed
    }

    fn open<'a>(&self, context: &[u8], sealed: &'a mut [u8]) -> Result<&'a [u8], OpenError> {
        let (&mut version, rest) = sealed.split_first_mut().ok_or(OpenError::Inauthentic)?;
        if version > VERSION {
            return Err(OpenError::NewerFormat(version));
        }
        let parts = rest.split_first_chunk_mut::<NONCE_LEN>().filter(|_| version == VERSION);
        let (&mut nonce, rest) = parts.ok_or(OpenError::Inauthentic)?;
        let (body, &mut tag) =
            rest.split_last_chunk_mut::<TAG_LEN>().ok_or(OpenError::Inauthentic)?;
        self.aead
            .decrypt_inout_detached(&nonce.into(), context, body.into(), &tag.into())
            .map_err(|_| OpenError::Inauthentic)?;
        Ok(body)
    }
}
