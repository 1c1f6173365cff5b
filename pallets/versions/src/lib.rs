//! Files as DAGs of versions, and the records that hold them.
//!
//! A version has up to two parents, which are its history and may be anyone's, and at most one
//! base, which is in its own file. A fork lists the records that it needs as its own. So no file
//! depends on another, and removing one never waits for a stranger.
//!
//! Each pool has a table of its files and versions. A reader fetches the whole table and looks a
//! name up on its own machine, so the table is kept in hashed pages that can be cached and checked.
//! Where the tables are too large for that, the directory leads a reader to a part of one.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod clearing;
mod dag;
mod directory;
mod files;
mod listing;
pub mod migrations;
mod moves;
mod table;
mod weights;

pub use clearing::{IDLE_STEPS, SETTLE_STEPS};
pub use dag::Slot;
pub use directory::Membership;
pub use files::Head;
pub use pallet::*;
pub use weights::WeightInfo;

// FRAME's macros generate undocumented items, and cast variant indexes.
#[allow(missing_docs, clippy::cast_possible_truncation)]
#[frame_support::pallet]
pub mod pallet {
    use crate::{
        Head, Membership, SETTLE_STEPS, Slot, WeightInfo, directory::LoadPage, table::Page,
    };
    use alloc::vec::Vec;
    use frame_support::{pallet_prelude::*, traits::fungible::MutateHold};
    use frame_system::pallet_prelude::*;
    use pallet_records::Holds;
    use sp_runtime::{AccountId32, SaturatedConversion};
    use tacet_core::{
        Account, Balance, BlockNumber, Body, Entry, Fid, FileId, Hash, Label, PoolId, Salt,
        VersionId, directory::Totals, limits::MAX_FILE_RECORDS,
    };

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(2);

    #[pallet::config]
    pub trait Config: frame_system::Config<AccountId = AccountId32> {
        /// The runtime's reasons for holding tokens.
        type RuntimeHoldReason: From<HoldReason>;

        /// The token in which deposits are held.
        type Currency: MutateHold<AccountId32, Balance = Balance, Reason = Self::RuntimeHoldReason>;

        /// The records that files are made of.
        type Records: Holds;

        /// What is held for each byte of chain state that a file or a version takes.
        #[pallet::constant]
        type ByteDeposit: Get<Balance>;

        /// What the calls cost.
        type WeightInfo: WeightInfo;
    }

    #[pallet::composite_enum]
    pub enum HoldReason {
        /// Deposits for the account's files and versions.
        #[codec(index = 0)]
        Deposit,
    }

    /// The records that an entry has yet to release.
    pub type Unreleased = BoundedVec<Fid, ConstU32<MAX_FILE_RECORDS>>;

    /// Every file and version, by pool and entry number.
    #[pallet::storage]
    pub type Entries<T> = StorageMap<_, Twox64Concat, (PoolId, u32), Entry>;

    /// The file that has each of an account's names, by the name's hash.
    #[pallet::storage]
    pub type Names<T> = StorageDoubleMap<_, Blake2_128Concat, Account, Identity, Hash, FileId>;

    /// Each file's owner, place and newest version.
    #[pallet::storage]
    pub type Heads<T> = StorageMap<_, Blake2_128Concat, FileId, Head>;

    /// Where each version of a file is in a pool's table, and what depends on it.
    #[pallet::storage]
    pub type Slots<T> =
        StorageDoubleMap<_, Blake2_128Concat, (FileId, PoolId), Twox64Concat, u32, Slot>;

    /// Files that have left a pool, and whose versions there are not all cleared yet.
    #[pallet::storage]
    pub type Removals<T> =
        StorageDoubleMap<_, Blake2_128Concat, FileId, Twox64Concat, PoolId, Head>;

    /// Files on their way to another pool: which that is, and how many versions are copied.
    #[pallet::storage]
    pub type Moves<T> = StorageMap<_, Blake2_128Concat, FileId, Head>;

    /// The last block in which any of a file's versions was repacked or pruned.
    #[pallet::storage]
    pub type Rewrites<T> = StorageMap<_, Blake2_128Concat, FileId, BlockNumber, ValueQuery>;

    /// Former entries, with the records that they have yet to release.
    #[pallet::storage]
    pub type Releases<T> = StorageMap<_, Twox64Concat, (PoolId, u32), (Head, Unreleased)>;

    /// The number of each pool's next entry. Numbers are never used twice.
    #[pallet::storage]
    pub type NextEntry<T> = StorageMap<_, Twox64Concat, PoolId, u32, ValueQuery>;

    /// The hash of each entry on a page of a pool's table.
    #[pallet::storage]
    pub type Pages<T> = StorageMap<_, Twox64Concat, (PoolId, u32), Page, ValueQuery>;

    /// The hash of each page that has an entry on it.
    #[pallet::storage]
    pub type PageDigests<T> = StorageDoubleMap<_, Twox64Concat, PoolId, Twox64Concat, u32, Hash>;

    /// Each file's cohort in each pool whose table has any of its entries.
    #[pallet::storage]
    pub type Cohorts<T> = StorageMap<_, Blake2_128Concat, (FileId, PoolId), Membership>;

    /// What a reader fetches for each cohort, by pool and page.
    #[pallet::storage]
    pub type Loads<T> = StorageMap<_, Twox64Concat, (PoolId, u32), LoadPage, ValueQuery>;

    /// The size of all that the directory lists.
    #[pallet::storage]
    pub type Listed<T> = StorageValue<_, Totals, ValueQuery>;

    /// The next entry of storage version 1 to list, while any is left.
    #[pallet::storage]
    pub type Unlisted<T> = StorageValue<_, (PoolId, u32)>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A file was made, by `create` or `fork`.
        Created { pool: PoolId, owner: Account, file: FileId },
        /// A file was removed. Those of its records that no other file holds are being deleted.
        Removed { pool: PoolId, owner: Account, file: FileId },
        /// A file has a new version.
        Added { owner: Account, version: VersionId, parents: Vec<VersionId> },
        /// A version's content is now stored in another way.
        Repacked { owner: Account, version: VersionId },
        /// A version was dropped. Those of its records that no other holds are being deleted.
        Pruned { owner: Account, version: VersionId },
        /// A file is now in this pool. Its records in the last one are released as in `Removed`.
        Moved { pool: PoolId, owner: Account, file: FileId },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// A name has 1 to 1,023 bytes. Choose another.
        BadName,
        /// This account already has a file of this name. Remove it, or choose another name.
        NameTaken,
        /// Another of this account's files was made with this salt. Choose a random one.
        SaltUsed,
        /// A version has 1 to 4,096 records. Split its content.
        BadRecords,
        /// A version's note has 8,192 bytes at most. Shorten its message.
        NoteTooLong,
        /// A base must be an earlier version of the same file that has not been pruned.
        /// Store the version again.
        BadBase,
        /// There is no such file. It may just have been removed: list the files again.
        UnknownFile,
        /// There is no such version. It may just have been pruned: list the versions again.
        UnknownVersion,
        /// Another account owns this file. Sign with that one, or fork the file.
        NotOwner,
        /// This is not the file's next version: another was added first. Fork, or merge.
        Outdated,
        /// A file's newest version cannot be pruned. Remove the file instead.
        Latest,
        /// Another version has this one as its base. Repack or prune that one first.
        NeededAsBase,
        /// This file is on its way to another pool. Run `tacet move` again to finish that, or with
        /// the file's present pool to give it up.
        Moving,
        /// Not all of this file's versions are copied to that pool. Run `tacet move` again.
        NotCopied,
        /// This file has only just left that pool. Try again once its versions there are cleared.
        NotCleared,
        /// A repacked version keeps its FID, and stays public or private. Add a new version instead.
        OtherContent,
        /// Another command has changed this file since this one read it. Run this one again.
        Changed,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_idle(_: BlockNumberFor<T>, spare: Weight) -> Weight {
            let cleared = Self::clear_within(spare);
            cleared.saturating_add(Self::list_old_entries(spare.saturating_sub(cleared)))
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::do_try_state()
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Makes a file and its first version, of records that the caller has ordered from `pool`.
        /// Its id follows from the caller and `salt`, which should be random.
        #[pallet::call_index(0)]
        #[pallet::weight(T::WeightInfo::create(count(body)))]
        pub fn create(
            origin: OriginFor<T>,
            pool: PoolId,
            label: Label,
            salt: Salt,
            body: Body,
        ) -> DispatchResult {
            Self::open_file(caller::<T>(origin)?, pool, label, salt, None, body)
        }

        /// Removes a file with all its versions, and deletes the records that no other file holds.
        /// Up to `max_steps` versions and records go at once, and the rest as blocks have time.
        #[pallet::call_index(1)]
        #[pallet::weight(T::WeightInfo::remove(*max_steps))]
        pub fn remove(origin: OriginFor<T>, file: FileId, max_steps: u32) -> DispatchResult {
            Self::remove_file(caller::<T>(origin)?, file, max_steps)
        }

        /// Adds a version, whose number must be the file's next.
        #[pallet::call_index(2)]
        #[pallet::weight(T::WeightInfo::update(count(body)))]
        pub fn update(origin: OriginFor<T>, version: VersionId, body: Body) -> DispatchResult {
            Self::append(caller::<T>(origin)?, version, None, body)
        }

        /// Makes a file whose first version descends from `source`. Its records are those of the
        /// source's recovery plan; another account's must be adopted first.
        #[pallet::call_index(3)]
        #[pallet::weight(T::WeightInfo::create(count(body)))]
        pub fn fork(
            origin: OriginFor<T>,
            pool: PoolId,
            label: Label,
            salt: Salt,
            source: VersionId,
            body: Body,
        ) -> DispatchResult {
            Self::open_file(caller::<T>(origin)?, pool, label, salt, Some(source), body)
        }

        /// Adds a version that has `other` as its second parent. The caller merges the contents.
        #[pallet::call_index(4)]
        #[pallet::weight(T::WeightInfo::update(count(body)))]
        pub fn merge(
            origin: OriginFor<T>,
            version: VersionId,
            other: VersionId,
            body: Body,
        ) -> DispatchResult {
            Self::append(caller::<T>(origin)?, version, Some(other), body)
        }

        /// Drops a version that is no other's base. Up to `max_records` of its records are released
        /// at once, and the rest as blocks have time.
        #[pallet::call_index(5)]
        #[pallet::weight(T::WeightInfo::prune(*max_records))]
        pub fn prune(origin: OriginFor<T>, version: VersionId, max_records: u32) -> DispatchResult {
            Self::prune_version(caller::<T>(origin)?, version, max_records)
        }

        /// Stores a version's content in another way, so that its base can be pruned. Its old
        /// records are released as in `prune`. A public note must keep its FID.
        #[pallet::call_index(6)]
        #[pallet::weight(
            T::WeightInfo::update(count(body)).saturating_add(T::WeightInfo::prune(*max_records))
        )]
        pub fn repack(
            origin: OriginFor<T>,
            version: VersionId,
            body: Body,
            max_records: u32,
        ) -> DispatchResult {
            Self::repack_version(caller::<T>(origin)?, version, body, max_records)
        }

        /// Copies a version, which has at most `max_records` of its own, to the pool that its file
        /// is to move to. Its records must be ordered there, and its base copied.
        #[pallet::call_index(7)]
        #[pallet::weight(T::WeightInfo::copy(*max_records))]
        pub fn copy(
            origin: OriginFor<T>,
            version: VersionId,
            pool: PoolId,
            max_records: u32,
        ) -> DispatchResult {
            Self::copy_version(caller::<T>(origin)?, version, pool, max_records)
        }

        /// Ends a move: in the pool that every version is copied to, or else in the file's own. The
        /// versions in the other are cleared as in `remove`, by 48 steps at most.
        #[pallet::call_index(8)]
        // Its benchmark starts at four steps, and the line through it says too little of fewer.
        #[pallet::weight(T::WeightInfo::settle(*max_steps.clamp(&4, &SETTLE_STEPS)))]
        pub fn settle(
            origin: OriginFor<T>,
            file: FileId,
            pool: PoolId,
            max_steps: u32,
        ) -> DispatchResult {
            Self::settle_file(caller::<T>(origin)?, file, pool, max_steps.min(SETTLE_STEPS))
        }

        /// Fails if a version of `file` was repacked or pruned after block `since`, or if `latest`
        /// is not its newest, where 0 is for no file. In a batch it guards calls that rely on that.
        #[pallet::call_index(9)]
        #[pallet::weight(T::WeightInfo::ensure_unchanged())]
        pub fn ensure_unchanged(
            origin: OriginFor<T>,
            file: FileId,
            since: BlockNumber,
            latest: Option<u32>,
        ) -> DispatchResult {
            ensure_signed(origin)?;
            let newest = Heads::<T>::get(file).map_or(0, |head| head.latest);
            let is_newest = latest.is_none_or(|latest| latest == newest);
            ensure!(is_newest && Rewrites::<T>::get(file) <= since, Error::<T>::Changed);
            Ok(())
        }
    }

    fn caller<T: Config>(origin: OriginFor<T>) -> Result<Account, DispatchError> {
        Ok(Account::of(&ensure_signed(origin)?))
    }

    fn count(body: &Body) -> u32 {
        body.records.len().saturated_into()
    }
}
