//! Benchmarks of `pallet_versions`.

use super::{pools::*, stock::*, *};
use crate::Versions;
use alloc::vec;
use frame_benchmarking::v2::*;
use frame_support::{BoundedVec, ensure};
use pallet_versions::{Call, Files, NextEntry, Pages};
use tacet_core::{
    Label, PoolId, TABLE_PAGE_LEN,
    limits::{MAX_SEALED_NAME_LEN, MAX_SHELVES_PER_CLASS},
};

/// The entry that fills the table's first page.
const ENTRY: u32 = TABLE_PAGE_LEN - 1;

/// Up to here each record has a shelf of its own. Further ones share shelves, and cost no more.
const RECORDS: u32 = MAX_SHELVES_PER_CLASS;

/// A pool with an owner's records and room for one more file on its page, and the longest name.
fn table(records: u32) -> Checked<(PoolId, Account, Label)> {
    let ((pool, _), owner) = (full_pool()?, funded("owner", 0));
    scatter(pool, owner, records)?;
    let page = (0..ENTRY).map(|entry| (entry, [0; 32])).collect();
    Pages::<Runtime>::insert((pool, 0), BoundedVec::truncate_from(page));
    NextEntry::<Runtime>::insert(pool, ENTRY);
    Ok((pool, owner, Label::Private { sealed_name: vec![1; MAX_SEALED_NAME_LEN] }))
}

pub struct Pallet<T>(PhantomData<T>);

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn create(r: Linear<1, RECORDS>) -> Result<(), BenchmarkError> {
        let (pool, owner, label) = table(r)?;
        let call = Encoded::new(Call::create { pool, label, records: bounded(r, fid)? });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(Files::<Runtime>::contains_key((pool, ENTRY)), "there is no file");
        Ok(())
    }

    // No other file holds the records, so each is deleted.
    #[benchmark]
    fn remove(r: Linear<1, RECORDS>) -> Result<(), BenchmarkError> {
        let (pool, owner, label) = table(r)?;
        let name_hash = label.name_hash();
        Versions::create(by(owner), pool, label, bounded(r, fid)?)?;
        let call = Encoded::new(Call::remove { pool, entry: ENTRY, name_hash, max_records: r });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(queued(pool) == u64::from(r), "not all are being deleted");
        Ok(())
    }
}
