//! Why a collection cannot be made, read or repaired.

use crate::Name;
use std::path::PathBuf;
use tacet_core::{PoolId, limits::MAX_NAME_LEN};
use tacet_engine::{MinerFailures, kind::FileKind};

/// The most groups that hold a collection.
pub const MAX_GROUPS: usize = 16;

/// The most bytes of files in a collection.
pub const MAX_COLLECTION_LEN: u64 =
    tacet_fountain::MAX_BLOCKS as u64 * tacet_wire::MAX_ROW_LEN as u64;

/// The longest manifest.
pub const MAX_MANIFEST_LEN: usize = 128 << 20;

/// Why a collection cannot be made, read or repaired.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum CollectionError {
    #[error(
        "no collection is known as `{0}`\n\
         Another account's is OWNER/NAME if it is public, or else a share link."
    )]
    Unknown(Name),

    #[error("`{0}` is a file, and not a collection\nRead it as a file.")]
    NotCollection(Name),

    #[error("`{name}` is in format {format}, which this release cannot read\nUpgrade tacet.")]
    NewerFormat { name: Name, format: u8 },

    #[error(
        "`{0}` is a collection's manifest, which has no versions or forks of yours\n\
         Choose another name."
    )]
    IsManifest(Name),

    #[error(
        "this account already has a collection called `{0}`, with other content\n\
         A collection never changes. Choose another name, or remove that one first."
    )]
    NameTaken(Name),

    #[error(
        "a collection's name has at most {most} bytes, and this one has {0}\n\
         Choose a shorter one.",
        most = MAX_NAME_LEN - FileKind::Manifest(b"").encode().len()
    )]
    LongName(usize),

    #[error("{0:?} is not a folder\nStore it as a file.")]
    NotFolder(PathBuf),

    #[error(
        "a collection has at most {} GiB, in blocks of at most 32 MiB, with 32 GiB for each \
         miner, and {} MiB of paths\n\
         Split the folder, or ask for more blocks or larger groups.",
        MAX_COLLECTION_LEN >> 30,
        MAX_MANIFEST_LEN >> 20
    )]
    TooLarge,

    #[error(
        "privacy against {colluding} colluding takes more groups than that, and a collection has \
         at most {MAX_GROUPS}\n\
         Ask for more groups, or for privacy against fewer."
    )]
    BadGroups { colluding: usize },

    #[error(
        "this takes {needed} solo pools with different operators, sound audits, a fair price and \
         room, and there are {found}\n\
         Nothing was paid."
    )]
    TooFewPools { needed: usize, found: usize },

    #[error(
        "privacy against {colluding} colluding is no longer possible, or never was: it takes {} \
         whole groups with different operators, and `{name}` has {whole}{failures}\n\
         Nothing was written. Its owner can repair it.",
        colluding.saturating_add(1)
    )]
    NotPrivate { name: Name, colluding: usize, whole: usize, failures: MinerFailures },

    #[error(
        "some miner of `{0}` answered wrongly in every choice of groups that was tried\n\
         Nothing was written. Its owner can repair it."
    )]
    WrongAnswers(Name),

    #[error(
        "the sound rows of `{name}` have rank {rank}, and it takes {blocks} to decode{failures}\n\
         Nothing was changed. Try again once more of its miners are back, or remove it and create \
         it afresh."
    )]
    TooFewRows { name: Name, rank: usize, blocks: usize, failures: MinerFailures },

    #[error("pool {0} holds no rows of this collection")]
    NotAMember(PoolId),

    #[error(
        "`{0}` was changed during this repair, perhaps by another\n\
         None of its sound rows were removed. Run the repair again, and only one at a time."
    )]
    Overtaken(Name),

    #[error(
        "it is renewed, but for its rows in pool {pool}: {cause}\n\
         Move those before they expire."
    )]
    NotRenewed { pool: PoolId, cause: String },

    #[error(transparent)]
    Code(#[from] tacet_fountain::Error),
}
