//! Benchmarks of `pallet_validators`.

use super::{pools::funded, *};
use crate::{SessionKeys, config::MAX_VALIDATORS};
use frame_benchmarking::v2::*;
use frame_support::ensure;
use pallet_validators::{Call, Chosen};
use sp_core::{ed25519, sr25519};
use sp_runtime::AccountId32;

pub struct Pallet<T>(PhantomData<T>);

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn choose(v: Linear<1, MAX_VALIDATORS>) -> Result<(), BenchmarkError> {
        let validators = bounded(v, |n| {
            let id = funded("validator", n).0;
            let babe = sr25519::Public::from_raw(id).into();
            let keys = SessionKeys { babe, grandpa: ed25519::Public::from_raw(id).into() };
            pallet_session::NextKeys::<Runtime>::insert(AccountId32::from(id), keys);
            id.into()
        })?;
        let call = Encoded::new(Call::choose { validators });
        #[block]
        {
            call.dispatch(RuntimeOrigin::root())?;
        }
        ensure!(Chosen::<Runtime>::decode_len() == Some(v as usize), "not all were chosen");
        Ok(())
    }
}
