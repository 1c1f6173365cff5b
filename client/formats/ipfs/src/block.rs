//! Blocks, and the CIDs that name them.

use crate::{Error, MAX_BLOCK_LEN, MAX_CID_TEXT_LEN, MIN_DIGEST_LEN, error::within};
use cid::{
    Cid,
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

/// A store of blocks, which has already checked them against their CIDs.
pub trait Blocks {
    /// The block's bytes, or [`Error::MissingBlock`]. This crate never asks for an identity CID.
    fn get(&self, cid: &Cid) -> Result<Vec<u8>, Error>;
}

/// The bytes that an identity CID carries in place of a digest.
pub(crate) fn inline(cid: &Cid) -> Option<&[u8]> {
    (cid.hash().code() == IDENTITY).then(|| cid.hash().digest())
}

/// A block's bytes, from its CID or else from the store.
pub(crate) fn load(blocks: &impl Blocks, cid: &Cid) -> Result<Vec<u8>, Error> {
    let bytes = inline(cid).map_or_else(|| blocks.get(cid), |bytes| Ok(bytes.to_vec()))?;
    check_len(cid, bytes.len())?;
    Ok(bytes)
}

pub(crate) fn check_len(cid: &Cid, len: usize) -> Result<(), Error> {
    within(len, MAX_BLOCK_LEN, "bytes", format_args!("block {cid}"))
}

/// Checks that `bytes` are the block that `cid` names.
///
/// The hash must be SHA-2 or BLAKE2b of 256 or 512 bits, BLAKE3, SHA-3 or the identity.
pub fn check(cid: &Cid, bytes: &[u8]) -> Result<(), Error> {
    let cid = *cid;
    if let Some(inline) = inline(&cid) {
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
    let text = tacet_text::tidy(text);
    let bare =
        ["ipfs://", "/ipfs/", "ipfs/"].iter().find_map(|prefix| tacet_text::after(prefix, text));
    let bare = bare.unwrap_or(text);
    // In base 64 a last slash may be a digit.
    from_text(bare)
        .or_else(|| from_text(bare.strip_suffix('/')?))
        .ok_or_else(|| Error::NotCid(text.chars().take(120).collect()))
}

pub(crate) fn from_text(text: &str) -> Option<Cid> {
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
pub(crate) fn from_bytes(mut bytes: &[u8]) -> Option<Cid> {
    Cid::read_bytes(&mut bytes).ok().filter(|_| bytes.is_empty())
}
