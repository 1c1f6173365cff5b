//! Orders, the ACA proofs that index them, and the rent that they pay.
//!
//! An order or a deletion joins its pool's queue. The pool's primary proves the tasks at the front
//! of the queue, in order, and this pallet verifies each proof against the shelf's roots. So every
//! member, and every reader, sees one index.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod cron;
mod faults;
mod holds;
mod lost;
pub mod migrations;
mod orders;
mod overdue;
mod queue;
mod rent;
mod rota;
mod sampling;
mod sequencing;
mod shelves;
mod spent;
mod terms;
mod try_state;
mod weights;

pub use cron::{CronTask, Due};
pub use faults::{Declared, Declarers, Penalty};
pub use holds::Holds;
pub use orders::Record;
pub use pallet::*;
pub use rent::{Customer, CustomerKey};
pub use sampling::{Auditable, Auditor};
pub use weights::WeightInfo;

// FRAME's macros generate undocumented items, and cast variant indexes.
#[allow(missing_docs, clippy::cast_possible_truncation)]
#[frame_support::pallet]
pub mod pallet {
    use crate::{
        Auditor, WeightInfo,
        cron::{CronTask, Due},
        faults::Declarers,
        orders::Record,
        queue::Queue,
        rent::{Customer, CustomerKey},
        rota::{Neighbours, Turn},
        shelves::IndexPage,
    };
    use frame_support::{pallet_prelude::*, traits::fungible::MutateHold, weights::WeightMeter};
    use frame_system::pallet_prelude::*;
    use pallet_miners::Sanctions;
    use sp_runtime::{AccountId32, SaturatedConversion};
    use tacet_core::{
        Account, Balance, BlockNumber, Fid, Index, MinerId, Order, PoolId, ShelfId, SizeClass,
        Task, Term,
        limits::{MAX_ORDER_RECORDS, MAX_SHELVES_PER_CLASS},
        signed::{Batch, MinerPayload, Signature},
    };
    use tacet_por::AuditKey;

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

        /// The pools that take orders.
        type Pools: Sanctions;

        /// What audits them.
        type Audits: Auditor;

        /// The audits' period. A record joins their population that long after its upload proof, so that
        /// members that missed the upload can fetch it, and leaves it that long after its end.
        type CatchUp: Get<BlockNumber>;

        /// The grace after a term, on a chain whose spec has set none.
        type DefaultGrace: Get<BlockNumber>;

        /// What is held for the chain state of one record, until it is deleted.
        #[pallet::constant]
        type RecordDeposit: Get<Balance>;

        /// What the calls cost.
        type WeightInfo: WeightInfo;
    }

    #[pallet::composite_enum]
    pub enum HoldReason {
        /// Deposits for the account's records.
        #[codec(index = 0)]
        Deposit,
        /// What the account has prepaid, and miners have not yet earned.
        #[codec(index = 1)]
        Rent,
    }

    /// One owner's copy of some bytes in one pool.
    pub type RecordKey = (PoolId, Account, Fid);

    /// How many records stand on each shelf of one size class.
    pub type Fill = BoundedVec<u16, ConstU32<MAX_SHELVES_PER_CLASS>>;

    /// A count of chunks for each index.
    pub type IndexChunks = BoundedVec<u8, ConstU32<{ tacet_aca::CAPACITY as u32 }>>;

    /// A count of chunks for each shelf.
    pub type ShelfTotals = BoundedBTreeMap<ShelfId, u32, ConstU32<{ 3 * MAX_SHELVES_PER_CLASS }>>;

    /// Every record that is ordered and not yet deleted.
    #[pallet::storage]
    pub type Records<T> = StorageNMap<
        _,
        (
            NMapKey<Twox64Concat, PoolId>,
            NMapKey<Blake2_128Concat, Account>,
            NMapKey<Blake2_128Concat, Fid>,
        ),
        Record,
    >;

    /// How many times files list each record. It outlasts a record that expires or is lost.
    #[pallet::storage]
    pub type HoldCounts<T> = StorageMap<_, Blake2_128Concat, RecordKey, u32, ValueQuery>;

    /// The rent of each owner and audit key that has live records in a pool.
    #[pallet::storage]
    pub type Customers<T> = StorageMap<_, Blake2_128Concat, CustomerKey, Customer>;

    /// For how many blocks after its term a record is kept. It is fixed at genesis.
    #[pallet::storage]
    pub type TermGrace<T: Config> = StorageValue<_, BlockNumber, ValueQuery, T::DefaultGrace>;

    /// How many of the blocks that each record is paid for are its grace. A term that the first runtime
    /// sold has none.
    #[pallet::storage]
    pub type Graces<T> = StorageMap<_, Blake2_128Concat, RecordKey, BlockNumber, ValueQuery>;

    /// What is prepaid for each record that audits cannot ask for, and that so pays no rent.
    #[pallet::storage]
    pub type Unaudited<T> = StorageMap<_, Blake2_128Concat, RecordKey, Balance>;

    /// The line in which each pool's owners wait for their turn in its audits.
    #[pallet::storage]
    pub type Rota<T> =
        StorageDoubleMap<_, Twox64Concat, PoolId, Blake2_128Concat, Account, Neighbours>;

    /// Whose turn it is in each pool.
    #[pallet::storage]
    pub type Turns<T> = StorageMap<_, Twox64Concat, PoolId, Turn>;

    /// For each pool with a deadline, the serial number after the last task that it covers.
    #[pallet::storage]
    pub type DueTasks<T> = StorageMap<_, Twox64Concat, PoolId, u64>;

    /// Those pools, in the order of their deadlines.
    #[pallet::storage]
    pub type Deadlines<T> = StorageDoubleMap<_, Identity, Due, Twox64Concat, PoolId, ()>;

    /// Who has declared each record lost.
    #[pallet::storage]
    pub type Faults<T> = StorageDoubleMap<
        _,
        Twox64Concat,
        PoolId,
        Blake2_128Concat,
        (Account, Fid),
        Declarers,
        ValueQuery,
    >;

    /// The bytes that each miner has paid for losing, with the block in which it found them again. An
    /// entry outlasts its records, so that no owner can have the same loss charged twice.
    #[pallet::storage]
    pub type Losses<T> = StorageMap<_, Blake2_128Concat, (MinerId, Fid), Option<BlockNumber>>;

    /// The bytes that a pool has lost as a whole, whoever owned them, until they are found or uploaded again.
    #[pallet::storage]
    pub type LostBytes<T> = StorageMap<_, Blake2_128Concat, (PoolId, Fid), ()>;

    /// The block in which each pool last lost a record as a whole, or stopped lacking one.
    #[pallet::storage]
    pub type LossChangedAt<T> = StorageMap<_, Twox64Concat, PoolId, BlockNumber>;

    /// How much of a customer's rent for a block is for records that a miner has declared lost.
    #[pallet::storage]
    pub type Unserved<T> =
        StorageMap<_, Blake2_128Concat, (CustomerKey, MinerId), Balance, ValueQuery>;

    /// Each pool's cron tasks, in the order in which they fall due.
    #[pallet::storage]
    pub type Schedule<T> = StorageNMap<
        _,
        (
            NMapKey<Twox64Concat, PoolId>,
            NMapKey<Identity, Due>,
            NMapKey<Blake2_128Concat, (CronTask, Account, Fid)>,
        ),
        (),
    >;

    /// The pools that have cron tasks, in the order in which they are looked at.
    #[pallet::storage]
    pub type Alarms<T> = StorageDoubleMap<_, Identity, Due, Twox64Concat, PoolId, ()>;

    /// When each pool's one alarm is.
    #[pallet::storage]
    pub type NextAlarm<T> = StorageMap<_, Twox64Concat, PoolId, BlockNumber>;

    /// The cron tasks of storage version 1 that have yet to move to `Schedule`.
    #[pallet::storage]
    pub type Agenda<T> =
        StorageDoubleMap<_, Twox64Concat, BlockNumber, Blake2_128Concat, (CronTask, RecordKey), ()>;

    /// How far storage version 1 had got with its cron tasks. The upgrade removes it.
    #[pallet::storage]
    pub type AgendaCursor<T> = StorageValue<_, BlockNumber, ValueQuery>;

    /// How many chunks audits may sample at each index of a shelf.
    #[pallet::storage]
    pub type ChunkCounts<T> =
        StorageMap<_, Twox64Concat, (PoolId, ShelfId), IndexChunks, ValueQuery>;

    /// The sum of those for each of a pool's shelves.
    #[pallet::storage]
    pub type ShelfChunks<T> = StorageMap<_, Twox64Concat, PoolId, ShelfTotals, ValueQuery>;

    /// The pools whose owners are being refunded and compensated.
    #[pallet::storage]
    pub type LostPools<T> = StorageMap<_, Twox64Concat, PoolId, ()>;

    /// The ends of each pool's queue, and whose turn it is to prove it.
    #[pallet::storage]
    pub type Queues<T> = StorageMap<_, Twox64Concat, PoolId, Queue, ValueQuery>;

    /// The tasks that wait for a proof, by pool and serial number.
    #[pallet::storage]
    pub type Tasks<T> = StorageMap<_, Twox64Concat, (PoolId, u64), Task>;

    /// Each shelf's ACA roots, and the hash of its last proof.
    #[pallet::storage]
    pub type Shelves<T> =
        StorageDoubleMap<_, Twox64Concat, PoolId, Twox64Concat, ShelfId, tacet_aca::State>;

    /// How many records stand on each of a pool's shelves.
    #[pallet::storage]
    pub type Fills<T> = StorageMap<_, Twox64Concat, (PoolId, SizeClass), Fill, ValueQuery>;

    /// Each shelf's index, in pages of 64.
    #[pallet::storage]
    pub type IndexPages<T> =
        StorageMap<_, Twox64Concat, (PoolId, ShelfId, u16), IndexPage, ValueQuery>;

    /// For a record deleted lately: receipts for it that expire before this block are spent.
    #[pallet::storage]
    pub type SpentBefore<T> = StorageMap<_, Blake2_128Concat, RecordKey, BlockNumber, ValueQuery>;

    /// The entries of `SpentBefore`, in the order in which they can be forgotten.
    #[pallet::storage]
    pub type SpentLog<T> = StorageMap<_, Twox64Concat, u64, (RecordKey, BlockNumber)>;

    /// The first serial number in `SpentLog`, and the one after its last.
    #[pallet::storage]
    pub type SpentEnds<T> = StorageValue<_, (u64, u64), ValueQuery>;

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        /// The blocks of grace after a term; seven times the audits' grace when left out.
        pub term_grace: Option<BlockNumber>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            self.term_grace.into_iter().for_each(TermGrace::<T>::put);
        }
    }

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// An owner ordered a record, which now waits for its upload proof.
        Ordered { pool: PoolId, owner: Account, fid: Fid, len: u32 },
        /// An upload proof was verified: the record has its index.
        Stored { pool: PoolId, owner: Account, fid: Fid, shelf: ShelfId, index: Index },
        /// A delete proof was verified: miners erase the record once this block is final.
        Deleted { pool: PoolId, owner: Account, fid: Fid, shelf: ShelfId, index: Index },
        /// A record is paid for until a later block.
        Renewed { pool: PoolId, owner: Account, fid: Fid, expires: BlockNumber },
        /// A record's term and grace are over, and it is being deleted.
        Expired { pool: PoolId, owner: Account, fid: Fid },
        /// A record went with its pool's last member. Its owner got its rent back, and this too.
        Lost { pool: PoolId, owner: Account, fid: Fid, compensation: Balance },
        /// A primary let its turn run out, and another member proved the queue.
        PassedOver { pool: PoolId, miner: MinerId },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// A record has 8 MiB at most. Cut the content into more.
        RecordTooLong,
        /// This account has already ordered this record from this pool. Leave it out of the order.
        AlreadyOrdered,
        /// An order needs receipts from exactly 2f+1 members of the pool, by rising miner id.
        /// If its members have changed, upload the record again.
        WrongSigners,
        /// A receipt is not its miner's signature of this owner, pool, record, key and expiry.
        /// Upload the record again for a new one.
        BadReceipt,
        /// The receipts have expired. Upload the record again for new ones.
        ReceiptExpired,
        /// The receipts expire further ahead than receipts may. Try again in a few blocks.
        ReceiptTooEarly,
        /// The record was deleted after these receipts were given. Upload it again for new ones.
        ReceiptSpent,
        /// This account has no such record in this pool, or is deleting it. Store it again.
        UnknownRecord,
        /// A file holds this record. Remove the file instead.
        RecordHeld,
        /// It is not this miner's turn to prove its pool's queue.
        NotPrimary,
        /// The proofs are not for the tasks at the front of the queue, or there are too many.
        WrongTasks,
        /// A proof does not build on its shelf's last proof.
        StaleParent,
        /// A proof is about another record than its task.
        WrongLeaf,
        /// A witness leads to no leaf of the shelf.
        NoSuchLeaf,
        /// An upload proof's index is not vacant.
        NotVacant,
        /// An upload proof passes over a vacant index.
        SkippedVacancy,
        /// An upload proof claims another index than its witness leads to.
        WrongIndex,
        /// A delete proof's witness does not lead to the record.
        NotPresent,
        /// A proof's new roots change more, or less, than its one record.
        WrongRoots,
        /// The pool has all the shelves that it may. Choose another pool.
        TooManyShelves,
        /// The audit key is not two points of the group, or one is the identity.
        BadAuditKey,
        /// A term has 1 to 2^30 blocks. Choose one within that.
        BadTerm,
        /// The pool's price has risen above the one agreed to. Ask for a new quote.
        PriceTooHigh,
        /// The pool has lost this record, so it cannot be shared. Store the content again.
        RecordLost,
        /// The pool's miners take no term this long. Choose a shorter one, or move to another pool.
        /// `tacet miner status` shows each miner's longest.
        TermTooLong,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            let (moved, (steps, expiries)) = (Self::move_old_tasks(), Self::run_cron());
            T::WeightInfo::cron(moved + steps - expiries)
                .saturating_add(T::WeightInfo::end(expiries + Self::wind_down_lost()))
        }

        fn on_idle(_: BlockNumberFor<T>, spare: Weight) -> Weight {
            let mut meter = WeightMeter::with_limit(spare);
            Self::do_overdue(&mut meter);
            Self::forget_spent(&mut meter);
            meter.consumed()
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::do_try_state()
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Orders records that the pool's members have given receipts for, tagged with `key`. It
        /// holds a deposit, and every seat's rent for the term and the grace after it.
        #[pallet::call_index(0)]
        #[pallet::weight(T::WeightInfo::order(orders.len().saturated_into()))]
        pub fn order(
            origin: OriginFor<T>,
            pool: PoolId,
            key: AuditKey,
            term: Term,
            orders: BoundedVec<Order, ConstU32<MAX_ORDER_RECORDS>>,
        ) -> DispatchResult {
            Self::accept_orders(&ensure_signed(origin)?, pool, key, term, &orders)
        }

        /// Asks for the deletion of the caller's records. No file may hold them. The rest of
        /// their term is refunded.
        #[pallet::call_index(1)]
        #[pallet::weight(T::WeightInfo::delete(fids.len().saturated_into()))]
        pub fn delete(
            origin: OriginFor<T>,
            pool: PoolId,
            fids: BoundedVec<Fid, ConstU32<MAX_ORDER_RECORDS>>,
        ) -> DispatchResult {
            let owner = Account::of(&ensure_signed(origin)?);
            fids.iter().try_for_each(|&fid| Self::delete_unheld((pool, owner, fid)))
        }

        /// A primary proves the front of its pool's queue. Free, and signed by the miner's own key.
        /// A batch with any bad proof never enters the transaction pool.
        #[pallet::call_index(2)]
        #[pallet::weight(T::WeightInfo::prove(duty.work.proofs.len().saturated_into()))]
        #[pallet::authorize(|_, duty, signature| Self::authorize_batch(duty, signature))]
        #[pallet::weight_of_authorize(
            T::WeightInfo::authorize_prove(duty.work.proofs.len().saturated_into())
        )]
        pub fn prove(
            origin: OriginFor<T>,
            duty: MinerPayload<Batch>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::apply_batch(&duty)
        }

        /// Prepays the caller's records for `term` from now and the grace, at today's price, and refunds
        /// the rest of their old term. Those that are paid for longer already stay as they are.
        #[pallet::call_index(3)]
        #[pallet::weight(T::WeightInfo::renew(fids.len().saturated_into()))]
        pub fn renew(
            origin: OriginFor<T>,
            pool: PoolId,
            term: Term,
            fids: BoundedVec<Fid, ConstU32<MAX_ORDER_RECORDS>>,
        ) -> DispatchResult {
            Self::renew_all(Account::of(&ensure_signed(origin)?), pool, &fids, term)
        }

        /// Orders records that `from` has in the pool, for a fork. Its members have the bytes, so
        /// this needs no upload or receipts. The caller pays as for any order, and its records
        /// outlive `from`'s. They keep the audit key that they were tagged with.
        #[pallet::call_index(4)]
        #[pallet::weight(T::WeightInfo::adopt(fids.len().saturated_into()))]
        pub fn adopt(
            origin: OriginFor<T>,
            pool: PoolId,
            from: Account,
            term: Term,
            fids: BoundedVec<Fid, ConstU32<MAX_ORDER_RECORDS>>,
        ) -> DispatchResult {
            Self::adopt_all(Account::of(&ensure_signed(origin)?), pool, from, term, &fids)
        }
    }
}
