//! The keys of miners' stamps, and their sale.
//!
//! A miner has one key for each epoch, which it cannot change, so no buyer can be given a key of its own.
//! A purchase pays the miner, and names the hash of the blinded stamps that it then owes. The stamps
//! themselves are issued and spent off chain.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod keys;
mod sales;
mod weights;

pub use pallet::*;
pub use weights::WeightInfo;

// FRAME's macros generate undocumented items, and cast variant indexes.
#[allow(missing_docs, clippy::cast_possible_truncation)]
#[frame_support::pallet]
pub mod pallet {
    use crate::WeightInfo;
    use frame_support::{pallet_prelude::*, traits::fungible::Mutate};
    use frame_system::pallet_prelude::*;
    use pallet_miners::Registry;
    use sp_runtime::{AccountId32, SaturatedConversion};
    use tacet_core::{
        Account, Balance, MinerId, PoolId,
        limits::MAX_SEATS,
        signed::{MinerPayload, Signature},
        stamp::{Epoch, Issue, KeyNotice, Request},
    };

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config: frame_system::Config<AccountId = AccountId32> {
        /// The token in which stamps are paid for.
        type Currency: Mutate<AccountId32, Balance = Balance>;

        /// The miners that issue them.
        type Miners: Registry;

        /// What the calls cost.
        type WeightInfo: WeightInfo;
    }

    /// Each miner's key of each epoch.
    #[pallet::storage]
    pub type Issues<T> = StorageDoubleMap<_, Twox64Concat, Epoch, Twox64Concat, MinerId, Issue>;

    /// The accounts that have bought under each key.
    #[pallet::storage]
    pub type Buyers<T> =
        StorageDoubleMap<_, Twox64Concat, Epoch, Blake2_128Concat, (MinerId, Account), ()>;

    /// The requests that have been paid for, each with its count of stamps.
    #[pallet::storage]
    pub type Purchases<T> =
        StorageDoubleMap<_, Twox64Concat, Epoch, Blake2_128Concat, (Request, u32), ()>;

    /// The first epoch that has not been forgotten.
    #[pallet::storage]
    pub type OldestEpoch<T> = StorageValue<_, Epoch, ValueQuery>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A miner sells stamps under a new key.
        KeyAnnounced { miner: MinerId, epoch: Epoch },
        /// An account paid a miner `cost` for `count` stamps.
        Bought { miner: MinerId, buyer: Account, count: u32, cost: Balance },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// Only a miner in a pool announces a key, once, and for the present epoch.
        BadKeyNotice,
        /// A purchase has 1 to 1,000 stamps from each miner. Make several.
        BadCount,
        /// A miner that was named is no member of this pool. Make the request again.
        NotAMember,
        /// That miner has no key for this epoch, or the epoch's stamps are void. Make the request again.
        NoKey,
        /// The pool's price for a stamp has risen above the one agreed to. Ask for a new quote.
        StampTooDear,
        /// These stamps have been paid for. `tacet stamps collect` fetches them.
        AlreadyBought,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_idle(_: BlockNumberFor<T>, spare: Weight) -> Weight {
            Self::forget_void_within(spare)
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// A miner gives its key for the present epoch. Free, and signed by the miner's own key.
        #[pallet::call_index(0)]
        #[pallet::weight(T::WeightInfo::announce())]
        #[pallet::authorize(|_, payload, signature| Self::authorize_notice(payload, signature))]
        #[pallet::weight_of_authorize(T::WeightInfo::authorize_announce())]
        pub fn announce(
            origin: OriginFor<T>,
            payload: MinerPayload<KeyNotice>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::accept_notice(payload.miner, &payload.work);
            Ok(())
        }

        /// Pays each named member of `pool` for `count` stamps, at the pool's price. Each request has the
        /// hash of the blinded stamps, which anybody may have made. Whoever shows them gets them signed.
        #[pallet::call_index(1)]
        #[pallet::weight(T::WeightInfo::buy(requests.len().saturated_into()))]
        pub fn buy(
            origin: OriginFor<T>,
            pool: PoolId,
            epoch: Epoch,
            count: u32,
            max_price: Balance,
            requests: BoundedVec<Request, ConstU32<MAX_SEATS>>,
        ) -> DispatchResult {
            Self::sell(&ensure_signed(origin)?, pool, epoch, count, max_price, &requests)
        }
    }
}
