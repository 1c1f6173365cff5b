//! Who makes blocks, and how often.
//!
//! The first validators are those with session keys in the chain spec; governance replaces them.
//! The slot length also comes from the chain spec, so that one runtime serves every network.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

#[cfg(test)]
mod tests;
mod weights;

pub use pallet::*;
pub use weights::WeightInfo;

// FRAME's macros generate undocumented items, and cast variant indexes.
#[allow(missing_docs, clippy::cast_possible_truncation)]
#[frame_support::pallet]
pub mod pallet {
    use crate::WeightInfo;
    use alloc::{collections::BTreeSet, vec::Vec};
    use frame_support::{
        pallet_prelude::*,
        traits::{ConstU64, ValidatorRegistration},
    };
    use frame_system::pallet_prelude::*;
    use sp_runtime::SaturatedConversion;

    /// The shortest slot in which a block can be made and passed on.
    const MIN_SLOT_MILLIS: u64 = 500;

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config: frame_system::Config {
        /// Tells which accounts have session keys.
        type Keys: ValidatorRegistration<Self::AccountId>;

        /// The most validators at one time.
        #[pallet::constant]
        type MaxValidators: Get<u32>;

        /// What the calls cost.
        type WeightInfo: WeightInfo;
    }

    /// The length of a slot in milliseconds. It is fixed at genesis.
    #[pallet::storage]
    pub type SlotMillis<T> = StorageValue<_, u64, ValueQuery, ConstU64<6000>>;

    /// The validators that the next session will queue.
    #[pallet::storage]
    pub type Chosen<T: Config> = StorageValue<_, BoundedVec<T::AccountId, T::MaxValidators>>;

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        /// The length of a slot in milliseconds; 6,000 when left out.
        pub slot_millis: Option<u64>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            let millis = self.slot_millis.unwrap_or_else(SlotMillis::<T>::get);
            assert!(millis >= MIN_SLOT_MILLIS, "slotMillis must be {MIN_SLOT_MILLIS} or more");
            SlotMillis::<T>::put(millis);
        }
    }

    #[pallet::event]
    #[pallet::generate_deposit(fn deposit_event)]
    pub enum Event<T: Config> {
        /// Governance chose new validators. They take over two sessions from now.
        Chosen { validators: Vec<T::AccountId> },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// A chain needs at least one validator.
        NoValidators,
        /// An account is listed twice.
        Repeated,
        /// An account has no session keys. It must call `session.setKeys` first.
        NoSessionKeys,
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Replaces the validators. Only governance may.
        #[pallet::call_index(0)]
        #[pallet::weight(T::WeightInfo::choose(validators.len().saturated_into()))]
        pub fn choose(
            origin: OriginFor<T>,
            validators: BoundedVec<T::AccountId, T::MaxValidators>,
        ) -> DispatchResult {
            ensure_root(origin)?;
            // Each of these would halt the chain, or its finality, beyond the reach of governance.
            ensure!(!validators.is_empty(), Error::<T>::NoValidators);
            let distinct: BTreeSet<_> = validators.iter().collect();
            ensure!(distinct.len() == validators.len(), Error::<T>::Repeated);
            ensure!(validators.iter().all(T::Keys::is_registered), Error::<T>::NoSessionKeys);

            Chosen::<T>::put(&validators);
            Self::deposit_event(Event::Chosen { validators: validators.into() });
            Ok(())
        }
    }

    impl<T: Config> pallet_session::SessionManager<T::AccountId> for Pallet<T> {
        fn new_session(_: u32) -> Option<Vec<T::AccountId>> {
            // Keys can be purged between the choice and the session.
            let mut chosen = Chosen::<T>::take()?.into_inner();
            chosen.retain(T::Keys::is_registered);
            (!chosen.is_empty()).then_some(chosen)
        }

        fn start_session(_: u32) {}

        fn end_session(_: u32) {}
    }
}
