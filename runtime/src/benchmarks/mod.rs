//! The worst case of every call and hook. Each needs the state of several pallets, so they live
//! here and not in the pallets. `scripts/weigh` runs them.
//!
//! A benchmark has the name of its `WeightInfo` function. Where it is not plain which case is the
//! dearest, others follow as `<function>_when_<case>`, and the weight covers them all.

mod audits;
mod miners;
mod pools;
mod records;
mod stamps;
mod stored_records;
mod validators;
mod versions;

use crate::{AllPalletsWithSystem, Runtime, RuntimeCall, RuntimeOrigin, System};
use alloc::{string::String, vec::Vec};
use codec::{Decode, Encode};
use core::marker::PhantomData;
use frame_benchmarking::{
    BenchmarkBatch, BenchmarkConfig, BenchmarkError, BenchmarkList, add_benchmark, list_benchmark,
};
use frame_support::traits::{Authorize, StorageInfo, StorageInfoTrait, WhitelistedStorageKeys};
use frame_system::{Config, RawOrigin};
use sp_runtime::{traits::Dispatchable, transaction_validity::TransactionSource};
use tacet_core::Account;

/// A set-up's result, or why the benchmark stops.
type Checked<T = ()> = Result<T, BenchmarkError>;

pub(crate) fn list(extra: bool) -> (Vec<BenchmarkList>, Vec<StorageInfo>) {
    let mut list = Vec::new();
    list_benchmark!(list, extra, validators, validators::Pallet<Runtime>);
    list_benchmark!(list, extra, miners, miners::Pallet<Runtime>);
    list_benchmark!(list, extra, records, records::Pallet<Runtime>);
    list_benchmark!(list, extra, versions, versions::Pallet<Runtime>);
    list_benchmark!(list, extra, audits, audits::Pallet<Runtime>);
    list_benchmark!(list, extra, stamps, stamps::Pallet<Runtime>);
    (list, AllPalletsWithSystem::storage_info())
}

pub(crate) fn run(config: &BenchmarkConfig) -> Result<Vec<BenchmarkBatch>, String> {
    let whitelist = AllPalletsWithSystem::whitelisted_storage_keys();
    let (params, mut batches) = ((config, &whitelist), Vec::new());
    add_benchmark!(params, batches, validators, validators::Pallet<Runtime>);
    add_benchmark!(params, batches, miners, miners::Pallet<Runtime>);
    add_benchmark!(params, batches, records, records::Pallet<Runtime>);
    add_benchmark!(params, batches, versions, versions::Pallet<Runtime>);
    add_benchmark!(params, batches, audits, audits::Pallet<Runtime>);
    add_benchmark!(params, batches, stamps, stamps::Pallet<Runtime>);
    Ok(batches)
}

fn by(account: Account) -> RuntimeOrigin {
    RuntimeOrigin::signed(account.0.into())
}

/// A call as a block carries it, so that decoding it is timed too.
struct Encoded(Vec<u8>);

impl Encoded {
    /// Ends the set-up, whose events are no part of the call.
    fn new(call: impl Into<RuntimeCall>) -> Self {
        System::reset_events();
        Self(call.into().encode())
    }

    fn dispatch(&self, origin: RuntimeOrigin) -> Checked {
        self.decode()?.dispatch(origin)?;
        Ok(())
    }

    fn dispatch_authorized(&self) -> Checked {
        self.dispatch(RawOrigin::Authorized.into())
    }

    fn authorize(&self) -> Checked {
        self.decode()?
            .authorize(TransactionSource::External)
            .ok_or("the call does not authorize itself")??;
        Ok(())
    }

    fn decode(&self) -> Checked<RuntimeCall> {
        Ok(RuntimeCall::decode(&mut &self.0[..]).map_err(|_| "the call does not decode")?)
    }
}

/// The first `count` of something, as a call takes them.
fn bounded<Item, Bounded: TryFrom<Vec<Item>>>(
    count: u32,
    item: impl FnMut(u32) -> Item,
) -> Checked<Bounded> {
    Ok((0..count).map(item).collect::<Vec<_>>().try_into().map_err(|_| "too many items")?)
}
