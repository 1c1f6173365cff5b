//! Creating and removing files.

use crate::{Config, Error, Event, Files, HoldReason, Names, Pallet, Removals, WeightInfo};
use alloc::vec::Vec;
use frame_support::{
    pallet_prelude::*,
    traits::{fungible::MutateHold, tokens::Precision},
};
use pallet_records::Holds;
use sp_runtime::{AccountId32, SaturatedConversion};
use tacet_core::{Account, Balance, Fid, File, Hash, Label, PoolId, limits::MAX_ORDER_RECORDS};

/// About how many bytes a file takes beside its own: its keys, its name's entry and its page's.
const BOOKKEEPING_LEN: usize = 256;

impl<T: Config> Pallet<T> {
    /// Checks every deposit against the tokens on hold. It is for tests and `try_state` only.
    pub fn check_books() -> DispatchResult {
        let deposits = Names::<T>::iter().map(|((owner, _), deposit)| (owner, deposit));
        pallet_miners::check_holds::<T, T::Currency>(HoldReason::Deposit.into(), deposits)
    }

    pub(crate) fn create_file(
        signer: &AccountId32,
        pool: PoolId,
        label: Label,
        records: Vec<Fid>,
    ) -> DispatchResult {
        ensure!(label.is_within_limits(), Error::<T>::BadName);
        ensure!(!records.is_empty(), Error::<T>::NoRecords);
        let owner = Account::of(signer);
        let name = (owner, label.name_hash());
        ensure!(!Names::<T>::contains_key(name), Error::<T>::NameTaken);
        records.iter().try_for_each(|&fid| T::Records::hold((pool, owner, fid)))?;

        let created = frame_system::Pallet::<T>::block_number().saturated_into();
        let file = File { owner, label, records, created };
        let len: Balance = (file.encoded_size() + BOOKKEEPING_LEN).saturated_into();
        let deposit = T::ByteDeposit::get().saturating_mul(len);
        T::Currency::hold(&HoldReason::Deposit.into(), signer, deposit)?;
        Names::<T>::insert(name, deposit);
        let entry = Self::add_entry(pool, file)?;
        Self::deposit_event(Event::Created { pool, entry, owner });
        Ok(())
    }

    pub(crate) fn remove_file(
        signer: &AccountId32,
        pool: PoolId,
        (entry, name_hash): (u32, Hash),
        max_records: u32,
    ) -> DispatchResult {
        let file @ File { owner, .. } = Files::<T>::get((pool, entry))
            .filter(|file| file.label.name_hash() == name_hash)
            .ok_or(Error::<T>::UnknownFile)?;
        ensure!(owner == Account::of(signer), Error::<T>::NotOwner);
        Self::release_some(pool, entry, file, max_records)?;

        let deposit = Names::<T>::take((owner, name_hash)).unwrap_or_default();
        T::Currency::release(&HoldReason::Deposit.into(), signer, deposit, Precision::BestEffort)?;
        Self::remove_entry(pool, entry);
        Self::deposit_event(Event::Removed { pool, entry, owner });
        Ok(())
    }

    pub(crate) fn continue_removal(spare: Weight) -> Weight {
        let step = T::WeightInfo::remove(MAX_ORDER_RECORDS);
        if step.any_gt(spare) {
            return Weight::zero();
        }
        let Some(((pool, entry), file)) = Removals::<T>::drain().next() else {
            return T::DbWeight::get().reads(1);
        };
        // Releasing fails only for a record that is not held, and the file holds each of these.
        let _ = Self::release_some(pool, entry, file, MAX_ORDER_RECORDS);
        step
    }

    /// Releases up to `count` of a removed file's records, and keeps the rest for later.
    fn release_some(pool: PoolId, entry: u32, mut file: File, count: u32) -> DispatchResult {
        let count = file.records.len().min(count as usize);
        file.records
            .drain(..count)
            .try_for_each(|fid| T::Records::release((pool, file.owner, fid)))?;
        if !file.records.is_empty() {
            Removals::<T>::insert((pool, entry), file);
        }
        Ok(())
    }
}
