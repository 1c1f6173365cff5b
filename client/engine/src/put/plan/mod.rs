//! Deciding where a version goes, and for how long. Only its pool's longest term is asked of the chain here.

use super::{Draft, Footprint, PutOptions, Renewals, Snapshot};
use crate::{
    DEFAULT_TERM, Name,
    catalogue::{LookupError, PoolView},
    chain::{Node, pay},
    cost::Cost,
    history::MAX_MESSAGE_LEN,
};
use alloc::string::String;
use tacet_core::{Account, Balance, BlockNumber, Fid, PoolId, PoolInfo, Term};

/// Why a version cannot be stored as asked. Nothing has been sent or paid.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum PlanError {
    #[error("a message has at most {MAX_MESSAGE_LEN} bytes, not {0}")]
    MessageTooLong(usize),
    #[error("a term is one block to {longest_years} years")]
    BadTerm { longest_years: u64 },
    #[error("`{0}` is public, and so would this version be")]
    IsPublic(Name),
    #[error("`{0}` is private, and all of a file's versions are")]
    IsPrivate(Name),
    #[error("`{0}` is a collection's manifest, and a new version would cut it off from its rows")]
    Frozen(Name),
    #[error("this folder leaves no room for {path}, which was written to `{name}` through S3")]
    Displaces { name: Name, path: String },
    #[error("this folder's {path} is older than the one that was written to `{name}` through S3")]
    Reverts { name: Name, path: String },
    #[error("`{name}` is in pool {pool}, and its versions stay there")]
    OtherPool { name: Name, pool: PoolId },

    #[error("pool {0} has too few members to take files")]
    PoolNotOpen(PoolId),
    #[error("pool {0} is suspended: its miners have stopped proving what they hold")]
    PoolSuspended(PoolId),
    #[error("pool {pool} has room for {room} bytes, and this file needs {needed}")]
    PoolFull { pool: PoolId, room: u64, needed: u64 },
    #[error("pool {0}'s miners have too little stake to back this file")]
    PoolUnderstaked(PoolId),
    #[error("pool {pool} takes terms of {days} days at most")]
    TermTooLong { pool: PoolId, days: u64 },
    #[error("no open pool has sound audits, a fair price, and room and stake for {0} bytes")]
    NoPool(u64),
    #[error("this account's keys cannot encrypt")]
    NoEncryptionKey,
    #[error("cannot get randomness: {0}")]
    NoRandomness(getrandom::Error),
    #[error(transparent)]
    Lookup(#[from] LookupError),
}

/// What storing a version would take.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Quote {
    /// The length of its content.
    pub size: u64,
    /// Its number.
    pub version: u32,
    /// Whether the newest version has this content already, so that none would be added.
    pub unchanged: bool,
    /// The pool that it would go to.
    pub pool: PoolId,
    /// What one miner would keep.
    pub stored_bytes: u64,
    /// Its term, in blocks.
    pub blocks: BlockNumber,
    /// The rent for that term, to all of the pool's seats together. It includes keeping the file's
    /// other versions for as long.
    pub cost: Balance,
    /// That rent, with the deposits and fees.
    pub full_cost: Cost,
}

/// A pool that can take some records of a file, and on what terms.
#[derive(Debug)]
pub struct Plan {
    pub(crate) pool: PoolInfo,
    pub(crate) term: Term,
    /// Whether that is shorter than was wanted, as the pool takes no longer one.
    pub(crate) is_cut: bool,
    /// The file's records that would expire before the new ones.
    pub(crate) renewals: Renewals,
}

impl Plan {
    /// Fits `footprint` into `pool`. A file has one term: new records are kept as long as its others,
    /// and `options.keep` only lengthens that.
    pub async fn new<N: Node<Error: From<PlanError>>>(
        node: &N,
        snapshot: &Snapshot,
        draft: &Draft,
        pool: PoolId,
        footprint: Footprint,
        options: &PutOptions,
    ) -> Result<Self, N::Error> {
        let info = &snapshot.catalogue.pool(pool).map_err(PlanError::from)?.info;
        let longest = pay::longest_term(node, snapshot.head, info).await?;
        Ok(Self::within(longest, snapshot, draft, pool, footprint, options)?)
    }

    /// The same, given the pool's `longest` term. Only a new file is refused for asking more, since another
    /// could then neither change nor move.
    fn within(
        longest: BlockNumber,
        snapshot: &Snapshot,
        draft: &Draft,
        pool: PoolId,
        footprint: Footprint,
        options: &PutOptions,
    ) -> Result<Self, PlanError> {
        let (view, wanted) = (snapshot.catalogue.pool(pool)?, term(snapshot, draft, options)?);
        let (blocks, is_cut) = (wanted.min(longest), wanted > longest);
        check_fit(view, snapshot.owner, footprint, blocks)?;
        if is_cut && draft.is_new() && options.keep.is_some() {
            let days = snapshot.clock().time(longest).as_secs() / 86_400;
            return Err(PlanError::TermTooLong { pool, days });
        }
        let (pool, now) = (view.info.clone(), snapshot.head.number);
        let renewals = if draft.blocks_left(now) == Some(blocks) {
            Renewals::default()
        } else {
            Renewals::for_term(&snapshot.expiries, now, blocks)
        };
        Ok(Self { term: Term { blocks, max_price: pool.price() }, is_cut, pool, renewals })
    }

    /// The nearest pool to a file's `first` record that will do, and that the file is not in already.
    pub(crate) fn choose_pool(
        snapshot: &Snapshot,
        draft: &Draft,
        first: Fid,
        footprint: Footprint,
        options: &PutOptions,
    ) -> Result<PoolId, PlanError> {
        let (Snapshot { catalogue, owner, sound, .. }, blocks) =
            (snapshot, term(snapshot, draft, options)?);
        let fits = |view: &PoolView| {
            (draft.is_new() || view.info.id != draft.history.pool)
                && check_fit(view, *owner, footprint, blocks).is_ok()
        };
        // A put goes on in the pool that it has begun to pay, though scores and prices may have changed.
        let is_resumed = |view: &&PoolView| {
            view.place(*owner, first).is_some()
                && view.unheld(*owner).iter().any(|leaf| leaf.fid == first)
                && options.replicas.is_none_or(|seats| view.info.pool.seats.len() == seats as usize)
                && fits(view)
        };
        let resumed = catalogue.pools.iter().find(is_resumed).map(|view| view.info.id);
        let takes = |view: &PoolView| fits(view) && sound.takes_term(&view.info, blocks);
        resumed
            .or_else(|| sound.nearest_pool(catalogue, first, options.replicas, takes))
            .or_else(|| sound.nearest_pool(catalogue, first, options.replicas, fits))
            .ok_or(PlanError::NoPool(footprint.bytes))
    }
}

/// For how many blocks to keep the file.
fn term(
    snapshot: &Snapshot,
    draft: &Draft,
    options: &PutOptions,
) -> Result<BlockNumber, PlanError> {
    match (options.keep, draft.blocks_left(snapshot.head.number)) {
        (None, Some(left)) => Ok(left),
        (keep, left) => {
            let asked = keep.unwrap_or(DEFAULT_TERM);
            Ok(snapshot.clock().blocks(asked)?.max(left.unwrap_or(0)))
        }
    }
}

fn check_fit(
    view: &PoolView,
    owner: Account,
    needed: Footprint,
    blocks: BlockNumber,
) -> Result<(), PlanError> {
    let (info, pool) = (&view.info, view.info.id);
    // What an interrupted run of this put has ordered needs no room or stake a second time.
    let resumed = Footprint::of_records(&view.unheld(owner));
    let collateral = info.price().collateral(needed.chunks.saturating_sub(resumed.chunks), blocks);
    if info.pool.is_suspended() {
        Err(PlanError::PoolSuspended(pool))
    } else if !info.pool.is_open() {
        Err(PlanError::PoolNotOpen(pool))
    } else if info.room().saturating_add(resumed.bytes) < needed.bytes {
        Err(PlanError::PoolFull { pool, room: info.room(), needed: needed.bytes })
    } else if info.spare_stake() < collateral {
        Err(PlanError::PoolUnderstaked(pool))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests;
