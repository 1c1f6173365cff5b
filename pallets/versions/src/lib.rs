//! Named files, and the records that hold them.
//!
//! Each pool has a table of its files. A reader fetches the whole table and looks a name up on its
//! own machine, so the table is kept in hashed pages that can be cached and checked.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod files;
mod table;
mod weights;

pub use pallet::*;
pub use weights::WeightInfo;

// FRAME's macros generate undocumented items, and cast variant indexes.
#[allow(missing_docs, clippy::cast_possible_truncation)]
#[frame_support::pallet]
pub mod pallet {
    use crate::{WeightInfo, table::Page};
    use frame_support::{pallet_prelude::*, traits::fungible::MutateHold};
    use frame_system::pallet_prelude::*;
    use pallet_records::Holds;
    use sp_runtime::{AccountId32, SaturatedConversion};
    use tacet_core::{Account, Balance, Fid, File, Hash, Label, PoolId, limits::MAX_FILE_RECORDS};

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config: frame_system::Config<AccountId = AccountId32> {
        /// The runtime's reasons for holding tokens.
        type RuntimeHoldReason: From<HoldReason>;

        /// The token in which deposits are held.
        type Currency: MutateHold<AccountId32, Balance = Balance, Reason = Self::RuntimeHoldReason>;

        /// The records that files are made of.
        type Records: Holds;

        /// What is held for each byte of chain state that a file takes, until it is removed.
        #[pallet::constant]
        type ByteDeposit: Get<Balance>;

        /// What the calls cost.
        type WeightInfo: WeightInfo;
    }

    #[pallet::composite_enum]
    pub enum HoldReason {
        /// Deposits for the account's files.
        #[codec(index = 0)]
        Deposit,
    }

    /// Every file, by pool and entry number.
    #[pallet::storage]
    pub type Files<T> = StorageMap<_, Twox64Concat, (PoolId, u32), File>;

    /// The deposit held for each name that an account uses, by the name's hash.
    #[pallet::storage]
    pub type Names<T> = StorageMap<_, Blake2_128Concat, (Account, Hash), Balance>;

    /// Files that have been removed, with the records that they have yet to release.
    #[pallet::storage]
    pub type Removals<T> = StorageMap<_, Twox64Concat, (PoolId, u32), File>;

    /// The number of each pool's next entry. Numbers are never used twice.
    #[pallet::storage]
    pub type NextEntry<T> = StorageMap<_, Twox64Concat, PoolId, u32, ValueQuery>;

    /// The hash of each file on a page of a pool's table.
    #[pallet::storage]
    pub type Pages<T> = StorageMap<_, Twox64Concat, (PoolId, u32), Page, ValueQuery>;

    /// The hash of each page that has a file on it.
    #[pallet::storage]
    pub type PageDigests<T> = StorageDoubleMap<_, Twox64Concat, PoolId, Twox64Concat, u32, Hash>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A file was added to a pool's table.
        Created { pool: PoolId, entry: u32, owner: Account },
        /// A file was removed. Those of its records that no other file holds are being deleted.
        Removed { pool: PoolId, entry: u32, owner: Account },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// A name has 1 to 1,023 bytes.
        BadName,
        /// This account already has a file of this name. Remove it, or choose another name.
        NameTaken,
        /// A file needs at least one record.
        NoRecords,
        /// This pool's table has no such entry.
        UnknownFile,
        /// Another account owns this file.
        NotOwner,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_idle(_: BlockNumberFor<T>, spare: Weight) -> Weight {
            Self::continue_removal(spare)
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::check_books()
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Names a file made of records that the caller has ordered from `pool`.
        #[pallet::call_index(0)]
        #[pallet::weight(T::WeightInfo::create(records.len().saturated_into()))]
        pub fn create(
            origin: OriginFor<T>,
            pool: PoolId,
            label: Label,
            records: BoundedVec<Fid, ConstU32<MAX_FILE_RECORDS>>,
        ) -> DispatchResult {
            Self::create_file(&ensure_signed(origin)?, pool, label, records.into())
        }

        /// Removes a file, and deletes the records that no other holds: up to `max_records` at once,
        /// and the rest as later blocks have time to spare.
        /// The name's hash keeps a reorg, which can renumber new entries, from changing which.
        #[pallet::call_index(1)]
        #[pallet::weight(T::WeightInfo::remove(MAX_FILE_RECORDS.min(*max_records)))]
        pub fn remove(
            origin: OriginFor<T>,
            pool: PoolId,
            entry: u32,
            name_hash: Hash,
            max_records: u32,
        ) -> DispatchResult {
            Self::remove_file(&ensure_signed(origin)?, pool, (entry, name_hash), max_records)
        }
    }
}
