//! Each pallet's parameters.

use crate::*;
use frame_support::{
    derive_impl,
    dispatch::DispatchClass,
    parameter_types,
    traits::{ConstU8, ConstU16, ConstU32, ConstU64, ConstU128, VariantCountOf},
    weights::{
        ConstantMultiplier, IdentityFee, Weight,
        constants::{ParityDbWeight, WEIGHT_REF_TIME_PER_SECOND},
    },
};
use frame_system::{limits, offchain};
use pallet_transaction_payment::{FungibleAdapter, Multiplier, TargetedFeeAdjustment};
use sp_consensus_babe::{AllowedSlots, BabeEpochConfiguration};
use sp_runtime::{
    AccountId32, FixedPointNumber, Perbill, Perquintill,
    traits::{Bounded, ConvertInto, One, OpaqueKeys},
};
use sp_version::RuntimeVersion;
use tacet_core::{Balance, BlockNumber, TOKEN};

/// The least stake of a miner.
pub const MIN_STAKE: Balance = 100 * TOKEN;

/// Every slot has an author, and every block a VRF output.
pub const BABE_EPOCH: BabeEpochConfiguration =
    BabeEpochConfiguration { c: (1, 4), allowed_slots: AllowedSlots::PrimaryAndSecondaryVRFSlots };

/// An hour of live slots. BABE cannot change this after genesis.
pub(crate) const EPOCH_SLOTS: u64 = 600;

const NORMAL_SHARE: Perbill = Perbill::from_percent(75);

const NORMAL_LENGTH: u32 = 4 << 20;

/// The bytes of a block that ordinary transactions leave for audit responses, which have 2.2 kB at most.
const RESPONSES_LENGTH: u32 = 64 << 10;

pub(crate) const MAX_VALIDATORS: u32 = 100;

type MaxValidators = ConstU32<MAX_VALIDATORS>;

parameter_types! {
    pub const Version: RuntimeVersion = VERSION;
    pub BlockWeights: limits::BlockWeights = limits::BlockWeights::with_sensible_defaults(
        Weight::from_parts(2 * WEIGHT_REF_TIME_PER_SECOND, u64::MAX),
        NORMAL_SHARE,
    );
    pub BlockLength: limits::BlockLength =
        limits::BlockLength::builder()
            .max_length(NORMAL_LENGTH + RESPONSES_LENGTH)
            .modify_max_length_for_class(DispatchClass::Normal, |length| *length = NORMAL_LENGTH)
            .build();
    pub SlotMillis: u64 = pallet_validators::SlotMillis::<Runtime>::get();
    pub HalfSlotMillis: u64 = SlotMillis::get() / 2;
    pub AuditPeriod: BlockNumber = pallet_audits::Period::<Runtime>::get();
    /// A day on a live chain.
    pub AuditGrace: BlockNumber =
        AuditPeriod::get().saturating_mul(pallet_audits::GracePeriods::<Runtime>::get().max(1));
    pub DefaultTermGrace: BlockNumber = AuditGrace::get().saturating_mul(7);
    pub NoticePeriod: BlockNumber = AuditGrace::get().saturating_mul(90);
    pub const TargetFullness: Perquintill = Perquintill::from_percent(25);
    pub FeeVariability: Multiplier = Multiplier::saturating_from_rational(1, 10_000);
    pub LeastFeeMultiplier: Multiplier = Multiplier::one();
    pub GreatestFeeMultiplier: Multiplier = Multiplier::max_value();
}

#[derive_impl(frame_system::config_preludes::SolochainDefaultConfig)]
impl frame_system::Config for Runtime {
    type AccountData = pallet_balances::AccountData<Balance>;
    type Block = Block;
    type BlockHashCount = ConstU32<2400>;
    type BlockLength = BlockLength;
    type BlockWeights = BlockWeights;
    type DbWeight = ParityDbWeight;
    type SS58Prefix = ConstU16<42>;
    type SingleBlockMigrations = (
        pallet_records::migrations::ToVersion2<Self>,
        pallet_versions::migrations::ToVersion2<Self>,
        layout::StateLayout,
    );
    type Version = Version;
}

impl pallet_babe::Config for Runtime {
    type DisabledValidators = Session;
    type EpochChangeTrigger = pallet_babe::ExternalTrigger;
    type EpochDuration = ConstU64<EPOCH_SLOTS>;
    // Validators have no stake to slash: governance removes one that equivocates.
    type EquivocationReportSystem = ();
    type ExpectedBlockTime = SlotMillis;
    type KeyOwnerProof = sp_core::Void;
    type MaxAuthorities = MaxValidators;
    type MaxNominators = ConstU32<0>;
    type WeightInfo = ();
}

impl pallet_timestamp::Config for Runtime {
    type MinimumPeriod = HalfSlotMillis;
    type Moment = u64;
    type OnTimestampSet = Babe;
    type WeightInfo = ();
}

impl pallet_balances::Config for Runtime {
    type AccountStore = System;
    type Balance = Balance;
    type DoneSlashHandler = ();
    type DustRemoval = ();
    type ExistentialDeposit = ConstU128<{ TOKEN / 100 }>;
    type FreezeIdentifier = RuntimeFreezeReason;
    type MaxFreezes = VariantCountOf<RuntimeFreezeReason>;
    type MaxLocks = ConstU32<0>;
    type MaxReserves = ConstU32<0>;
    type ReserveIdentifier = [u8; 8];
    type RuntimeEvent = RuntimeEvent;
    type RuntimeFreezeReason = RuntimeFreezeReason;
    type RuntimeHoldReason = RuntimeHoldReason;
    type WeightInfo = ();
}

impl pallet_transaction_payment::Config for Runtime {
    type FeeMultiplierUpdate = TargetedFeeAdjustment<
        Self,
        TargetFullness,
        FeeVariability,
        LeastFeeMultiplier,
        GreatestFeeMultiplier,
    >;
    type LengthToFee = ConstantMultiplier<Balance, ConstU128<{ TOKEN / 1_000_000 }>>;
    type OnChargeTransaction = FungibleAdapter<Balances, ()>;
    type OperationalFeeMultiplier = ConstU8<5>;
    type RuntimeEvent = RuntimeEvent;
    type WeightInfo = ();
    type WeightToFee = IdentityFee<Balance>;
}

impl pallet_validators::Config for Runtime {
    type Keys = Session;
    type MaxValidators = MaxValidators;
    type WeightInfo = ();
}

impl pallet_session::Config for Runtime {
    type Currency = Balances;
    type DisablingStrategy = ();
    type KeyDeposit = ConstU128<TOKEN>;
    type Keys = SessionKeys;
    type NextSessionRotation = Babe;
    type RuntimeEvent = RuntimeEvent;
    type SessionHandler = <SessionKeys as OpaqueKeys>::KeyTypeIdProviders;
    type SessionManager = Validators;
    type ShouldEndSession = Babe;
    type ValidatorId = AccountId32;
    type ValidatorIdOf = ConvertInto;
    type WeightInfo = ();
}

impl pallet_grandpa::Config for Runtime {
    type EquivocationReportSystem = ();
    type KeyOwnerProof = sp_core::Void;
    type MaxAuthorities = MaxValidators;
    type MaxNominators = ConstU32<0>;
    type MaxSetIdSessionEntries = ConstU64<0>;
    type RuntimeEvent = RuntimeEvent;
    type WeightInfo = ();
}

impl pallet_utility::Config for Runtime {
    type PalletsOrigin = OriginCaller;
    type RuntimeCall = RuntimeCall;
    type RuntimeEvent = RuntimeEvent;
    type WeightInfo = ();
}

impl pallet_sudo::Config for Runtime {
    type RuntimeCall = RuntimeCall;
    type RuntimeEvent = RuntimeEvent;
    type WeightInfo = ();
}

impl pallet_miners::Config for Runtime {
    type Currency = Balances;
    type MinStake = ConstU128<MIN_STAKE>;
    type NoticePeriod = NoticePeriod;
    type RuntimeHoldReason = RuntimeHoldReason;
    type AuditHooks = Audits;
    type WeightInfo = ();
}

impl pallet_records::Config for Runtime {
    type Audits = Audits;
    // A whole period, so that every sampled record was there when the period began.
    type CatchUp = AuditPeriod;
    type Currency = Balances;
    type DefaultGrace = DefaultTermGrace;
    type Pools = Miners;
    type RecordDeposit = ConstU128<{ TOKEN / 250 }>;
    type RuntimeHoldReason = RuntimeHoldReason;
    type WeightInfo = ();
}

impl pallet_versions::Config for Runtime {
    type ByteDeposit = ConstU128<{ TOKEN / 100_000 }>;
    type Currency = Balances;
    type Records = Records;
    type RuntimeHoldReason = RuntimeHoldReason;
    type WeightInfo = ();
}

impl pallet_audits::Config for Runtime {
    type Currency = Balances;
    type DisputeBond = ConstU128<{ 10 * TOKEN }>;
    type Miners = Miners;
    type Randomness = pallet_babe::ParentBlockRandomness<Self>;
    type Records = Records;
    type RuntimeHoldReason = RuntimeHoldReason;
    type SummonsFee = ConstU128<{ TOKEN / 100 }>;
    type WeightInfo = ();
}

impl pallet_stamps::Config for Runtime {
    type Currency = Balances;
    type Miners = Miners;
    type WeightInfo = ();
}

type AuditsCall = pallet_audits::Call<Runtime>;

impl offchain::CreateTransactionBase<AuditsCall> for Runtime {
    type Extrinsic = Extrinsic;
    type RuntimeCall = RuntimeCall;
}

impl offchain::CreateTransaction<AuditsCall> for Runtime {
    type Extension = Extensions;

    fn create_transaction(call: RuntimeCall, extension: Extensions) -> Extrinsic {
        Extrinsic::new_transaction(call, extension)
    }
}

impl offchain::CreateAuthorizedTransaction<AuditsCall> for Runtime {
    fn create_extension() -> Extensions {
        authorized_extensions()
    }
}
