//! Taking orders and requests for deletion.

use crate::{
    Config, CronTask, Customers, Error, Event, Faults, Graces, HoldCounts, HoldReason, LostBytes,
    Pallet, RecordKey, Records, SpentBefore,
};
use alloc::vec::Vec;
use frame_support::{pallet_prelude::*, traits::fungible::MutateHold};
use pallet_miners::{Registry, now};
use sp_runtime::{AccountId32, SaturatedConversion};
use tacet_core::{
    Account, Balance, BlockNumber, Fid, Hash, Leaf, Order, Place, PoolId, PoolInfo, Price,
    RecordStatus, Task, Term,
    limits::{MAX_RECORD_LEN, RECEIPT_LIFE},
    signed::Receipt,
};
use tacet_por::{AuditKey, chunk_count};

/// One owner's copy of some bytes in one pool.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Record {
    /// How many bytes it has.
    pub len: u32,
    /// Where it stands, once its upload proof is verified.
    pub place: Option<Place>,
    /// The id of its audit key.
    pub key: Hash,
    /// The price that its term was paid at.
    pub price: Price,
    /// The block in which it is deleted: the end of its term and of its grace.
    pub expires: BlockNumber,
    /// The stake that each member has behind it.
    pub collateral: Balance,
    /// Whether it waits for its delete proof.
    pub deleting: bool,
    /// The owner's tokens on hold for it.
    pub deposit: Balance,
}

impl Record {
    /// One seat's rent for one block.
    pub(crate) fn rate(&self) -> Balance {
        self.price.pay(chunk_count(self.len), 1)
    }

    /// One seat's rent for the rest of the term.
    pub(crate) fn unused_rent(&self, now: BlockNumber) -> Balance {
        self.price.pay(chunk_count(self.len), self.expires.saturating_sub(now))
    }
}

impl<T: Config> Pallet<T> {
    /// What has become of a record.
    pub fn status(key: RecordKey) -> RecordStatus {
        match Records::<T>::get(key) {
            None => RecordStatus::Absent { spent_before: SpentBefore::<T>::get(key) },
            Some(Record { deleting: true, .. }) => RecordStatus::Deleting,
            Some(Record { place: Some(place), .. }) => RecordStatus::Stored(place),
            Some(Record { place: None, .. }) => RecordStatus::Ordered,
        }
    }

    pub(crate) fn accept_orders(
        signer: &AccountId32,
        pool: PoolId,
        audit_key: AuditKey,
        term: Term,
        orders: &[Order],
    ) -> DispatchResult {
        ensure!(orders.iter().all(|order| order.len <= MAX_RECORD_LEN), Error::<T>::RecordTooLong);
        let (owner, key) = (Account::of(signer), audit_key.id());
        let leaves: Vec<_> =
            orders.iter().map(|&Order { fid, len, .. }| Leaf { owner, fid, len, key }).collect();
        Self::admit(pool, term, &leaves, |info, at| {
            Self::check_receipts(info, leaves[at], &orders[at])?;
            LostBytes::<T>::remove((pool, leaves[at].fid));
            if !Customers::<T>::contains_key((pool, owner, key)) {
                audit_key.check().map_err(|_| Error::<T>::BadAuditKey)?;
            }
            Ok(audit_key)
        })
    }

    /// The queue keeps its order, so these records are shelved before `from`'s can be deleted, and
    /// no miner erases the bytes in between.
    pub(crate) fn adopt_all(
        owner: Account,
        pool: PoolId,
        from: Account,
        term: Term,
        fids: &[Fid],
    ) -> DispatchResult {
        let leaf = |&fid: &Fid| {
            Self::live((pool, from, fid)).map(|Record { len, key, .. }| Leaf {
                owner,
                fid,
                len,
                key,
            })
        };
        let leaves = fids.iter().map(leaf).collect::<Result<Vec<_>, _>>()?;
        Self::admit(pool, term, &leaves, |_, at| {
            let Leaf { fid, key, .. } = leaves[at];
            // Copies of copies could otherwise be made faster than a miner can declare them.
            let is_lost = LostBytes::<T>::contains_key((pool, fid))
                || Faults::<T>::get(pool, (from, fid)).is_total;
            ensure!(!is_lost, Error::<T>::RecordLost);
            ensure!(!Records::<T>::contains_key((pool, owner, fid)), Error::<T>::AlreadyOrdered);
            Ok(Customers::<T>::get((pool, from, key)).ok_or(Error::<T>::UnknownRecord)?.key)
        })
    }

    /// Starts the terms of records and queues them. `check` is called with each one's position in
    /// `leaves`. It must establish that the pool has the bytes, and returns the record's audit key.
    fn admit(
        pool: PoolId,
        term: Term,
        leaves: &[Leaf],
        check: impl Fn(&PoolInfo, usize) -> Result<AuditKey, Error<T>>,
    ) -> DispatchResult {
        let bytes = leaves.iter().map(|leaf| u64::from(leaf.len)).sum();
        let info = T::Pools::reserve(pool, leaves.len().saturated_into(), bytes)?;
        let (price, deposit) = (Self::agreed_price(&info, term)?, T::RecordDeposit::get());
        let mut collateral = 0u128;
        for (at, &leaf @ Leaf { owner, fid, len, key }) in leaves.iter().enumerate() {
            Self::ensure_customer(&info, owner, check(&info, at)?);
            let mut record = Record { len, key, deposit, ..Record::default() };
            Self::start_term((pool, owner, fid), &mut record, price, term.blocks)?;
            Self::pause_rent((pool, owner, fid), &record, 0);
            T::Currency::hold(&HoldReason::Deposit.into(), &owner.0.into(), deposit)?;
            collateral = collateral.saturating_add(record.collateral);
            Self::enqueue(pool, Task::Upload(leaf));
            Self::deposit_event(Event::Ordered { pool, owner, fid, len });
        }
        T::Pools::lock_collateral(pool, collateral)
    }

    fn check_receipts(info: &PoolInfo, leaf: Leaf, order: &Order) -> Result<(), Error<T>> {
        let Order { expires, ref receipts, .. } = *order;
        let RecordStatus::Absent { spent_before } = Self::status((info.id, leaf.owner, leaf.fid))
        else {
            return Err(Error::<T>::AlreadyOrdered);
        };
        ensure!(expires >= now::<T>(), Error::<T>::ReceiptExpired);
        // A deletion is remembered only for `RECEIPT_LIFE`, so a receipt that lasted longer could
        // be replayed after that.
        ensure!(expires < now::<T>().saturating_add(RECEIPT_LIFE), Error::<T>::ReceiptTooEarly);
        // Without this an owner could order bytes again that the miners have rightly erased.
        ensure!(expires >= spent_before, Error::<T>::ReceiptSpent);

        let distinct = receipts.is_sorted_by(|a, b| a.0 < b.0);
        ensure!(receipts.len() == info.pool.quorum() && distinct, Error::<T>::WrongSigners);
        let receipt = Receipt { pool: info.id, leaf, expires };
        for (miner, signature) in receipts {
            let miner = info.member(*miner).ok_or(Error::<T>::WrongSigners)?;
            ensure!(T::Pools::is_signed(&receipt, miner.key, signature), Error::<T>::BadReceipt);
        }
        Ok(())
    }

    /// A record that is ordered and is not being deleted.
    pub(crate) fn live(key: RecordKey) -> Result<Record, Error<T>> {
        Records::<T>::get(key).filter(|record| !record.deleting).ok_or(Error::<T>::UnknownRecord)
    }

    pub(crate) fn delete_unheld(key: RecordKey) -> DispatchResult {
        let record = Self::live(key)?;
        ensure!(HoldCounts::<T>::get(key) == 0, Error::<T>::RecordHeld);
        Self::start_deleting(key, record);
        Ok(())
    }

    pub(crate) fn start_deleting(key: RecordKey, record: Record) {
        let (pool, owner, fid) = key;
        Self::retire(key, &record);
        Self::enqueue(pool, Task::Delete(Leaf { owner, fid, len: record.len, key: record.key }));
        Records::<T>::insert(key, Record { deleting: true, ..record });
    }

    /// From here on the record pays no rent, and no miner is audited on it.
    pub(crate) fn retire(key: RecordKey, record: &Record) {
        Self::give_back_unaudited(key, record);
        Self::settle_before_ending(key, record);
        Self::end_term(key, record);
        Graces::<T>::remove(key);
        Self::forget_faults(key);
        // If its chunks left the population now, a block's author who knows the next seed could choose a sample.
        if let Some(Place { shelf, index, .. }) =
            record.place.filter(|&place| Self::first_audit(place) <= now::<T>())
        {
            let due = now::<T>().saturating_add(T::CatchUp::get().max(1));
            Self::schedule(due, CronTask::Vacate(shelf, index), key);
        }
    }

    /// Removes a retired record, and gives back its deposit and its space.
    pub(crate) fn forget(key: RecordKey) {
        let (pool, owner, _) = key;
        let Some(record) = Records::<T>::take(key) else { return };
        Self::give_back(HoldReason::Deposit, owner, record.deposit);
        T::Pools::release(pool, 1, record.len.into());
        Self::leave_rota_if_done(pool, owner);
        if let Some(place) = record.place {
            Self::set_leaf(pool, place.shelf, place.index, None);
        }
    }
}
