//! Files, and the table that lists a pool's.

use crate::{
    Account, BlockNumber, Fid, Hash,
    limits::{MAX_FILE_RECORDS, MAX_NAME_LEN, MAX_SEALED_NAME_LEN},
};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

/// What a file is known by.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub enum Label {
    /// Anyone can find and read the file.
    #[codec(index = 0)]
    Public {
        /// Its name, which need not be UTF-8.
        name: Vec<u8>,
        /// The hash of its whole content, as its owner states it. Readers check it.
        fid: Fid,
    },
    /// The name and the records are encrypted.
    #[codec(index = 1)]
    Private {
        /// Its name, padded and encrypted. One owner's name always seals to the same bytes.
        sealed_name: Vec<u8>,
    },
}

impl Label {
    /// Whether the name is neither empty nor too long.
    pub fn is_within_limits(&self) -> bool {
        match self {
            Self::Public { name, .. } => (1..=MAX_NAME_LEN).contains(&name.len()),
            Self::Private { sealed_name } => (1..=MAX_SEALED_NAME_LEN).contains(&sealed_name.len()),
        }
    }

    /// What no two files of one owner share.
    pub fn name_hash(&self) -> Hash {
        let tagged = match self {
            Self::Public { name, .. } => (0u8, name),
            Self::Private { sealed_name } => (1u8, sealed_name),
        };
        blake3::derive_key("tacet file name v1", &tagged.encode())
    }
}

/// An entry of a pool's table.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct File {
    /// Who made it.
    pub owner: Account,
    /// Its name.
    pub label: Label,
    /// The owner's records that make up its content, in order.
    pub records: Vec<Fid>,
    /// The block in which it was made.
    pub created: BlockNumber,
}

impl MaxEncodedLen for File {
    fn max_encoded_len() -> usize {
        let label = 1 + 2 + MAX_SEALED_NAME_LEN;
        let records = 2 + MAX_FILE_RECORDS as usize * Fid::max_encoded_len();
        <(Account, BlockNumber)>::max_encoded_len() + label + records
    }
}

impl File {
    /// What the file's page commits to.
    pub fn digest(&self) -> Hash {
        blake3::derive_key("tacet file v1", &self.encode())
    }
}

/// How many entries make a page of a table. A reader fetches again only the pages that changed.
pub const TABLE_PAGE_LEN: u32 = 128;

/// A page's number, and the hash of the files on it.
pub type PageDigest = (u32, Hash);

/// The hash of a page, from each of its files' entry number and digest in rising order.
pub fn page_digest(files: &[(u32, Hash)]) -> Hash {
    blake3::derive_key("tacet table page v1", &files.encode())
}

/// Some of a page's files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Files {
    /// Each file with its entry number, in rising order.
    pub files: Vec<(u32, File)>,
    /// The entry number to ask from for the rest of the page.
    pub next: Option<u32>,
}
