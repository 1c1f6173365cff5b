//! A byte stream as authenticated frames, all of them full but the last.

use crate::Error;
use alloc::vec::Vec;
use chacha20poly1305::{AeadInOut, ChaCha20Poly1305, KeyInit, Nonce};

const TEXT_LEN: usize = 64 << 10;
const TAG_LEN: usize = 16;
const FRAME_LEN: usize = TEXT_LEN + TAG_LEN;

/// How many bytes a stream of `len` bytes of frames holds.
pub(crate) fn plaintext_len(len: usize) -> Option<usize> {
    Some(len / FRAME_LEN * TEXT_LEN + (len % FRAME_LEN).checked_sub(TAG_LEN)?)
}

/// Encrypts a stream.
pub struct Encryptor {
    cipher: Cipher,
    pending: Vec<u8>,
}

impl Encryptor {
    pub(crate) fn new(key: &[u8; 32]) -> Self {
        Self { cipher: Cipher::new(key), pending: Vec::new() }
    }

    /// Appends to `out` the frames that these bytes complete.
    pub fn push(&mut self, mut text: &[u8], out: &mut Vec<u8>) {
        out.reserve(text.len() + text.len() / TEXT_LEN * TAG_LEN);
        while fill(&mut self.pending, TEXT_LEN, &mut text) {
            self.cipher.encrypt(&mut self.pending, out);
        }
    }

    /// Appends the last frame to `out`.
    pub fn finish(mut self, out: &mut Vec<u8>) {
        self.cipher.encrypt(&mut self.pending, out);
    }
}

/// Decrypts a stream. It gives out no byte that it has not checked.
pub struct Decryptor {
    cipher: Cipher,
    pending: Vec<u8>,
}

impl Decryptor {
    pub(crate) fn new(key: &[u8; 32]) -> Self {
        Self { cipher: Cipher::new(key), pending: Vec::new() }
    }

    /// Appends to `out` the text of the frames that these bytes complete.
    pub fn push(&mut self, mut frames: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        out.reserve(frames.len());
        while fill(&mut self.pending, FRAME_LEN, &mut frames) {
            self.cipher.decrypt(&mut self.pending, out)?;
        }
        Ok(())
    }

    /// Appends the text of the last frame to `out`, and so checks that the stream is whole.
    pub fn finish(mut self, out: &mut Vec<u8>) -> Result<(), Error> {
        self.cipher.decrypt(&mut self.pending, out)
    }
}

/// Moves bytes from `source` to `buffer` until that has `len`, and says whether it has.
fn fill(buffer: &mut Vec<u8>, len: usize, source: &mut &[u8]) -> bool {
    let (moved, rest) = source.split_at(source.len().min(len - buffer.len()));
    buffer.extend_from_slice(moved);
    *source = rest;
    buffer.len() == len
}

struct Cipher {
    aead: ChaCha20Poly1305,
    frames: u64,
}

impl Cipher {
    fn new(key: &[u8; 32]) -> Self {
        Self { aead: ChaCha20Poly1305::new(&(*key).into()), frames: 0 }
    }

    fn nonce(&self) -> Nonce {
        let mut nonce = [0; 12];
        nonce[..8].copy_from_slice(&self.frames.to_le_bytes());
        nonce.into()
    }

    fn encrypt(&mut self, text: &mut Vec<u8>, out: &mut Vec<u8>) {
        let tag = self.aead.encrypt_inout_detached(&self.nonce(), &[], text.as_mut_slice().into());
        self.frames += 1;
        out.append(text);
        out.extend_from_slice(&tag.expect("the cipher takes up to 256 GiB, far above a frame"));
    }

    fn decrypt(&mut self, frame: &mut Vec<u8>, out: &mut Vec<u8>) -> Result<(), Error> {
        let (text, &mut tag) = frame.split_last_chunk_mut::<TAG_LEN>().ok_or(Error::Inauthentic)?;
        self.aead
            .decrypt_inout_detached(&self.nonce(), &[], (&mut *text).into(), &tag.into())
            .map_err(|_| Error::Inauthentic)?;
        self.frames += 1;
        out.extend_from_slice(text);
        frame.clear();
        Ok(())
    }
}
