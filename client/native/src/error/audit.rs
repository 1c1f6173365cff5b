//! Why an audit could not be made. A miner that fails one is no error, and is in its report.

use crate::Name;
use tacet_core::{MinerId, PoolId};
use tacet_engine::MinerFailures;
use tacet_pdp::{MAX_BLOCKS, Scheme};
use tacet_wire::{MAX_AUDIT_MATERIAL, MAX_AUDIT_SUBJECTS};

/// Why an audit could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum AuditError {
    #[error("this account has no pins\nName a file or a CID, or pin one.")]
    NoPins,

    #[error(
        "{0} audits one file or CID at a time\n\
         Name just one, or choose s-pdp, sw-priv or sw-pub, which audit many in one round."
    )]
    OneAtATime(Scheme),

    #[error(
        "one round covers {MAX_AUDIT_SUBJECTS} pins and files, with {} MiB of tags and indexes, \
         at most\nName fewer, or choose sw-priv, whose tags are the shortest.",
        MAX_AUDIT_MATERIAL >> 20
    )]
    TooMuch,

    #[error(
        "`{0}` has more than {MAX_BLOCKS} blocks, the most that can be sampled\n\
         Choose matrix, which has no such limit."
    )]
    TooManyBlocks(Name),

    #[error("an audit covers one version of `{0}`\nAudit each by itself.")]
    TwoVersions(Name),

    #[error(
        "`{name}` is another account's, and {scheme} needs its owner's secret\n\
         Choose sw-pub or dpdp, which anybody can verify."
    )]
    OwnerOnly { name: Name, scheme: Scheme },

    #[error(
        "the owner of `{name}` has not prepared this version for {scheme}\n\
         Ask its owner to audit it once with that scheme."
    )]
    Unprepared { name: Name, scheme: Scheme },

    #[error("{0} shows possession, and cannot rebuild content\nChoose sw-priv, sw-pub or bjo.")]
    NoExtractor(Scheme),

    #[error("miner {0} holds none of this")]
    NotAMember(MinerId),

    #[error(
        "an assurance is above 0 % and below 100 %, and a loss above 0 % and at most 100 %\n\
         Ask for, say, 99 % against a loss of 1 %."
    )]
    BadAssurance,

    #[error(
        "this assurance takes {needed} rounds of bjo, and a kit has sentinels for {supply}\n\
         Ask for less, or choose another scheme."
    )]
    TooFewSentinels { needed: u32, supply: u32 },

    #[error(
        "no miner of pool {pool} proved the changes to its skip list{failures}\n\
         Nothing was changed. Count this as a failed audit, and try again later."
    )]
    UpdateUnproved { pool: PoolId, failures: MinerFailures },

    #[error(
        "no miner of pool {pool} gave enough sound responses to rebuild it{failures}\n\
         Nothing was written. Try again later, or read it as usual."
    )]
    NotExtracted { pool: PoolId, failures: MinerFailures },

    #[error(transparent)]
    Scheme(#[from] tacet_pdp::Error),

    #[error(transparent)]
    Matrix(#[from] tacet_pdp::matrix::Error),
}
