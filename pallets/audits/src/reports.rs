//! What miners say of each other's service. None of it can be proved, so it costs no stake and no rent.

use crate::{Config, Error, Event, GracePeriods, Leanings, Pallet, Period, Reads, ReportedAt};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, invalid_payload, now, valid_payload};
use pallet_records::{Auditable, Declared};
use tacet_core::{
    BlockNumber, Fid, Hash, MinerId, PoolId,
    limits::{MAX_READ_BLOCKS, MAX_SEATS},
    profile::{DueRead, OpenSample, Profile, Report},
    signed::{MinerPayload, Signature},
};

/// For how many graces a report counts: a week on a live chain.
const REPORT_GRACES: u32 = 7;

/// One miner's last word on another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Word {
    /// Whose it is.
    pub by: MinerId,
    /// The block that has it.
    pub at: BlockNumber,
    /// Whether it speaks against that other.
    pub is_against: bool,
}

/// The words of the last 16 miners that have had one, the oldest first.
pub type Words = BoundedVec<Word, ConstU32<MAX_SEATS>>;

impl<T: Config> Pallet<T> {
    /// A read for `verifier` to make now, drawn from its own random `seed`.
    pub fn due_read(verifier: MinerId, seed: Hash) -> Option<DueRead> {
        let pools = Self::watched_pools(&T::Miners::miner(verifier)?, now::<T>());
        let info = T::Miners::info(pools.min_by_key(|pool| Fid::of(&(seed, pool).encode()).0)?)?;
        let (_, parts) = T::Records::draw(info.id, &seed);
        let records = parts.iter().flat_map(|it| it.chunks.iter().map(|c| (it.owner, Fid(c.fid))));
        let is_held = |&(owner, fid): &_| {
            info.pool.members().all(|member| !T::Records::is_lost((info.id, owner, fid), member))
        };
        let record = records.filter(is_held).min_by_key(|it| Fid::of(&(seed, it).encode()).0)?;
        let is_doubted =
            info.pool.members().any(|it| !Self::speakers(Reads::<T>::get(it), true).is_empty());
        Some(DueRead { pool: info.id, record, is_doubted })
    }

    /// What each member of a pool has to prove now.
    pub fn open_samples(pool: PoolId) -> Vec<OpenSample> {
        let sample = |miner| {
            let parts = crate::Challenges::<T>::get(miner)?.parts;
            let fids = parts.iter().flat_map(|it| &it.chunks).map(|it| Fid(it.fid)).collect();
            let is_overdue = crate::Standings::<T>::get(miner).unanswered > 0;
            Some(OpenSample { miner, is_overdue, fids })
        };
        T::Miners::info(pool).iter().flat_map(|it| it.pool.members()).filter_map(sample).collect()
    }

    /// Adds what others have said of a miner to its profile.
    pub fn add_reports(miner: MinerId, profile: &mut Profile) {
        [profile.answered, profile.ignored] =
            [false, true].map(|is_against| Self::speakers(Reads::<T>::get(miner), is_against));
        profile.leans_on = Self::speakers(Leanings::<T>::get(miner), true);
    }

    fn speakers(words: Words, is_against: bool) -> Vec<MinerId> {
        let grace = Period::<T>::get().saturating_mul(GracePeriods::<T>::get().max(1));
        let oldest = now::<T>().saturating_sub(grace.saturating_mul(REPORT_GRACES));
        let words = words.into_iter().filter(|it| it.at >= oldest && it.is_against == is_against);
        // Otherwise one stake could register, report and leave, again and again.
        let is_staked = |&by: &MinerId| T::Miners::miner(by).is_some_and(|it| it.pool.is_some());
        words.map(|word| word.by).filter(is_staked).collect()
    }

    pub(crate) fn authorize_report(
        payload: &MinerPayload<Report>,
        signature: &Signature,
    ) -> TransactionValidityWithRefund {
        let reporter = T::Miners::authenticate(payload, signature)?;
        let own =
            reporter.pool.and_then(T::Miners::info).filter(|it| it.member(reporter.id).is_some());
        let is_valid = own.is_some_and(|own| match &payload.work {
            &Report::Leaning(member) => member != reporter.id && own.member(member).is_some(),
            Report::Read { pool, began, ignored_by } => {
                (payload.block.saturating_sub(MAX_READ_BLOCKS)..=now::<T>()).contains(began)
                    && Self::watched_pools(&reporter, *began).any(|watched| watched == *pool)
                    && ignored_by.len() <= MAX_SEATS as usize
            }
        });
        ensure!(is_valid, invalid_payload(Error::<T>::BadReport));
        // One of each kind in a period, which also stops replays.
        let (kind, date) = Self::kind_and_date(payload);
        let next = ReportedAt::<T>::get(kind).map(|at| at.saturating_add(Period::<T>::get()));
        ensure!(next <= Some(date), InvalidTransaction::Stale);
        valid_payload("tacet/report", kind, 0, payload.block)
    }

    /// Acts on a report that has been checked.
    pub(crate) fn accept_report(payload: &MinerPayload<Report>) {
        let ((kind, date), by) = (Self::kind_and_date(payload), payload.miner);
        ReportedAt::<T>::insert(kind, date);
        let say = |words: &mut Words, is_against| {
            words.retain(|word| word.by != by);
            if words.is_full() {
                words.remove(0);
            }
            words.force_push(Word { by, at: now::<T>(), is_against });
        };
        match &payload.work {
            &Report::Leaning(miner) => {
                Leanings::<T>::mutate(miner, |words| say(words, true));
                Self::deposit_event(Event::Leans { miner, on: by });
            }
            Report::Read { pool, ignored_by, .. } => {
                for miner in T::Miners::info(*pool).iter().flat_map(|it| it.pool.members()) {
                    let has_ignored = ignored_by.contains(&miner);
                    Reads::<T>::mutate(miner, |words| say(words, has_ignored));
                    if has_ignored {
                        Self::deposit_event(Event::ReadIgnored { miner, verifier: by });
                    }
                }
            }
        }
    }

    fn kind_and_date(payload: &MinerPayload<Report>) -> ((MinerId, bool), BlockNumber) {
        match payload.work {
            Report::Read { began, .. } => ((payload.miner, false), began),
            Report::Leaning(_) => ((payload.miner, true), payload.block),
        }
    }

    pub(crate) fn forget_reports(miner: MinerId) {
        Reads::<T>::remove(miner);
        Leanings::<T>::remove(miner);
        [false, true].into_iter().for_each(|kind| ReportedAt::<T>::remove((miner, kind)));
    }
}
