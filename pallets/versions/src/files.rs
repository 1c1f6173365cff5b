//! Creating and removing files.

use crate::{Config, Error, Event, Files, HoldReason, Names, Pallet};
use alloc::vec::Vec;
use frame_support::{
    pallet_prelude::*,
    traits::{fungible::MutateHold, tokens::Precision},
};
use pallet_records::Holds;
use sp_runtime::{AccountId32, SaturatedConversion};
use tacet_core::{Account, Balance, Fid, File, Label, PoolId};

/// About how many bytes a file takes beside its own: its keys, its name's entry and its page's.
const BOOKKEEPING_LEN: usize = 256;

impl<T: Config> Pallet<T> {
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
        entry: u32,
        max_records: u32,
    ) -> DispatchResult {
        let File { owner, label, records, .. } =
            Files::<T>::get((pool, entry)).ok_or(Error::<T>::UnknownFile)?;
        ensure!(owner == Account::of(signer), Error::<T>::NotOwner);
        ensure!(records.len() <= max_records as usize, Error::<T>::MoreRecords);
        records.iter().try_for_each(|&fid| T::Records::release((pool, owner, fid)))?;

        let deposit = Names::<T>::take((owner, label.name_hash())).unwrap_or_default();
        T::Currency::release(&HoldReason::Deposit.into(), signer, deposit, Precision::BestEffort)?;
        Self::remove_entry(pool, entry);
        Self::deposit_event(Event::Removed { pool, entry, owner });
        Ok(())
    }
}
