//! What all the formats share: a version, bounded lists, and strict reading of responses.

use codec::{Compact, Decode, DecodeAll, Encode, Input, Output};

use crate::{
    error::{Error, ensure},
    limits::MAX_PROOF_LEN,
};

/// The first byte of every kit, update, challenge and proof.
pub const VERSION: u8 = 1;

/// The first byte of a format. Decoding refuses any but this build's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Version;

impl Encode for Version {
    fn encode_to<T: Output + ?Sized>(&self, output: &mut T) {
        output.push_byte(VERSION);
    }
}

impl Decode for Version {
    fn decode<I: Input>(input: &mut I) -> Result<Self, codec::Error> {
        match input.read_byte()? {
            VERSION => Ok(Self),
            0 => Err("no format has version 0".into()),
            _ => Err("it has a newer format than version 1; upgrade Tacet to read it".into()),
        }
    }
}

/// A list whose length is checked before any item is read.
#[derive(Clone, Debug, PartialEq, Eq, Encode)]
pub(crate) struct Bounded<T, const MAX: usize>(pub Vec<T>);

impl<T: Decode, const MAX: usize> Decode for Bounded<T, MAX> {
    fn decode<I: Input>(input: &mut I) -> Result<Self, codec::Error> {
        let len = Compact::<u32>::decode(input)?.0 as usize;
        if len > MAX {
            return Err("a list is longer than its limit".into());
        }
        codec::decode_vec_with_len(input, len).map(Self)
    }
}

/// A response without its version.
pub(crate) fn open_response(response: &[u8]) -> Result<&[u8], Error> {
    ensure(response.len() <= MAX_PROOF_LEN, Error::Refused("it is too long"))?;
    match response {
        [VERSION, body @ ..] => Ok(body),
        [] | [0, ..] => Err(Error::MALFORMED_PROOF),
        _ => Err(Error::Refused("it has a newer format than version 1; upgrade Tacet to read it")),
    }
}

/// Decodes a proof that must fill `bytes`.
pub(crate) fn decode_proof<T: Decode>(mut bytes: &[u8]) -> Result<T, Error> {
    T::decode_all(&mut bytes).map_err(|_| Error::MALFORMED_PROOF)
}

/// Bytes as little-endian words. The last is padded with zeros.
pub(crate) fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let (whole, rest) = bytes.as_chunks();
    let last = (!rest.is_empty()).then(|| std::array::from_fn(|at| *rest.get(at).unwrap_or(&0)));
    whole.iter().copied().chain(last).map(u64::from_le_bytes)
}

/// Converts a count or an index. The limits keep both far below 2^32.
pub(crate) fn narrow(number: usize) -> u32 {
    u32::try_from(number).unwrap_or(u32::MAX)
}
