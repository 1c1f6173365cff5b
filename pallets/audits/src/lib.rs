//! Challenges, their proofs, and what follows for miners.
//!
//! Each period every seated miner gets a sample of its pool's chunks. Proving it releases the pay
//! of the owners sampled. A sample is asked again until it is answered; each miss costs a period's
//! pay, and once the grace is over the miner is suspended until it passes. In between, miners check each
//! other, and can have one that fails challenged at once.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod challenges;
mod debts;
mod declarations;
mod disputes;
mod offchain;
mod reports;
mod responses;
mod summonses;
mod suspensions;
mod weights;

#[cfg(feature = "std")]
pub use offchain::{HostedMiners, HostedMinersExt, hosted::HostFunctions};
pub use pallet::*;
pub use reports::{Word, Words};
pub use responses::Failures;
pub use suspensions::Tally;
pub use weights::WeightInfo;

// FRAME's macros generate undocumented items, and cast variant indexes.
#[allow(missing_docs, clippy::cast_possible_truncation)]
#[frame_support::pallet]
pub mod pallet {
    use crate::{Failures, Tally, WeightInfo, Words};
    use alloc::boxed::Box;
    use frame_support::{
        pallet_prelude::*,
        traits::{Randomness, fungible::MutateHold},
    };
    use frame_system::{offchain::CreateAuthorizedTransaction, pallet_prelude::*};
    use pallet_miners::Sanctions;
    use pallet_records::Auditable;
    use sp_runtime::{AccountId32, SaturatedConversion};
    use tacet_core::{
        Account, Balance, BlockNumber, Fid, Hash, MinerId, PoolId,
        audit::{Challenge, Dispute, Probe, Response, Standing, Vote},
        fault::Declaration,
        limits::MIN_ANSWER_TIME,
        profile::Report,
        signed::{MinerPayload, Signature},
        watch::{Complaint, Summons},
    };

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config:
        frame_system::Config<AccountId = AccountId32, Hash: Into<[u8; 32]>>
        + CreateAuthorizedTransaction<Call<Self>>
    {
        /// The runtime's reasons for holding tokens.
        type RuntimeHoldReason: From<HoldReason>;

        /// The token in which bonds are held.
        type Currency: MutateHold<AccountId32, Balance = Balance, Reason = Self::RuntimeHoldReason>;

        /// The miners that are audited.
        type Miners: Sanctions;

        /// The records that they hold.
        type Records: Auditable;

        /// The VRF output of the last block.
        type Randomness: Randomness<Option<Self::Hash>, BlockNumberFor<Self>>;

        /// What an accuser puts on hold, and loses if the accusation is false.
        #[pallet::constant]
        type DisputeBond: Get<Balance>;

        /// What a verifier's operator pays for a summons that is answered in time.
        #[pallet::constant]
        type SummonsFee: Get<Balance>;

        /// What the calls cost.
        type WeightInfo: WeightInfo;
    }

    #[pallet::composite_enum]
    pub enum HoldReason {
        /// Bonds for the account's accusations.
        #[codec(index = 0)]
        Bond,
        /// Fees for the summonses that the account's miners have asked for.
        #[codec(index = 1)]
        Fee,
    }

    /// The blocks from one of a miner's audits to the next. It is fixed at genesis.
    #[pallet::storage]
    pub type Period<T> = StorageValue<_, BlockNumber, ValueQuery, ConstU32<300>>;

    /// For how many periods a sample may stay unanswered before its miner is suspended.
    #[pallet::storage]
    pub type GracePeriods<T> = StorageValue<_, u32, ValueQuery, ConstU32<48>>;

    /// The hash of every block's VRF output so far.
    #[pallet::storage]
    pub type Mix<T> = StorageValue<_, Hash, ValueQuery>;

    /// The miners whose audits fall due in each block.
    #[pallet::storage]
    pub type Agenda<T> = StorageDoubleMap<_, Twox64Concat, BlockNumber, Twox64Concat, MinerId, ()>;

    /// The first block whose agenda is not done.
    #[pallet::storage]
    pub type AgendaCursor<T> = StorageValue<_, BlockNumber, ValueQuery>;

    /// Each miner's unanswered challenge.
    #[pallet::storage]
    pub type Challenges<T> = StorageMap<_, Twox64Concat, MinerId, Challenge>;

    /// How each miner has done.
    #[pallet::storage]
    pub type Standings<T> = StorageMap<_, Twox64Concat, MinerId, Standing, ValueQuery>;

    /// The open accusation against each miner.
    #[pallet::storage]
    pub type Disputes<T> = StorageMap<_, Twox64Concat, MinerId, Dispute>;

    /// For each miner whose open challenge a verifier asked for, who that was and what it paid.
    #[pallet::storage]
    pub type Summonses<T> = StorageMap<_, Twox64Concat, MinerId, Summons>;

    /// The wrong responses that each miner has given to its open challenge.
    #[pallet::storage]
    pub type FailedResponses<T> = StorageMap<_, Twox64Concat, MinerId, Failures, ValueQuery>;

    /// The block of each miner's last declaration.
    #[pallet::storage]
    pub type DeclaredAt<T> = StorageMap<_, Twox64Concat, MinerId, BlockNumber>;

    /// How much stake was audited, and how much newly missed, in this period and in the one before.
    #[pallet::storage]
    pub type Tallies<T> = StorageValue<_, [Tally; 2], ValueQuery>;

    /// The block until which slashing is put off, because many miners missed at once.
    #[pallet::storage]
    pub type DeferredUntil<T> = StorageValue<_, BlockNumber, ValueQuery>;

    /// The periods for which each suspended miner will be slashed, unless it recovers in time.
    #[pallet::storage]
    pub type Deferred<T> = StorageMap<_, Twox64Concat, MinerId, u32, ValueQuery>;

    /// Whether each miner answered the last read of each verifier that has reported one.
    #[pallet::storage]
    pub type Reads<T> = StorageMap<_, Twox64Concat, MinerId, Words, ValueQuery>;

    /// The members that each miner is said to lean on.
    #[pallet::storage]
    pub type Leanings<T> = StorageMap<_, Twox64Concat, MinerId, Words, ValueQuery>;

    /// The date of each miner's last report of a read (`false`), and of leaning (`true`).
    #[pallet::storage]
    pub type ReportedAt<T> = StorageMap<_, Twox64Concat, (MinerId, bool), BlockNumber>;

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        /// The blocks from one audit to the next; 300, half an hour of live slots, when left out.
        pub period: Option<BlockNumber>,
        /// The periods of grace; 48, a day of live ones, when left out.
        pub grace_periods: Option<u32>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            let period = self.period.unwrap_or_else(Period::<T>::get);
            assert!(period >= MIN_ANSWER_TIME, "a period has {MIN_ANSWER_TIME} blocks at least");
            Period::<T>::put(period);
            GracePeriods::<T>::put(self.grace_periods.unwrap_or_else(GracePeriods::<T>::get));
        }
    }

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A miner has a new sample to prove.
        Challenged { pool: PoolId, miner: MinerId },
        /// A miner proved its sample, `latency` blocks after it was drawn.
        Passed { pool: PoolId, miner: MinerId, latency: BlockNumber, pay: Balance, bounty: Balance },
        /// A period ended with a miner's sample unanswered, as `in_a_row` have now.
        Missed { pool: PoolId, miner: MinerId, in_a_row: u32 },
        /// Somebody says that a miner signed a wrong answer, and has put up a bond.
        Accused { miner: MinerId, accuser: Account },
        /// The pool found the miner's answer wrong.
        Upheld { miner: MinerId, accuser: Account },
        /// The pool found the miner's answer right, and the accuser lost its bond.
        Dismissed { miner: MinerId, accuser: Account },
        /// Too few members voted in time, and the bond went back.
        Lapsed { miner: MinerId, accuser: Account },
        /// A miner failed a verifier's check, and must prove that sample on chain.
        Summoned { pool: PoolId, miner: MinerId, verifier: MinerId, fee: Balance },
        /// A summoned miner proved the sample, and the verifier lost `fee`.
        Cleared { pool: PoolId, miner: MinerId, verifier: MinerId, fee: Balance },
        /// A miner's response did not prove its sample. It has two tries a period.
        Rejected { pool: PoolId, miner: MinerId },
        /// A miner has lost a record, and paid its owner. If no other member has it, store it again.
        DeclaredLost {
            pool: PoolId,
            miner: MinerId,
            owner: Account,
            fid: Fid,
            compensation: Balance,
        },
        /// A miner has a record again that it had declared lost.
        DeclaredFound { pool: PoolId, miner: MinerId, owner: Account, fid: Fid },
        /// A third of the audited stake has newly missed. Miners that pass by `until` lose only pay.
        SlashingDeferred { until: BlockNumber },
        /// A verifier says that a miner gave no right answer to its read.
        ReadIgnored { miner: MinerId, verifier: MinerId },
        /// A member says that another keeps relying on its copies. 2f+1 members can replace that one.
        Leans { miner: MinerId, on: MinerId },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The miner has no open challenge.
        NoChallenge,
        /// The response leaves out a chunk that is neither deleted nor declared lost.
        ChunkLeftOut,
        /// The response does not prove the sample.
        BadProof,
        /// The miner sits in no replicated pool, so nobody can check its answer. Audit it instead.
        NotReplicated,
        /// This miner is accused already. Wait for that verdict.
        AlreadyAccused,
        /// The probe is too old, or older than the miner's seat or its last verdict. Probe again.
        StaleProbe,
        /// The miner did not sign this answer to this probe or check.
        NotSigned,
        /// There is no such dispute, or its time is up.
        NoDispute,
        /// Each other member of the suspect's pool has one vote.
        NoVote,
        /// That miner's pool is not in the verifier's share for this period.
        NotWatched,
        /// A verifier may complain once in a period.
        ComplainedLately,
        /// That miner has a challenge open or about to come, or is still fetching its pool's records.
        AuditUnderWay,
        /// No audit of that pool could ask for these chunks.
        BadSample,
        /// The verifier's operator has too few free tokens for the fee.
        NoFee,
        /// The proof that is offered as evidence is right.
        ProofIsRight,
        /// The miner has given two wrong responses in this period. It can try again in the next.
        OutOfTries,
        /// A declaration names 1 to 64 different records, each of which it changes. Only members declare.
        BadDeclaration,
        /// A member reports a recent read from a pool that it watched, or another member of its own.
        BadReport,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            T::WeightInfo::on_initialize(Self::run_agenda())
        }

        fn offchain_worker(_: BlockNumberFor<T>) {
            Self::answer_for_hosted_miners();
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::do_try_state()
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// A miner proves its sample. Free, and signed by the miner's own key. As an operational
        /// call it has room in a block that ordinary ones cannot take.
        #[pallet::call_index(0)]
        #[pallet::weight({
            let owners = duty.work.proofs.len().saturated_into();
            let weight = T::WeightInfo::verify_proofs(owners).saturating_add(T::WeightInfo::respond(owners));
            (weight, DispatchClass::Operational)
        })]
        #[pallet::authorize(|_, duty, signature| Self::authorize_response(duty, signature))]
        #[pallet::weight_of_authorize(T::WeightInfo::authorize_respond())]
        pub fn respond(
            origin: OriginFor<T>,
            duty: MinerPayload<Response>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::judge(&duty)
        }

        /// Says that `suspect` signed a wrong `answer` to `probe`, as bound to `block` and to the
        /// caller, and puts up a bond. The other members of its pool then vote.
        #[pallet::call_index(1)]
        #[pallet::weight(T::WeightInfo::accuse())]
        pub fn accuse(
            origin: OriginFor<T>,
            suspect: MinerId,
            probe: Probe,
            block: BlockNumber,
            answer: Hash,
            signature: Signature,
        ) -> DispatchResult {
            let accuser = Account::of(&ensure_signed(origin)?);
            Self::open_dispute(accuser, suspect, probe, block, answer, signature)
        }

        /// A member gives its own answer to a disputed probe. Free, and signed by its own key.
        #[pallet::call_index(2)]
        #[pallet::weight(T::WeightInfo::vote())]
        #[pallet::authorize(|_, duty, signature| Self::authorize_vote(duty, signature))]
        #[pallet::weight_of_authorize(T::WeightInfo::authorize_vote())]
        pub fn vote(
            origin: OriginFor<T>,
            duty: MinerPayload<Vote>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::count_vote(&duty)
        }

        /// A verifier has a miner that failed its check challenged on chain. It is signed by the
        /// verifier's own key, and its operator pays a fee if the miner then answers in time.
        #[pallet::call_index(3)]
        #[pallet::weight(T::WeightInfo::complain().saturating_add(T::WeightInfo::verify_proofs(1)))]
        #[pallet::authorize(|_, duty, signature| Self::authorize_complaint(duty, signature))]
        #[pallet::weight_of_authorize(T::WeightInfo::authorize_complain())]
        pub fn complain(
            origin: OriginFor<T>,
            duty: Box<MinerPayload<Complaint>>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::summon(duty.miner, duty.work)
        }

        /// A member says which records it has lost, and which it has found again. Free, and signed by
        /// its own key. It pays each lost record's owner from its stake.
        #[pallet::call_index(4)]
        #[pallet::weight(T::WeightInfo::declare(payload.work.count().saturated_into()))]
        #[pallet::authorize(|_, payload, signature| Self::authorize_declaration(payload, signature))]
        #[pallet::weight_of_authorize(
            T::WeightInfo::authorize_declare(payload.work.count().saturated_into())
        )]
        pub fn declare(
            origin: OriginFor<T>,
            payload: MinerPayload<Declaration>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::accept_declaration(payload.miner, payload.work)
        }

        /// A member says how a pool answered its read, or that a member of its own pool leans on it. Free,
        /// and signed by its own key. It can lower a score, and costs nobody stake.
        #[pallet::call_index(5)]
        #[pallet::weight(T::WeightInfo::report())]
        #[pallet::authorize(|_, payload, signature| Self::authorize_report(payload, signature))]
        #[pallet::weight_of_authorize(T::WeightInfo::authorize_report())]
        pub fn report(
            origin: OriginFor<T>,
            payload: MinerPayload<Report>,
            signature: Signature,
        ) -> DispatchResult {
            ensure_authorized(origin)?;
            let _checked_when_authorized = signature;
            Self::accept_report(&payload);
            Ok(())
        }
    }
}
