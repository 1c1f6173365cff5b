//! The names of things.

use crate::Hash;
use cid::{Cid, multihash::Multihash};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use core::fmt;
use scale_info::{Path, Type, TypeInfo, build::Fields};
use serde::{Deserialize, Serialize};

/// Declares an id that the chain counts out from 0.
macro_rules! counted_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo)]
        #[derive(Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        #[cfg(feature = "from-str")]
        impl core::str::FromStr for $name {
            type Err = core::num::ParseIntError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                tacet_text::parse(text).map(Self)
            }
        }
    };
}

counted_id! {
    /// A staked identity that stores records.
    MinerId
}

counted_id! {
    /// Miners that hold the same records.
    PoolId
}

/// A miner's Ed25519 key. It pins the miner's TLS and signs its receipts, payloads and answers.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
    Serialize,
    Deserialize,
)]
pub struct MinerKey(pub [u8; 32]);

/// An account on the chain.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
)]
pub struct Account(pub [u8; 32]);

impl Account {
    /// The account that a chain's own id type names.
    pub fn of(id: &impl AsRef<[u8; 32]>) -> Self {
        Self(*id.as_ref())
    }
}

// Described as Substrate's own type, so that wallets and explorers show it as an address.
impl TypeInfo for Account {
    type Identity = Self;

    fn type_info() -> Type {
        Type::builder()
            .path(Path::new("AccountId32", "sp_core::crypto"))
            .composite(Fields::unnamed().field(|field| field.ty::<[u8; 32]>()))
    }
}

/// The BLAKE3 hash of some bytes, shown as a CID.
#[derive(
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
pub struct Fid(pub Hash);

const RAW_CODEC: u64 = 0x55;
const BLAKE3_CODE: u64 = 0x1e;

impl Fid {
    /// The FID of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes).into())
    }
}

impl fmt::Display for Fid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hash = Multihash::wrap(BLAKE3_CODE, &self.0).map_err(|_| fmt::Error)?;
        Cid::new_v1(RAW_CODEC, hash).fmt(f)
    }
}

impl fmt::Debug for Fid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Fid {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// The text is not a FID.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a FID: a FID is a CID of raw bytes hashed with BLAKE3, and begins with `bafkr4`")]
pub struct ParseFidError;

#[cfg(feature = "from-str")]
impl core::str::FromStr for Fid {
    type Err = ParseFidError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let cid = Cid::try_from(tacet_text::tidy(text)).map_err(|_| ParseFidError)?;
        if cid.codec() != RAW_CODEC || cid.hash().code() != BLAKE3_CODE {
            return Err(ParseFidError);
        }
        cid.hash().digest().try_into().map(Self).map_err(|_| ParseFidError)
    }
}

#[cfg(all(test, feature = "from-str"))]
mod tests {
    use super::*;

    #[test]
    fn fid_reads_back_as_people_paste_it() {
        let fid = Fid::of(b"tacet");
        let text = fid.to_string();
        assert!(text.starts_with("bafkr4"));
        for pasted in [text.clone(), text.to_uppercase(), format!("\u{feff} {text}\r\n")] {
            assert_eq!(pasted.parse(), Ok(fid));
        }
    }

    #[test]
    fn cid_of_another_hash_is_no_fid() {
        let sha256 = Cid::new_v1(RAW_CODEC, Multihash::wrap(0x12, &[7; 32]).unwrap());
        for text in [sha256.to_string().as_str(), "", "bafkr4", "notes.txt"] {
            assert_eq!(text.parse::<Fid>(), Err(ParseFidError));
        }
    }
}
