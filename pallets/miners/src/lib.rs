//! Miners, their stake and their pools.
//!
//! An operator's account registers a miner and puts stake on hold for it. The miner has a key of
//! its own, so the node that hosts it never needs the operator's. It sits in one pool at most.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod awards;
mod interface;
mod lifecycle;
#[cfg(test)]
mod mock;
mod non_empty;
mod notice;
mod probation;
mod seats;
mod stake;
mod suspension;
#[cfg(test)]
mod tests;
mod try_state;
mod weights;

pub use awards::Award;
pub use interface::{AuditHooks, PAYLOAD_PRIORITY, Registry, invalid_payload, now, valid_payload};
pub use notice::Notice;
pub use pallet::*;
pub use probation::Claim;
pub use stake::{Sanctions, portion, transfer_held};
pub use try_state::check_holds;
pub use weights::WeightInfo;

// FRAME's macros generate undocumented items, and cast variant indexes.
#[allow(missing_docs, clippy::cast_possible_truncation, clippy::too_many_arguments)]
#[frame_support::pallet]
pub mod pallet {
    use crate::{AuditHooks, Award, Claim, Notice, Sanctions, WeightInfo};
    use alloc::vec::Vec;
    use frame_support::{
        pallet_prelude::*,
        traits::{
            ConstU8,
            fungible::{Inspect, Mutate, MutateHold},
        },
    };
    use frame_system::pallet_prelude::*;
    use sp_runtime::AccountId32;
    use tacet_core::{
        Balance, BlockNumber, Endpoint, MAX_DIFFICULTY, Miner, MinerId, MinerKey, Pool, PoolId,
        Price,
        limits::MAX_SEATS,
        profile::Offer,
        signed::{MinerPayload, Signature},
    };

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config: frame_system::Config<AccountId = AccountId32, Hash: Into<[u8; 32]>> {
        /// The runtime's reasons for holding tokens.
        type RuntimeHoldReason: From<HoldReason>;

        /// The token that is staked.
        type Currency: Mutate<AccountId32>
            + MutateHold<AccountId32, Balance = Balance, Reason = Self::RuntimeHoldReason>;

        /// What audits the miners.
        type AuditHooks: AuditHooks;

        /// The least stake of a miner.
        #[pallet::constant]
        type MinStake: Get<Balance>;

        /// How many blocks owners get to move their files, when a member that their pool needs gives notice.
        type NoticePeriod: Get<BlockNumber>;

        /// What the calls cost.
        type WeightInfo: WeightInfo;
    }

    #[pallet::composite_enum]
    pub enum HoldReason {
        /// The stake of the account's miners.
        #[codec(index = 0)]
        Stake,
    }

    /// The zero bits with which the SHA3-256 hash of a new miner's key must begin.
    #[pallet::storage]
    pub type Difficulty<T> = StorageValue<_, u8, ValueQuery, ConstU8<24>>;

    /// Every registered miner.
    #[pallet::storage]
    pub type Miners<T> = StorageMap<_, Twox64Concat, MinerId, Miner>;

    /// The miner that each key belongs to.
    #[pallet::storage]
    pub type Keys<T> = StorageMap<_, Blake2_128Concat, MinerKey, MinerId>;

    /// The next miner's id. Ids are never used twice.
    #[pallet::storage]
    pub type NextMiner<T> = StorageValue<_, MinerId, ValueQuery>;

    /// Every pool that has a member.
    #[pallet::storage]
    pub type Pools<T> = StorageMap<_, Twox64Concat, PoolId, Pool>;

    /// The next pool's id. Ids are never used twice.
    #[pallet::storage]
    pub type NextPool<T> = StorageValue<_, PoolId, ValueQuery>;

    /// The pools that hold records, numbered from 0.
    #[pallet::storage]
    #[pallet::storage_prefix = "Stocked"]
    pub type NonEmptyPools<T> = StorageMap<_, Twox64Concat, u32, PoolId>;

    /// How many pools hold records.
    #[pallet::storage]
    #[pallet::storage_prefix = "StockedCount"]
    pub type NonEmptyPoolCount<T> = StorageValue<_, u32, ValueQuery>;

    /// The position of each such pool in that list.
    #[pallet::storage]
    #[pallet::storage_prefix = "StockedAt"]
    pub type NonEmptyPoolIndex<T> = StorageMap<_, Twox64Concat, PoolId, u32>;

    /// The newcomer that each member would let into its pool.
    #[pallet::storage]
    pub type Consents<T> = StorageMap<_, Twox64Concat, MinerId, MinerId>;

    /// The member whose seat each member would give to that newcomer.
    #[pallet::storage]
    pub type Ousts<T> = StorageMap<_, Twox64Concat, MinerId, MinerId>;

    /// The miners on probation, each with its right to a seat once it has passed an audit.
    #[pallet::storage]
    pub type Candidates<T> = StorageMap<_, Twox64Concat, MinerId, Claim>;

    /// The members that took their seats without the others' consent, and have not had it since.
    #[pallet::storage]
    pub type Unvetted<T> = StorageMap<_, Twox64Concat, MinerId, ()>;

    /// The block in which each suspended miner was suspended.
    #[pallet::storage]
    pub type Suspended<T> = StorageMap<_, Twox64Concat, MinerId, BlockNumber>;

    /// What has been slashed for each pool's repair, and not yet paid out.
    #[pallet::storage]
    pub type Bounties<T> = StorageMap<_, Twox64Concat, PoolId, Balance, ValueQuery>;

    /// What each newcomer has yet to get of its pool's bounty.
    #[pallet::storage]
    pub type Awards<T> = StorageMap<_, Twox64Concat, MinerId, Award>;

    /// Each miner's longest term, and its price for a stamp.
    #[pallet::storage]
    pub type Offers<T> = StorageMap<_, Twox64Concat, MinerId, Offer, ValueQuery>;

    /// The members that have given notice.
    #[pallet::storage]
    pub type Notices<T> = StorageMap<_, Twox64Concat, MinerId, Notice>;

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        /// Each first miner's operator, key, capacity, price and stake. They are numbered from 0.
        pub miners: Vec<(T::AccountId, MinerKey, u64, Price, Balance)>,
        /// Each first pool's members.
        pub pools: Vec<Vec<MinerId>>,
        /// The puzzle's difficulty for later miners; 24, about ten core-minutes, when left out.
        pub difficulty: Option<u8>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            let difficulty = self.difficulty.unwrap_or_else(Difficulty::<T>::get);
            assert!(difficulty <= MAX_DIFFICULTY, "the difficulty is {MAX_DIFFICULTY} at most");
            Difficulty::<T>::put(difficulty);
            // With the existential deposit in it, the pot can receive a bounty of any size.
            T::Currency::set_balance(&Pallet::<T>::pot(), T::Currency::minimum_balance());
            for (operator, key, capacity, price, stake) in &self.miners {
                Pallet::<T>::add_miner(operator, *key, None, *capacity, *price, *stake)
                    .expect("a genesis miner needs a key of its own and a funded operator");
            }
            for members in &self.pools {
                Pallet::<T>::open_pool(members)
                    .expect("a genesis pool needs 1 or 3f+1 miners that sit in no other");
            }
        }
    }

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A miner was registered, and its stake put on hold.
        Registered { miner: MinerId, operator: AccountId32, stake: Balance },
        /// A miner's endpoint, capacity, terms or stake changed.
        Updated { miner: MinerId },
        /// A miner was removed, and its stake released.
        Deregistered { miner: MinerId, stake: Balance },
        /// A pool was made, and its seats offered to these miners.
        PoolCreated { pool: PoolId, members: Vec<MinerId> },
        /// A member agreed to let a newcomer in.
        Consented { pool: PoolId, member: MinerId, newcomer: MinerId },
        /// A miner took a seat.
        Joined { pool: PoolId, miner: MinerId },
        /// A miner will give up its seat once it has passed its next audit.
        Leaving { pool: PoolId, miner: MinerId },
        /// A miner lost stake: `bounty` of it for its pool's repair, and the rest to its victims.
        Slashed { miner: MinerId, amount: Balance, bounty: Balance },
        /// A miner lost its seat, or failed its probation. Its node keeps the records.
        Ejected { pool: PoolId, miner: MinerId },
        /// A miner's seat is free.
        Left { pool: PoolId, miner: MinerId },
        /// A pool's last member left.
        PoolClosed { pool: PoolId },
        /// Governance changed the puzzle for new miners.
        DifficultySet { difficulty: u8 },
        /// A miner is fetching a pool's records, and takes a seat once it has passed an audit.
        OnProbation { pool: PoolId, miner: MinerId },
        /// A miner's sample went unanswered for the whole grace. No record is deleted for that. It earns
        /// nothing and loses stake until it passes an audit, so its operator should bring it back.
        Suspended { pool: PoolId, miner: MinerId },
        /// A suspended miner is back.
        Reinstated { pool: PoolId, miner: MinerId },
        /// A member leaves from block `ends` on, even if its pool needs it. Owners should move their files.
        NoticeGiven { pool: PoolId, miner: MinerId, ends: BlockNumber },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// No miner has this id. `tacet miner ls` lists them.
        UnknownMiner,
        /// No pool has this id. `tacet pool ls` lists them.
        UnknownPool,
        /// Another account operates this miner. Sign with the account that registered it.
        NotOperator,
        /// This key already belongs to a miner. Each miner needs a folder and key of its own.
        KeyTaken,
        /// The miner's key did not sign this registration. Sign it for this operator and chain.
        BadKeyProof,
        /// The stake is below what a miner, or a seat in its pool, needs. `tacet miner status` and
        /// `tacet pool ls` show how much, and `tacet miner stake` raises it.
        StakeTooLow,
        /// The miner sits in a pool. It must leave that pool first.
        InPool,
        /// The miner sits in no pool. `tacet pool create` or `tacet pool join` seats it.
        NotInPool,
        /// A pool has 1, 4, 7, 10, 13 or 16 members, all different, and its founder is one of them.
        /// Name that many.
        BadMembers,
        /// Every seat of this pool is taken. Choose another with `tacet pool ls`.
        NoFreeSeat,
        /// No seat is offered to this miner. 2f+1 members must first run `tacet pool admit`.
        NoConsent,
        /// The miner's capacity is less than its pool holds. Raise it with `tacet miner update`.
        CapacityTooLow,
        /// The pool holds records, and too few members would be left to keep them. Seat a
        /// newcomer first, or give the owners notice with `tacet pool leave --notice`.
        StillNeeded,
        /// The pool has too few members to take orders. Choose another with `tacet pool ls`.
        PoolNotOpen,
        /// The pool has no room for these records. Choose another with `tacet pool ls`.
        PoolFull,
        /// The endpoint is unchanged, or changed only a moment ago. Try again in a few blocks.
        NeedlessMove,
        /// The pool's members have too little stake to back these records. Choose another pool
        /// or a shorter term.
        PoolUnderstaked,
        /// The miner has a missed audit or an accusation outstanding. Its stake stays until that is settled.
        UnderSuspicion,
        /// The key does not solve the chain's puzzle. Register with a new folder, in which
        /// `tacet miner register` finds one that does.
        PuzzleUnsolved,
        /// The difficulty is 40 at most.
        TooDifficult,
        /// The pool is suspended until its miners pass an audit. Choose another with `tacet pool ls`.
        PoolSuspended,
        /// A suspended miner cannot raise its price. Have it pass an audit first.
        PriceFrozen,
        /// The miner to replace is not another member of this pool. `tacet pool ls` lists them.
        NotAPeer,
        /// The miner has given notice, and takes no more records. `tacet miner status` shows when it leaves.
        OnNotice,
        /// The longest term is at least as long as a notice, which is 90 days on a live chain, and at most
        /// 2^30 blocks. Choose one within that.
        BadLongestTerm,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::do_try_state()
        }
    }

    #[pallet::call(weight = <T as Config>::WeightInfo)]
    impl<T: Config> Pallet<T> {
        /// Registers a miner and puts `stake` on hold. The key must solve the puzzle, and `proof`
        /// is its signature of the registration. With `solo`, the miner gets a pool of its own.
        #[pallet::call_index(0)]
        pub fn register(
            origin: OriginFor<T>,
            key: MinerKey,
            proof: Signature,
            endpoint: Option<Endpoint>,
            capacity: u64,
            price: Price,
            stake: Balance,
            solo: bool,
        ) -> DispatchResult {
            let operator = ensure_signed(origin)?;
            ensure!(key.solves(Difficulty::<T>::get()), Error::<T>::PuzzleUnsolved);
            Self::check_key_proof(&operator, key, &proof)?;
            let miner = Self::add_miner(&operator, key, endpoint, capacity, price, stake)?;
            if solo { Self::open_pool(&[miner]) } else { Ok(()) }
        }

        /// Changes any of a miner's endpoint, capacity and price. Terms already paid keep theirs. A capacity
        /// of 0 closes its pool to new records.
        #[pallet::call_index(1)]
        pub fn update(
            origin: OriginFor<T>,
            miner: MinerId,
            endpoint: Option<Endpoint>,
            capacity: Option<u64>,
            price: Option<Price>,
        ) -> DispatchResult {
            Self::change(Self::operated_by(origin, miner)?, endpoint, capacity, price)
        }

        /// Removes a miner that sits in no pool, and releases its stake.
        #[pallet::call_index(2)]
        pub fn deregister(origin: OriginFor<T>, miner: MinerId) -> DispatchResult {
            Self::retire(Self::operated_by(origin, miner)?)
        }

        /// Makes a pool, seats its founder, and offers a seat to each other member. It takes
        /// orders once all have joined.
        #[pallet::call_index(3)]
        pub fn create_pool(
            origin: OriginFor<T>,
            founder: MinerId,
            members: BoundedVec<MinerId, ConstU32<MAX_SEATS>>,
        ) -> DispatchResult {
            let founder = Self::operated_by(origin, founder)?;
            ensure!(members.contains(&founder.id), Error::<T>::BadMembers);
            Self::join(founder, Self::offer_seats(&members)?)
        }

        /// Takes the seat offered to `miner`, one that 2f+1 members have admitted it to, or that of a
        /// suspended or ejected member. If the pool holds records, it is on probation first.
        #[pallet::call_index(4)]
        pub fn join_pool(origin: OriginFor<T>, miner: MinerId, pool: PoolId) -> DispatchResult {
            Self::join(Self::operated_by(origin, miner)?, pool)
        }

        /// Gives one member's consent to `newcomer` taking a free or a suspended member's seat in its
        /// pool, or to its keeping one that it took without consent.
        #[pallet::call_index(5)]
        pub fn admit(origin: OriginFor<T>, member: MinerId, newcomer: MinerId) -> DispatchResult {
            Self::consent(&Self::operated_by(origin, member)?, newcomer, None)
        }

        /// Gives up a seat. While the pool holds records, 2f+1 members must stay, and the miner
        /// goes only once it has passed its next audit. One on probation goes at once.
        #[pallet::call_index(6)]
        pub fn leave_pool(origin: OriginFor<T>, miner: MinerId) -> DispatchResult {
            Self::give_up_seat(Self::operated_by(origin, miner)?)
        }

        /// A miner says where it listens. Free, and signed by the miner's own key.
        #[pallet::call_index(7)]
        #[pallet::authorize(|_, duty, signature| Self::authorize_move(duty, signature))]
        pub fn announce(
            origin: OriginFor<T>,
            duty: MinerPayload<Endpoint>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::change(Self::known(duty.miner)?, Some(duty.work), None, None)
        }

        /// Raises a miner's stake, or lowers it as far as its seat allows.
        #[pallet::call_index(8)]
        pub fn set_stake(origin: OriginFor<T>, miner: MinerId, stake: Balance) -> DispatchResult {
            Self::restake(Self::operated_by(origin, miner)?, stake)
        }

        /// Sets the puzzle's difficulty for new miners. Only governance may.
        #[pallet::call_index(9)]
        pub fn set_difficulty(origin: OriginFor<T>, difficulty: u8) -> DispatchResult {
            ensure_root(origin)?;
            ensure!(difficulty <= MAX_DIFFICULTY, Error::<T>::TooDifficult);
            Difficulty::<T>::put(difficulty);
            Self::deposit_event(Event::DifficultySet { difficulty });
            Ok(())
        }

        /// Gives one member's consent to `newcomer` taking the seat of `outgoing`. It needs 2f+1.
        #[pallet::call_index(10)]
        #[pallet::weight(T::WeightInfo::admit())]
        pub fn replace(
            origin: OriginFor<T>,
            member: MinerId,
            outgoing: MinerId,
            newcomer: MinerId,
        ) -> DispatchResult {
            Self::consent(&Self::operated_by(origin, member)?, newcomer, Some(outgoing))
        }

        /// Changes the longest term that a miner takes, its price for a stamp, or both.
        #[pallet::call_index(11)]
        pub fn set_offer(
            origin: OriginFor<T>,
            miner: MinerId,
            longest_term: Option<BlockNumber>,
            stamp_price: Option<Balance>,
        ) -> DispatchResult {
            Self::change_offer(Self::operated_by(origin, miner)?.id, longest_term, stamp_price)
        }

        /// Like `leave_pool`, but a miner that its pool cannot spare leaves too, once the notice is over and
        /// it has passed an audit. Until then the pool takes no new records.
        #[pallet::call_index(12)]
        pub fn give_notice(origin: OriginFor<T>, miner: MinerId) -> DispatchResult {
            Self::start_notice(Self::operated_by(origin, miner)?)
        }
    }
}
