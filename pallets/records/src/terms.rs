//! A record's term: its start, renewal and end. The grace after it is prepaid in the same way.

use crate::{
    Config, CronTask, Error, Event, Graces, Pallet, RecordKey, Records, TermGrace, orders::Record,
};
use frame_support::pallet_prelude::*;
use pallet_miners::{Registry, now};
use tacet_core::{
    Account, Balance, BlockNumber, Fid, PoolId, PoolInfo, PoolQuote, Price, Term,
    limits::{MAX_RECORD_LEN, MAX_TERM},
};
use tacet_por::{CHUNK_LEN, chunk_count};

impl<T: Config> Pallet<T> {
    /// The block in which a live record's term ends, and its grace begins.
    pub fn expiry(key: RecordKey) -> Option<BlockNumber> {
        Self::live(key).ok().map(|record| record.expires.saturating_sub(Graces::<T>::get(key)))
    }

    /// What a pool would take for `bytes`, cut into records that are as long as they may be.
    pub fn quote(pool: PoolId, bytes: u64, blocks: BlockNumber) -> Option<PoolQuote> {
        let (info, bytes) = (T::Pools::info(pool)?, bytes.max(1));
        let chunks = bytes.div_ceil(CHUNK_LEN as u64).try_into().unwrap_or(u32::MAX);
        let records = bytes.div_ceil(MAX_RECORD_LEN.into());
        Some(PoolQuote {
            price: info.price(),
            rent: info.rent(chunks, blocks.saturating_add(TermGrace::<T>::get())),
            deposit: T::RecordDeposit::get().saturating_mul(records.into()),
            fits: info.fits(bytes, chunks, blocks) && blocks <= T::Pools::longest_term(&info),
        })
    }

    /// The pool's price, if the owner accepts it.
    pub(crate) fn agreed_price(info: &PoolInfo, term: Term) -> Result<Price, Error<T>> {
        let price = Self::accepted(info.price(), term)?;
        ensure!(term.blocks <= T::Pools::longest_term(info), Error::<T>::TermTooLong);
        Ok(price)
    }

    fn accepted(price: Price, term: Term) -> Result<Price, Error<T>> {
        ensure!((1..=MAX_TERM).contains(&term.blocks), Error::<T>::BadTerm);
        ensure!(price <= term.max_price, Error::<T>::PriceTooHigh);
        Ok(price)
    }

    /// Prepays `record` for `blocks` from now and the grace, and saves it. The caller locks its collateral.
    pub(crate) fn start_term(
        key: RecordKey,
        record: &mut Record,
        price: Price,
        blocks: BlockNumber,
    ) -> DispatchResult {
        let (pool, owner, _) = key;
        let grace = TermGrace::<T>::get();
        (record.price, record.expires) =
            (price, now::<T>().saturating_add(blocks).saturating_add(grace));
        record.collateral = price.collateral(chunk_count(record.len), blocks);
        Self::schedule(record.expires, CronTask::Expire, key);
        Self::count_unserved(key, record, Balance::saturating_add);
        Graces::<T>::insert(key, grace);
        Records::<T>::insert(key, &*record);
        Self::start_rent((pool, owner, record.key), record)
    }

    /// Refunds the rest of `record`'s term, and frees the stake behind it.
    pub(crate) fn end_term(key: RecordKey, record: &Record) {
        let (pool, owner, _) = key;
        Self::cancel(record.expires, CronTask::Expire, key);
        Self::count_unserved(key, record, Balance::saturating_sub);
        Self::stop_rent((pool, owner, record.key), record);
        T::Pools::unlock_collateral(pool, record.collateral);
    }

    /// Lengthens records' terms to `term` from now, or to the pool's longest. The whole new term is at the renewal price. Owners can
    /// keep whatever exists, so the pool need not be open, and gives only the collateral that it has.
    pub(crate) fn renew_all(
        owner: Account,
        pool: PoolId,
        fids: &[Fid],
        term: Term,
    ) -> DispatchResult {
        let info = T::Pools::info(pool).filter(|info| !info.members.is_empty());
        let info = info.ok_or(Error::<T>::UnknownRecord)?;
        // A term that fails at any price is refused before a record is looked up.
        Self::accepted(Price(0), term)?;
        // To refuse a term that is too long would let the records of a program that nobody watches expire.
        let term = Term { blocks: term.blocks.min(T::Pools::longest_term(&info)), ..term };
        let expires = now::<T>().saturating_add(term.blocks);
        for &fid in fids {
            let old = Self::live((pool, owner, fid))?;
            let price = Self::accepted(info.renewal_price(old.price), term)?;
            let is_longer = old.expires < expires.saturating_add(TermGrace::<T>::get());
            if is_longer && Self::expiry((pool, owner, fid)) < Some(expires) {
                // The new term starts first, so that the customer is never left without a record.
                let (mut new, unused) = (old.clone(), Self::resume_rent((pool, owner, fid), &old));
                Self::start_term((pool, owner, fid), &mut new, price, term.blocks)?;
                Self::end_term((pool, owner, fid), &old);
                if let Some(unused) = unused {
                    Self::pause_rent((pool, owner, fid), &new, unused);
                    // One that was held back at its expiry is audited again.
                    if let Some(place) = new.place.filter(|&it| Self::first_audit(it) <= now::<T>())
                    {
                        Self::give_back_unaudited((pool, owner, fid), &new);
                        Self::recount(pool, place.shelf, place.index);
                    }
                }
                new.collateral = T::Pools::lock_spare_collateral(pool, new.collateral);
                Records::<T>::insert((pool, owner, fid), new);
                Self::deposit_event(Event::Renewed { pool, owner, fid, expires });
            }
        }
        Ok(())
    }
}
