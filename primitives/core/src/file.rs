//! Files, and the table that lists a pool's files and versions.

use crate::{
    Account, BlockNumber, Hash, PoolId, Version,
    limits::{MAX_ENCRYPTED_NAME_LEN, MAX_NAME_LEN},
};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

/// Names one file for good: no reorg changes it, and a later file of the same name has another.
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
    TypeInfo,
)]
pub struct FileId(pub [u8; 16]);

/// The random bytes that an owner chooses to make a new file's id.
pub type Salt = [u8; 16];

impl FileId {
    /// The id of the file that `owner` makes with `salt`. No other account can make one with it.
    pub fn new(owner: Account, salt: &Salt) -> Self {
        let hash = blake3::derive_key("tacet file id v1", &(owner, salt).encode());
        Self(core::array::from_fn(|at| hash[at]))
    }
}

/// What a file is known by.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub enum Label {
    /// Anyone can find and read the file.
    #[codec(index = 0)]
    Public {
        /// Its name, which need not be UTF-8.
        name: Vec<u8>,
    },
    /// The name, the notes and the records are encrypted.
    #[codec(index = 1)]
    Private {
        /// Its name, padded and encrypted. One owner's name always encrypts to the same bytes.
        sealed_name: Vec<u8>,
    },
}

impl Label {
    /// Whether the name is neither empty nor too long.
    pub fn is_within_limits(&self) -> bool {
        match self {
            Self::Public { name } => (1..=MAX_NAME_LEN).contains(&name.len()),
            Self::Private { sealed_name } => {
                (1..=MAX_ENCRYPTED_NAME_LEN).contains(&sealed_name.len())
            }
        }
    }

    /// What no two files of one owner share.
    pub fn name_hash(&self) -> Hash {
        blake3::derive_key("tacet file name v1", &self.encode())
    }
}

/// A named DAG of versions.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct File {
    /// What its versions name it by.
    pub id: FileId,
    /// Who made it, and owns its records.
    pub owner: Account,
    /// Its name.
    pub label: Label,
    /// The block in which it was made.
    pub created: BlockNumber,
}

/// A file, where it is kept, and how far it has come.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct FileHead {
    /// Its id, owner and name.
    pub file: File,
    /// The pool that holds its records.
    pub pool: PoolId,
    /// The number of its newest version.
    pub latest: u32,
}

/// A row of a pool's table.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub enum Entry {
    /// A file.
    #[codec(index = 0)]
    File(File),
    /// A version. One whose file is not in the table is being cleared away, or moved in.
    #[codec(index = 1)]
    Version(Version),
}

impl MaxEncodedLen for Entry {
    fn max_encoded_len() -> usize {
        1 + Version::max_encoded_len()
    }
}

impl Entry {
    /// What the entry's page commits to.
    pub fn digest(&self) -> Hash {
        blake3::derive_key("tacet table entry v1", &self.encode())
    }
}

/// How many entries make a page of a table. A reader fetches again only the pages that changed.
pub const TABLE_PAGE_LEN: u32 = 128;

/// A page's number, and the hash of the entries on it.
pub type PageDigest = (u32, Hash);

/// The hash of a page, from each of its entries' number and digest in rising order.
pub fn page_digest(entries: &[(u32, Hash)]) -> Hash {
    blake3::derive_key("tacet table page v1", &entries.encode())
}

/// Some of a page's entries.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct PagePart {
    /// Each entry with its number, in rising order.
    pub entries: Vec<(u32, Entry)>,
    /// The entry number to ask from for the rest of the page.
    pub next: Option<u32>,
}
