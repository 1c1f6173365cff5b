//! A runtime with this pallet and its token, and miners with real keys.

use crate as pallet_miners;
use frame_support::{
    derive_impl,
    traits::{ConstU32, ConstU128},
};
use sp_core::{Pair, ed25519};
use sp_runtime::{AccountId32, BuildStorage, DispatchResult, traits::IdentityLookup};
use tacet_core::{
    Account, Balance, MinerId, MinerKey, Pool, Price,
    signed::{Message, Registration, Signature},
};

pub const STAKE: Balance = 100;
pub const CAPACITY: u64 = 1000;

frame_support::construct_runtime!(
    pub enum Test { System: frame_system, Balances: pallet_balances, Miners: pallet_miners }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type AccountData = pallet_balances::AccountData<Balance>;
    type AccountId = AccountId32;
    type Block = frame_system::mocking::MockBlock<Test>;
    type Lookup = IdentityLookup<AccountId32>;
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Test {
    type AccountStore = System;
    type Balance = Balance;
}

impl pallet_miners::Config for Test {
    type Currency = Balances;
    type MinStake = ConstU128<STAKE>;
    type NoticePeriod = ConstU32<100>;
    type RuntimeHoldReason = RuntimeHoldReason;
    type AuditHooks = NoAudits;
    type WeightInfo = ();
}

/// Audits are tested with the other pallets, in the runtime.
pub struct NoAudits;

impl crate::AuditHooks for NoAudits {
    fn joined(_: MinerId, _: &Pool) {}

    fn filled(_: &Pool) {}

    fn replaced(_: MinerId) {}

    fn unseated(_: MinerId) {}

    fn removed(_: MinerId) {}

    fn earned(_: MinerId, _: Balance) {}

    fn is_clear(_: MinerId) -> bool {
        true
    }

    fn is_deferred(_: MinerId) -> bool {
        false
    }
}

/// Miner `n` has key `n` and operator `n`.
pub fn operator(n: u8) -> AccountId32 {
    [n; 32].into()
}

pub fn by(n: u8) -> RuntimeOrigin {
    RuntimeOrigin::signed(operator(n))
}

pub fn id(n: u8) -> MinerId {
    MinerId(n.into())
}

pub fn key(n: u8) -> MinerKey {
    MinerKey(ed25519::Pair::from_seed(&[n; 32]).public().0)
}

pub fn sign(n: u8, message: &impl Message) -> Signature {
    ed25519::Pair::from_seed(&[n; 32]).sign(&message.digest(&System::block_hash(0).0)).0
}

pub fn register(n: u8, stake: Balance, solo: bool) -> DispatchResult {
    let proof = sign(n, &Registration { operator: Account::of(&operator(n)) });
    Miners::register(by(n), key(n), proof, None, CAPACITY, Price(1), stake, solo)
}

/// Runs `test` on a chain with `count` miners that sit in no pool.
pub fn with_miners(count: u8, test: impl FnOnce()) {
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.balances.balances = (0..20).map(|n| (operator(n), 10 * STAKE)).collect();
    genesis.miners.difficulty = Some(0);
    sp_io::TestExternalities::from(genesis.build_storage().unwrap()).execute_with(|| {
        System::set_block_number(1);
        (0..count).for_each(|n| register(n, STAKE, false).unwrap());
        test();
    });
}
