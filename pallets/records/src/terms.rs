//! A record's term: its start, renewal and end, and the cron tasks that fall due along the way.

use crate::{
    Agenda, AgendaCursor, Config, Error, Event, Pallet, RecordKey, Records, orders::Record,
};
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, now, service_agenda};
use tacet_core::{
    Account, BlockNumber, Fid, PoolId, PoolInfo, PoolQuote, Price, Term,
    limits::{MAX_RECORD_LEN, MAX_TERM},
};
use tacet_por::{CHUNK_LEN, chunk_count};

/// The most cron tasks in one block.
const CRON_TASKS_PER_BLOCK: u32 = 64;

/// What falls due for a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum CronTask {
    /// Members have had time to fetch it, so audits may sample it.
    Audit,
    /// Its term is over.
    Expire,
}

impl<T: Config> Pallet<T> {
    /// The last block that a live record is paid for.
    pub fn expiry(key: RecordKey) -> Option<BlockNumber> {
        Self::live(key).ok().map(|record| record.expires)
    }

    /// What a pool would take for `bytes`, cut into records that are as long as they may be.
    pub fn quote(pool: PoolId, bytes: u64, blocks: BlockNumber) -> Option<PoolQuote> {
        let (info, bytes) = (T::Pools::info(pool)?, bytes.max(1));
        let chunks = bytes.div_ceil(CHUNK_LEN as u64).try_into().unwrap_or(u32::MAX);
        let records = bytes.div_ceil(MAX_RECORD_LEN.into());
        Some(PoolQuote {
            price: info.price(),
            rent: info.rent(chunks, blocks),
            deposit: T::RecordDeposit::get().saturating_mul(records.into()),
            fits: info.fits(bytes, chunks, blocks),
        })
    }

    /// The pool's price, if the owner accepts it.
    pub(crate) fn agreed_price(info: &PoolInfo, term: Term) -> Result<Price, Error<T>> {
        ensure!((1..=MAX_TERM).contains(&term.blocks), Error::<T>::BadTerm);
        ensure!(info.price() <= term.max_price, Error::<T>::PriceTooHigh);
        Ok(info.price())
    }

    /// Prepays `record` for `blocks` from now, and saves it. The caller locks its collateral.
    pub(crate) fn start_term(
        key: RecordKey,
        record: &mut Record,
        price: Price,
        blocks: BlockNumber,
    ) -> DispatchResult {
        let (pool, owner, _) = key;
        (record.price, record.expires) = (price, now::<T>().saturating_add(blocks));
        record.collateral = price.collateral(chunk_count(record.len), blocks);
        Agenda::<T>::insert(record.expires, (CronTask::Expire, key), ());
        Records::<T>::insert(key, &*record);
        Self::start_rent((pool, owner, record.key), record)
    }

    /// Refunds the rest of `record`'s term, and frees the stake behind it.
    pub(crate) fn end_term(key: RecordKey, record: &Record) {
        let (pool, owner, _) = key;
        Agenda::<T>::remove(record.expires, (CronTask::Expire, key));
        Self::stop_rent((pool, owner, record.key), record);
        T::Pools::unlock_collateral(pool, record.collateral);
    }

    /// Lengthens records' terms to `term` from now. The whole new term is at today's price.
    pub(crate) fn renew_all(
        owner: Account,
        pool: PoolId,
        fids: &[Fid],
        term: Term,
    ) -> DispatchResult {
        let price = Self::agreed_price(&T::Pools::reserve(pool, 0, 0)?, term)?;
        let (expires, mut collateral) = (now::<T>().saturating_add(term.blocks), 0u128);
        for &fid in fids {
            let old = Self::live((pool, owner, fid))?;
            if old.expires < expires {
                // The new term starts first, so that the customer is never left without a record.
                let mut new = old.clone();
                Self::start_term((pool, owner, fid), &mut new, price, term.blocks)?;
                Self::end_term((pool, owner, fid), &old);
                collateral = collateral.saturating_add(new.collateral);
                Self::deposit_event(Event::Renewed { pool, owner, fid, expires });
            }
        }
        T::Pools::lock_collateral(pool, collateral)
    }

    /// Runs the cron tasks that are due, and returns how many steps that took.
    pub(crate) fn run_cron() -> u32 {
        service_agenda::<Agenda<T>, AgendaCursor<T>, _>(
            now::<T>(),
            CRON_TASKS_PER_BLOCK,
            |due, (task, key)| Self::run_cron_task(due, task, key),
        )
    }

    fn run_cron_task(due: BlockNumber, task: CronTask, key: RecordKey) {
        let (pool, owner, fid) = key;
        let Ok(record) = Self::live(key) else { return };
        match (task, record.place) {
            // Comparing the block skips a stale task, left by an earlier record of the same bytes
            // that has since been deleted.
            (CronTask::Audit, Some(place)) if Self::first_audit(place) == due => {
                Self::set_auditable(pool, place, chunk_count(record.len));
            }
            (CronTask::Audit, _) => {}
            (CronTask::Expire, _) => {
                Self::deposit_event(Event::Expired { pool, owner, fid });
                Self::start_deleting(key, record);
            }
        }
    }
}
