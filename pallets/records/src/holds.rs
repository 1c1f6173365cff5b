//! How files keep their records from being deleted.

use crate::{Config, Pallet, RecordKey, Records};
use frame_support::pallet_prelude::*;
use sp_runtime::ArithmeticError;

/// Counts what needs each record.
pub trait Holds {
    /// Keeps a live record from being deleted.
    fn hold(record: RecordKey) -> DispatchResult;

    /// Undoes one `hold`. A record that nothing holds any more is deleted.
    fn release(record: RecordKey) -> DispatchResult;
}

impl<T: Config> Holds for Pallet<T> {
    fn hold(key: RecordKey) -> DispatchResult {
        let mut record = Self::live(key)?;
        record.holds = record.holds.checked_add(1).ok_or(ArithmeticError::Overflow)?;
        Records::<T>::insert(key, record);
        Ok(())
    }

    fn release(key: RecordKey) -> DispatchResult {
        let mut record = Self::live(key)?;
        record.holds = record.holds.checked_sub(1).ok_or(ArithmeticError::Underflow)?;
        if record.holds == 0 {
            Self::start_deleting(key, record);
        } else {
            Records::<T>::insert(key, record);
        }
        Ok(())
    }
}
