use crate::{self as pallet_validators, Error, GenesisConfig, SlotMillis};
use frame_support::{
    assert_noop, assert_ok, derive_impl, parameter_types,
    traits::{ConstU32, ValidatorRegistration},
};
use pallet_session::SessionManager;
use sp_runtime::{BuildStorage, DispatchError, DispatchResult};

frame_support::construct_runtime!(
    pub enum Test { System: frame_system, Validators: pallet_validators }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Test>;
}

parameter_types! {
    pub static WithKeys: Vec<u64> = vec![1, 2];
}

impl ValidatorRegistration<u64> for WithKeys {
    fn is_registered(id: &u64) -> bool {
        Self::get().contains(id)
    }
}

impl crate::Config for Test {
    type Keys = WithKeys;
    type MaxValidators = ConstU32<4>;
    type WeightInfo = ();
}

fn chain(slot_millis: Option<u64>) -> sp_io::TestExternalities {
    let validators = GenesisConfig { slot_millis, ..Default::default() };
    RuntimeGenesisConfig { validators, ..Default::default() }.build_storage().unwrap().into()
}

fn choose(origin: RuntimeOrigin, validators: &[u64]) -> DispatchResult {
    Validators::choose(origin, validators.to_vec().try_into().unwrap())
}

#[test]
fn slot_length_comes_from_the_chain_spec() {
    assert_eq!(chain(Some(1000)).execute_with(SlotMillis::<Test>::get), 1000);
    assert_eq!(chain(None).execute_with(SlotMillis::<Test>::get), 6000);
}

#[test]
fn governance_alone_replaces_the_validators() {
    chain(None).execute_with(|| {
        assert_noop!(choose(RuntimeOrigin::signed(1), &[1]), DispatchError::BadOrigin);
        assert_ok!(choose(RuntimeOrigin::root(), &[2, 1]));
        assert_eq!(Validators::new_session(1), Some(vec![2, 1]));
        assert_eq!(Validators::new_session(2), None);
    });
}

#[test]
fn a_set_that_would_halt_the_chain_is_rejected() {
    chain(None).execute_with(|| {
        assert_noop!(choose(RuntimeOrigin::root(), &[]), Error::<Test>::NoValidators);
        assert_noop!(choose(RuntimeOrigin::root(), &[1, 1]), Error::<Test>::Repeated);
        assert_noop!(choose(RuntimeOrigin::root(), &[1, 3]), Error::<Test>::NoSessionKeys);

        assert_ok!(choose(RuntimeOrigin::root(), &[2]));
        WithKeys::set(vec![1]);
        assert_eq!(Validators::new_session(1), None);
    });
}

#[test]
#[should_panic(expected = "slotMillis must be 500 or more")]
fn a_chain_spec_with_too_short_a_slot_is_refused() {
    chain(Some(499));
}
