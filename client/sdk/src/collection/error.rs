//! Why a collection cannot be made, read or repaired.

use super::{MAX_COLLECTION_LEN, MAX_GROUPS, manifest::MAX_MANIFEST_LEN};
use crate::{MinerFailures, Name};
use std::path::PathBuf;
use tacet_core::PoolId;

/// Why a collection cannot be made, read or repaired.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum CollectionError {
    #[error(
        "no collection is known as `{0}`\n\
         `tacet collection ls` lists this account's. Another's is OWNER/NAME if it is public, or \
         else a share link."
    )]
    Unknown(Name),

    #[error("`{0}` is a file, and not a collection\nRead it with `tacet get`.")]
    NotCollection(Name),

    #[error("`{name}` is in format {format}, which this release cannot read\nUpgrade tacet.")]
    NewerFormat { name: Name, format: u8 },

    #[error(
        "`{0}` is a collection's manifest, which has no versions or forks of yours\n\
         Choose another name, or use `tacet collection`."
    )]
    IsManifest(Name),

    #[error(
        "this account already has a collection called `{0}`, with other content\n\
         A collection never changes. Choose another --name, or remove it with `tacet collection rm`."
    )]
    NameTaken(Name),

    #[error(
        "a collection's name has at most {most} bytes, and this one has {0}\nChoose a shorter --name.",
        most = tacet_core::limits::MAX_NAME_LEN - super::PREFIX.len()
    )]
    LongName(usize),

    #[error("{0:?} is not a folder\nStore a single file with `tacet put`.")]
    NotFolder(PathBuf),

    #[error(
        "a collection has at most {} GiB, in blocks of at most 32 MiB, with 32 GiB for each miner, \
         and {} MiB of paths\nSplit the folder, or give more --blocks or a larger --group-size.",
        MAX_COLLECTION_LEN >> 30,
        MAX_MANIFEST_LEN >> 20
    )]
    TooLarge,

    #[error(
        "privacy against {colluding} colluding takes more groups than that, and a collection has at \
         most {MAX_GROUPS}\nGive more --groups, or a lower --colluding."
    )]
    BadGroups { colluding: usize },

    #[error(
        "this takes {needed} solo pools with different operators, sound audits, a fair price and \
         room, and there are {found}\n\
         Nothing was paid. `tacet pool ls` shows them all. For development, start `tacet-node --dev \
         --extra-solo-pools 6`."
    )]
    TooFewPools { needed: usize, found: usize },

    #[error(
        "privacy against {colluding} colluding is no longer possible, or never was: it takes {} \
         whole groups with different operators, and `{name}` has {whole}{failures}\n\
         Nothing was written. Its owner can run `tacet collection repair`. Meanwhile --whole is \
         private and fetches everything, and a lower --colluding is your own choice.",
        colluding.saturating_add(1)
    )]
    NotPrivate { name: Name, colluding: usize, whole: usize, failures: MinerFailures },

    #[error(
        "some miner of `{0}` answered wrongly in every choice of groups that was tried\n\
         Nothing was written. --whole names the liar and \
         reads around it, and its owner can run `tacet collection repair`."
    )]
    WrongAnswers(Name),

    #[error(
        "the sound rows of `{name}` have rank {rank}, and it takes {blocks} to decode{failures}\n\
         Nothing was changed. Try again once more of its miners are back, or `tacet collection rm` it and \
         create it afresh."
    )]
    TooFewRows { name: Name, rank: usize, blocks: usize, failures: MinerFailures },

    #[error(
        "pool {0} holds no rows of this collection\n`tacet collection status` lists those that do."
    )]
    NotAMember(PoolId),

    #[error(
        "`{0}` was changed during this repair, perhaps by another\n\
         None of its sound rows were removed. Run the repair again, and only one at a time."
    )]
    Overtaken(Name),

    #[error(
        "it is renewed, but for its rows in pool {pool}: {cause}\n\
         Move those before they expire, with `tacet collection repair NAME --replace {pool}`."
    )]
    NotRenewed { pool: PoolId, cause: String },

    #[error(transparent)]
    Code(#[from] tacet_fountain::Error),
}

impl From<tacet_fountain::Error> for crate::Error {
    fn from(error: tacet_fountain::Error) -> Self {
        CollectionError::Code(error).into()
    }
}
