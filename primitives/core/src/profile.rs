//! What a miner offers beside its price, and what other miners have seen of it.

use crate::{
    Account, Balance, BlockNumber, Fid, MinerId, PoolId, PoolInfo, TOKEN,
    limits::MAX_TERM,
    signed::{Message, MinerPayload},
};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use core::cmp::Reverse;
use scale_info::TypeInfo;

/// Every miner counts as having answered so many more verifiers, so that one or two cannot make it unsound.
const BENEFIT_OF_DOUBT: u32 = 2;

/// A miner's terms, beside its price and capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
#[non_exhaustive]
pub struct Offer {
    /// The most blocks that an owner can prepay at once.
    pub longest_term: BlockNumber,
    /// What it asks for one stamp.
    pub stamp_price: Balance,
}

impl Default for Offer {
    fn default() -> Self {
        Self { longest_term: MAX_TERM, stamp_price: TOKEN / 10_000 }
    }
}

impl Offer {
    /// A pool's longest term in block `now`, given each member's offer and the end of any notice. The f shortest
    /// offers are left out, and all are while it is suspended, as owners cannot leave it then.
    #[doc(hidden)]
    pub fn longest_term_of(
        info: &PoolInfo,
        now: BlockNumber,
        offer: impl Fn(MinerId) -> Self,
        notice: impl Fn(MinerId) -> Option<BlockNumber>,
    ) -> BlockNumber {
        if info.pool.is_suspended() {
            return MAX_TERM;
        }
        let offered = info.binding(|it| offer(it.id).longest_term).unwrap_or(MAX_TERM);
        // Once every member has given notice, nothing is kept for longer than the last stays.
        let last = info.members.iter().try_fold(0, |last, it| Some(notice(it.id)?.max(last)));
        last.map_or(offered, |last| offered.min(last.saturating_sub(now).max(1)))
    }

    /// A pool's price for a stamp. As with rent, the f highest are left out.
    #[doc(hidden)]
    pub fn stamp_price_of(info: &PoolInfo, offer: impl Fn(MinerId) -> Self) -> Balance {
        info.binding(|it| Reverse(offer(it.id).stamp_price)).unwrap_or_default().0
    }
}

/// What the chain knows of a miner, beside its registration and its audits.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
#[non_exhaustive]
pub struct Profile {
    /// Its terms.
    pub offer: Offer,
    /// The block in which its notice ends, if it has given notice.
    pub leaves_at: Option<BlockNumber>,
    /// What it has yet to get of a bounty.
    pub unvested: Balance,
    /// How many chunks it is audited on.
    pub chunks: u32,
    /// The verifiers whose last read it answered, as far as they have said so lately.
    pub answered: Vec<MinerId>,
    /// Those whose last read it did not.
    pub ignored: Vec<MinerId>,
    /// The members of its pool that have lately reported that it relies on their copies.
    pub leans_on: Vec<MinerId>,
}

impl Profile {
    /// The share of verifiers whose reads it answers.
    pub fn read_score(&self) -> f64 {
        let answered = self.answered.len() as f64 + f64::from(BENEFIT_OF_DOUBT);
        answered / (answered + self.ignored.len() as f64)
    }

    /// Whether it answers enough of them to get new files.
    pub fn serves_readers(&self) -> bool {
        self.read_score() >= 0.5
    }
}

/// A read for a verifier to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct DueRead {
    /// From which pool.
    pub pool: PoolId,
    /// Of which record.
    pub record: (Account, Fid),
    /// Whether a member is said to ignore readers. Only then is a good answer worth reporting.
    pub is_doubted: bool,
}

/// What a miner has seen of others. It costs them no stake.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub enum Report {
    /// A verifier has read from a pool.
    #[codec(index = 0)]
    Read {
        /// That pool.
        pool: PoolId,
        /// The block in which the verifier was to watch it.
        began: BlockNumber,
        /// The members that gave no right answer.
        ignored_by: Vec<MinerId>,
    },
    /// A member of its own pool relies on its copies.
    #[codec(index = 1)]
    Leaning(MinerId),
}

impl Message for MinerPayload<Report> {
    const CONTEXT: &'static str = "tacet report duty v1";
}

/// The records that a member has to prove now.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct OpenSample {
    /// That member.
    pub miner: MinerId,
    /// Whether it has missed an audit since it last passed one.
    pub is_overdue: bool,
    /// The records.
    pub fids: Vec<Fid>,
}

/// A miner tells another of its pool who is fetching records from it.
#[derive(Clone, Copy, Debug, Encode, Decode)]
pub struct Introduction {
    /// Who fetches.
    pub from: MinerId,
    /// From whom.
    pub to: MinerId,
}

impl Message for Introduction {
    const CONTEXT: &'static str = "tacet introduction v1";
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_three_more_verifiers_against_a_miner_than_for_it_to_keep_files_away() {
        let serves = |answered, ignored| {
            let [answered, ignored] = [answered, ignored].map(|n| (0..n).map(MinerId).collect());
            Profile { answered, ignored, ..Profile::default() }.serves_readers()
        };
        assert_eq!(
            [serves(0, 2), serves(0, 3), serves(5, 7), serves(5, 8)],
            [true, false, true, false]
        );
    }
}
