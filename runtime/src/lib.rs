//! Tacet's runtime: which pallets there are, and how they are wired together.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]
#![allow(missing_docs, reason = "FRAME's macros generate undocumented items")]
#![recursion_limit = "256"]

extern crate alloc;

mod apis;
#[cfg(feature = "runtime-benchmarks")]
mod benchmarks;
mod config;
mod events;
mod layout;

pub use apis::RuntimeApi;
pub use config::{BABE_EPOCH, MIN_STAKE};
pub use layout::LAYOUT;

use alloc::{borrow::Cow, vec::Vec};
use sp_runtime::{AccountId32, MultiAddress, MultiSignature, generic, traits::BlakeTwo256};
use sp_version::RuntimeVersion;
use tacet_core::BlockNumber;

/// The runtime as Wasm.
#[cfg(feature = "std")]
pub mod wasm {
    include!(concat!(env!("OUT_DIR"), "/wasm_binary.rs"));
}

/// This runtime's name and version.
#[sp_version::runtime_version]
pub const VERSION: RuntimeVersion = RuntimeVersion {
    spec_name: Cow::Borrowed("tacet"),
    impl_name: Cow::Borrowed("tacet"),
    authoring_version: 1,
    spec_version: 2,
    impl_version: 1,
    apis: apis::RUNTIME_API_VERSIONS,
    transaction_version: 1,
    system_version: 1,
};

/// A block's header.
pub type Header = generic::Header<BlockNumber, BlakeTwo256>;

/// A block as the node sees it, with transactions that it does not decode.
pub type OpaqueBlock = generic::Block<Header, sp_runtime::OpaqueExtrinsic>;

/// A block.
pub type Block = generic::Block<Header, Extrinsic>;

/// A transaction or an inherent.
pub type Extrinsic = generic::UncheckedExtrinsic<
    MultiAddress<AccountId32, ()>,
    RuntimeCall,
    MultiSignature,
    Extensions,
>;

/// The checks that every transaction passes.
pub type Extensions = (
    frame_system::AuthorizeCall<Runtime>,
    frame_system::CheckNonZeroSender<Runtime>,
    frame_system::CheckSpecVersion<Runtime>,
    frame_system::CheckTxVersion<Runtime>,
    frame_system::CheckGenesis<Runtime>,
    frame_system::CheckEra<Runtime>,
    frame_system::CheckNonce<Runtime>,
    frame_system::CheckWeight<Runtime>,
    pallet_transaction_payment::ChargeTransactionPayment<Runtime>,
    frame_system::WeightReclaim<Runtime>,
);

/// Runs blocks.
pub type Executive = frame_executive::Executive<
    Runtime,
    Block,
    frame_system::ChainContext<Runtime>,
    Runtime,
    AllPalletsWithSystem,
>;

/// Checks every pallet's invariants. It reads the whole state, so it is for tests and tools.
pub fn try_state() -> sp_runtime::DispatchResult {
    Miners::do_try_state()?;
    Records::do_try_state()?;
    Versions::do_try_state()?;
    Audits::do_try_state()
}

/// Wraps a miner's call as a transaction. No account signs or pays for it: the call authorizes
/// itself by the miner's signature inside it.
pub fn authorized_transaction(call: RuntimeCall) -> Extrinsic {
    Extrinsic::new_transaction(call, authorized_extensions())
}

fn authorized_extensions() -> Extensions {
    (
        frame_system::AuthorizeCall::new(),
        frame_system::CheckNonZeroSender::new(),
        frame_system::CheckSpecVersion::new(),
        frame_system::CheckTxVersion::new(),
        frame_system::CheckGenesis::new(),
        frame_system::CheckEra::from(generic::Era::Immortal),
        frame_system::CheckNonce::from(0),
        frame_system::CheckWeight::new(),
        pallet_transaction_payment::ChargeTransactionPayment::from(0),
        frame_system::WeightReclaim::new(),
    )
}

sp_runtime::impl_opaque_keys! {
    /// A validator's keys.
    pub struct SessionKeys {
        pub babe: Babe,
        pub grandpa: Grandpa,
    }
}

// Clients encode calls by these indexes, so they never change.
frame_support::construct_runtime! {
    pub enum Runtime {
        System: frame_system = 0,
        // BABE must start a block before the session pallet asks whether the epoch is over.
        Babe: pallet_babe = 1,
        Timestamp: pallet_timestamp = 2,
        Balances: pallet_balances = 3,
        TransactionPayment: pallet_transaction_payment = 4,
        Validators: pallet_validators = 5,
        Session: pallet_session = 6,
        Grandpa: pallet_grandpa = 7,
        Utility: pallet_utility = 8,
        Sudo: pallet_sudo = 9,

        // Audits come first, so that genesis sets their period before it seats any miner.
        Audits: pallet_audits = 23,
        Miners: pallet_miners = 20,
        Records: pallet_records = 21,
        Versions: pallet_versions = 22,
        Stamps: pallet_stamps = 24,
    }
}
