//! Keeping records for longer than they are paid for.

use crate::{
    Owner,
    chain::{self, Block, Call, RecordsCall, Rejection},
};
use alloc::{collections::BTreeMap, vec::Vec};
use tacet_core::{
    Balance, BlockNumber, Fid, PoolId, PoolInfo, Term,
    limits::{MAX_ORDER_RECORDS, RECEIPT_LIFE},
};
use tacet_por::chunk_count;

/// Live records that are paid for less time than is wanted.
#[derive(Debug, Default)]
pub struct Renewals {
    pub fids: Vec<Fid>,
    /// The rent for the time that they lack.
    pub cost: Balance,
}

impl Renewals {
    /// Those that would expire well within `blocks` from `now`. One that is only a little short is what
    /// an interrupted put has just paid for, and must not pay for again.
    pub fn for_term(
        pool: &PoolInfo,
        lens: &BTreeMap<Fid, u32>,
        expiries: &BTreeMap<Fid, BlockNumber>,
        now: BlockNumber,
        blocks: BlockNumber,
    ) -> Self {
        Self::until(pool, lens, expiries, now.saturating_add(blocks), RECEIPT_LIFE.min(blocks / 8))
    }

    /// Those that would expire more than `slack` blocks before `end`.
    pub fn until(
        pool: &PoolInfo,
        lens: &BTreeMap<Fid, u32>,
        expiries: &BTreeMap<Fid, BlockNumber>,
        end: BlockNumber,
        slack: BlockNumber,
    ) -> Self {
        let mut due = Self::default();
        for (fid, &len) in lens {
            let lack = expiries.get(fid).map_or(0, |&expires| end.saturating_sub(expires));
            if lack > slack {
                due.fids.push(*fid);
                due.cost = due.cost.saturating_add(pool.rent(chunk_count(len), lack));
            }
        }
        due
    }

    /// Prepays them for `term` from now, and returns the last block in which it did so. The inner error
    /// is the chain's refusal.
    pub async fn pay<O: Owner>(
        &self,
        owner: &O,
        pool: PoolId,
        term: Term,
    ) -> Result<Result<Option<Block>, Rejection>, O::Error> {
        let mut last = None;
        for fids in self.fids.chunks(MAX_ORDER_RECORDS as usize) {
            let renew = Call::Records(RecordsCall::Renew { pool, term, fids: fids.into() });
            match chain::try_transact(owner, &renew).await? {
                Ok(block) => last = Some(block),
                Err(rejection) => return Ok(Err(rejection)),
            }
        }
        Ok(Ok(last))
    }
}
