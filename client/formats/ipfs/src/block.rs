//! Blocks, and the CIDs that name them.

use crate::{
    Error, MAX_BLOCK_LEN, MAX_CID_TEXT_LEN, MAX_INLINE_LEN, MIN_DIGEST_LEN, error::within,
};
use cid::{
    Cid, CidGeneric,
    multibase::{self, Base},
};
use multihash_codetable::{Code, MultihashDigest};

pub(crate) const CBOR: u64 = 0x51;
pub(crate) const RAW: u64 = 0x55;
pub(crate) const DAG_PB: u64 = 0x70;
pub(crate) const DAG_CBOR: u64 = 0x71;
pub(crate) const DAG_JSON: u64 = 0x0129;
pub(crate) const JSON: u64 = 0x0200;

const IDENTITY: u64 = 0;

/// The room in a [`Cid`].
const MAX_HASH_LEN: usize = 64;

/// The hashes that are accepted. `Code` alone would not do: its variants depend on Cargo features,
/// and another crate could turn on SHA-1.
const HASHES: [Code; 9] = [
    Code::Sha2_256,
    Code::Sha2_512,
    Code::Blake2b256,
    Code::Blake2b512,
    Code::Blake3_256,
    Code::Sha3_224,
    Code::Sha3_256,
    Code::Sha3_384,
    Code::Sha3_512,
];

/// A CID with room for the longest identity. A [`Cid`] has room for every hash, and is half the size.
pub type WideCid = CidGeneric<MAX_INLINE_LEN>;

/// The same CID with other room. A digest that does not fit is cut short.
pub(crate) fn resize<const FROM: usize, const TO: usize>(cid: &CidGeneric<FROM>) -> CidGeneric<TO> {
    let hash = cid.hash().truncate(TO.try_into().unwrap_or(u8::MAX)).resize();
    hash.ok()
        .and_then(|hash| CidGeneric::new(cid.version(), cid.codec(), hash).ok())
        .unwrap_or_default()
}

/// The same CID as a [`Cid`], unless it is an identity that is too long for one.
pub fn narrow(cid: &WideCid) -> Result<Cid, Error> {
    if usize::from(cid.hash().size()) > MAX_HASH_LEN {
        return Err(Error::InlineRoot(cid.to_string()));
    }
    Ok(resize(cid))
}

/// A store of blocks, which has already checked them against their CIDs.
pub trait Blocks {
    /// The block's bytes, or [`Error::MissingBlock`]. This crate never asks for an identity CID.
    fn get(&self, cid: &Cid) -> Result<Vec<u8>, Error>;
}

/// The bytes that an identity CID carries in place of a digest.
pub(crate) fn inline<const N: usize>(cid: &CidGeneric<N>) -> Option<&[u8]> {
    (cid.hash().code() == IDENTITY).then(|| cid.hash().digest())
}

/// A block's bytes, from its CID or else from the store.
pub(crate) fn load(blocks: &impl Blocks, cid: &WideCid) -> Result<Vec<u8>, Error> {
    let bytes = inline(cid).map_or_else(|| blocks.get(&resize(cid)), |bytes| Ok(bytes.to_vec()))?;
    check_len(cid, bytes.len())?;
    Ok(bytes)
}

pub(crate) fn check_len<const N: usize>(cid: &CidGeneric<N>, len: usize) -> Result<(), Error> {
    within(len, MAX_BLOCK_LEN, "bytes", format_args!("block {cid}"))
}

/// Checks that `bytes` are the block that `cid` names.
///
/// The hash must be SHA-2 or BLAKE2b of 256 or 512 bits, BLAKE3, SHA-3 or the identity.
pub fn check<const N: usize>(cid: &CidGeneric<N>, bytes: &[u8]) -> Result<(), Error> {
    let (inline, cid): (_, Cid) = (inline(cid), resize(cid));
    if let Some(inline) = inline {
        return if inline == bytes { Ok(()) } else { Err(Error::WrongHash { cid }) };
    }
    let code = HASHES.into_iter().find(|&code| u64::from(code) == cid.hash().code());
    let code = code.ok_or(Error::UnknownHash { cid })?;
    let claimed = cid.hash().digest();
    if claimed.len() < MIN_DIGEST_LEN {
        return Err(Error::ShortDigest { cid });
    }
    match code.digest(bytes).digest().get(..claimed.len()) {
        Some(found) if found == claimed => Ok(()),
        Some(_) => Err(Error::WrongHash { cid }),
        None => Err(Error::UnknownHash { cid }),
    }
}

/// Reads a CID as people paste it: in any multibase, with or without spaces around it, `/ipfs/` or
/// `ipfs://` before it and a slash after it.
pub fn parse_cid(text: &str) -> Result<Cid, Error> {
    narrow(&parse_wide_cid(text)?)
}

/// The same, for a CID that may be a long identity.
pub fn parse_wide_cid(text: &str) -> Result<WideCid, Error> {
    let text = tacet_text::tidy(text);
    let bare =
        ["ipfs://", "/ipfs/", "ipfs/"].iter().find_map(|prefix| tacet_text::after(prefix, text));
    let bare = bare.unwrap_or(text);
    // In base 64 a last slash may be a digit.
    from_text(bare)
        .or_else(|| from_text(bare.strip_suffix('/')?))
        .ok_or_else(|| Error::NotCid(text.chars().take(120).collect()))
}

pub(crate) fn from_text(text: &str) -> Option<WideCid> {
    // Decoding base 58 takes quadratic time.
    if text.len() > MAX_CID_TEXT_LEN {
        return None;
    }
    if text.starts_with("Qm") {
        return from_bytes(&Base::Base58Btc.decode(text).ok()?);
    }
    from_bytes(&multibase::decode(text).ok()?.1)
}

/// Unlike `Cid::try_from`, refuses bytes left over.
pub(crate) fn from_bytes(mut bytes: &[u8]) -> Option<WideCid> {
    read(&mut bytes).filter(|_| bytes.is_empty())
}

/// The CID that `bytes` begin with. Only an identity may be longer than a hash.
pub(crate) fn read(bytes: &mut &[u8]) -> Option<WideCid> {
    WideCid::read_bytes(bytes).ok().filter(|cid| inline(cid).is_some() || narrow(cid).is_ok())
}
