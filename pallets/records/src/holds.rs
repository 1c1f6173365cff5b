//! How files keep their records from being deleted.

use crate::{Config, HoldCounts, Pallet, RecordKey};
use frame_support::pallet_prelude::*;
use sp_runtime::ArithmeticError;

/// Counts what needs each record.
pub trait Holds {
    /// Keeps a live record from being deleted before its term is over.
    fn hold(record: RecordKey) -> DispatchResult;

    /// Undoes one `hold`. A record that nothing holds any more is deleted.
    fn release(record: RecordKey) -> DispatchResult;
}

impl<T: Config> Holds for Pallet<T> {
    fn hold(key: RecordKey) -> DispatchResult {
        Self::live(key)?;
        let holds = HoldCounts::<T>::get(key).checked_add(1).ok_or(ArithmeticError::Overflow)?;
        HoldCounts::<T>::insert(key, holds);
        Ok(())
    }

    fn release(key: RecordKey) -> DispatchResult {
        let holds = HoldCounts::<T>::take(key).checked_sub(1).ok_or(ArithmeticError::Underflow)?;
        if holds > 0 {
            HoldCounts::<T>::insert(key, holds);
        } else if let Ok(record) = Self::live(key) {
            Self::start_deleting(key, record);
        }
        Ok(())
    }
}
