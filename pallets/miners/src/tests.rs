use crate::{Error, Registry, Sanctions, invalid_payload, mock::*};
use frame_support::{assert_noop, assert_ok, traits::fungible::InspectHold};
use sp_runtime::{DispatchResult, TokenError, transaction_validity::InvalidTransaction};
use tacet_core::{
    Account, Endpoint, PoolId, Price, Seat,
    limits::PAYLOAD_LIFE,
    signed::{MinerPayload, Registration},
};

type E = Error<Test>;

const POOL: PoolId = PoolId(0);

fn create_pool(founder: u8, members: &[u8]) -> DispatchResult {
    let members: Vec<_> = members.iter().copied().map(id).collect();
    Miners::create_pool(by(founder), id(founder), members.try_into().unwrap())
}

fn form_pool(size: u8) {
    assert_ok!(create_pool(0, &(0..size).collect::<Vec<_>>()));
    (1..size).for_each(|n| Miners::join_pool(by(n), id(n), POOL).unwrap());
}

#[test]
fn stake_is_held_from_registration_until_the_miner_is_removed() {
    with_miners(0, || {
        assert_noop!(register(0, STAKE - 1, true), E::StakeTooLow);
        assert_noop!(register(0, 11 * STAKE, true), TokenError::FundsUnavailable);
        assert_ok!(register(0, 2 * STAKE, true));
        assert_eq!(Balances::total_balance_on_hold(&operator(0)), 2 * STAKE);
        assert!(Miners::pool_of(id(0)).unwrap().pool.is_open());

        assert_noop!(Miners::deregister(by(0), id(0)), E::InPool);
        assert_ok!(Miners::leave_pool(by(0), id(0)));
        assert_ok!(Miners::deregister(by(0), id(0)));
        assert_eq!(Balances::total_balance_on_hold(&operator(0)), 0);
        assert_eq!((Miners::miner_with_key(key(0)), Miners::info(POOL)), (None, None));
    });
}

#[test]
fn a_key_short_of_the_difficulty_that_governance_sets_is_refused() {
    with_miners(0, || {
        let set = |difficulty| Miners::set_difficulty(RuntimeOrigin::root(), difficulty);
        assert_noop!(Miners::set_difficulty(by(0), 1), sp_runtime::DispatchError::BadOrigin);
        assert_noop!(set(41), E::TooDifficult);
        let just_two = (0..20).find(|&n| key(n).solves(2) && !key(n).solves(3)).unwrap();
        assert_ok!(set(3));
        assert_noop!(register(just_two, STAKE, true), E::PuzzleUnsolved);
        assert_ok!(set(2));
        assert_ok!(register(just_two, STAKE, true));
    });
}

#[test]
fn a_key_is_registered_once_and_only_with_its_own_consent() {
    with_miners(1, || {
        assert_noop!(register(0, STAKE, false), E::KeyTaken);
        let for_operator = |n| Registration { operator: Account::of(&operator(n)) };
        for proof in [sign(1, &for_operator(1)), sign(2, &for_operator(2))] {
            let stolen =
                Miners::register(by(2), key(1), proof, None, CAPACITY, Price(1), STAKE, true);
            assert_eq!(stolen, Err(E::BadKeyProof.into()));
        }
    });
}

#[test]
fn only_its_operator_manages_a_miner() {
    with_miners(2, || {
        assert_noop!(Miners::update(by(1), id(0), None, Some(1), None), E::NotOperator);
        assert_noop!(Miners::deregister(by(1), id(0)), E::NotOperator);
        assert_noop!(Miners::set_stake(by(1), id(0), STAKE), E::NotOperator);
        assert_noop!(Miners::create_pool(by(1), id(0), Default::default()), E::NotOperator);
        assert_noop!(Miners::join_pool(by(1), id(0), POOL), E::NotOperator);
        assert_noop!(Miners::admit(by(1), id(0), id(1)), E::NotOperator);
        assert_noop!(Miners::leave_pool(by(1), id(0)), E::NotOperator);
    });
}

#[test]
fn a_pool_opens_once_every_member_has_joined() {
    for (size, faults) in [(4, 1), (7, 2), (10, 3), (16, 5)] {
        with_miners(size, || {
            assert_ok!(create_pool(0, &(0..size).collect::<Vec<_>>()));
            for n in 1..size {
                assert_noop!(Miners::reserve(POOL, 1, 1), E::PoolNotOpen);
                assert_ok!(Miners::join_pool(by(n), id(n), POOL));
            }
            assert_eq!(Miners::reserve(POOL, 1, 1).unwrap().pool.faults(), faults);
        });
    }
}

#[test]
fn a_pool_has_3f_plus_1_different_miners() {
    with_miners(5, || {
        for members in [&[0, 1][..], &[0, 1, 2], &[0, 1, 2, 3, 4], &[0, 1, 2, 2], &[1, 2, 3, 4]] {
            assert_noop!(create_pool(0, members), E::BadMembers);
        }
        assert_noop!(create_pool(0, &[0, 1, 2, 9]), E::UnknownMiner);
        form_pool(4);
        assert_noop!(create_pool(0, &[0]), E::InPool);
    });
}

#[test]
fn a_free_seat_needs_a_quorums_consent() {
    with_miners(6, || {
        form_pool(4);
        assert_noop!(Miners::join_pool(by(4), id(4), POOL), E::NoFreeSeat);
        assert_ok!(Miners::leave_pool(by(1), id(1)));
        for member in [0, 2, 3] {
            assert_noop!(Miners::join_pool(by(4), id(4), POOL), E::NoConsent);
            assert_ok!(Miners::admit(by(member), id(member), id(4)));
        }
        assert_noop!(Miners::join_pool(by(5), id(5), POOL), E::NoConsent);
        assert_ok!(Miners::join_pool(by(4), id(4), POOL));
        assert_eq!(Miners::info(POOL).unwrap().pool.seats, [0, 4, 2, 3].map(id).map(Seat::Taken));

        // The consent was used up.
        assert_ok!(Miners::leave_pool(by(4), id(4)));
        assert_noop!(Miners::join_pool(by(4), id(4), POOL), E::NoConsent);
    });
}

#[test]
fn a_pool_with_records_keeps_its_quorum() {
    with_miners(4, || {
        form_pool(4);
        assert_ok!(Miners::reserve(POOL, 1, 0));
        // Both may ask, and only the first to pass an audit goes.
        (0..2).for_each(|n| Miners::leave_pool(by(n), id(n)).unwrap());
        assert_eq!([0, 1, 2].map(|n| Miners::finish_leaving(id(n))), [false; 3]);
        assert_eq!(
            Miners::info(POOL).unwrap().pool.members().collect::<Vec<_>>(),
            [1, 2, 3].map(id)
        );
        assert_noop!(Miners::leave_pool(by(2), id(2)), E::StillNeeded);
        Miners::release(POOL, 1, 0);
        assert_ok!(Miners::leave_pool(by(1), id(1)));
    });
}

#[test]
fn a_pool_holds_no_more_than_its_smallest_member() {
    with_miners(4, || {
        form_pool(4);
        assert_ok!(Miners::update(by(2), id(2), None, Some(10), None));
        assert_noop!(Miners::reserve(POOL, 1, 11), E::PoolFull);
        assert_ok!(Miners::reserve(POOL, 1, 10));
        assert_noop!(Miners::update(by(2), id(2), None, Some(9), None), E::CapacityTooLow);
    });
}

#[test]
fn an_announcement_must_be_the_miners_own_recent_and_new() {
    with_miners(2, || {
        let at = |block, port: u16| {
            let work: Endpoint = format!("localhost:{port}").parse().unwrap();
            MinerPayload { miner: id(0), block, work }
        };
        let check = |payload: &MinerPayload<Endpoint>| {
            Miners::authorize_move(payload, &sign(0, payload)).map(drop)
        };
        System::set_block_number(100);

        let payload = at(99, 1);
        for forged in [MinerPayload { miner: id(1), ..at(99, 1) }, at(98, 1), at(99, 2)] {
            let refused = Miners::authorize_move(&forged, &sign(0, &payload));
            assert_eq!(refused, Err(InvalidTransaction::BadProof.into()));
        }
        assert_eq!(check(&at(101, 1)), Err(InvalidTransaction::Future.into()));
        assert_eq!(check(&at(99 - PAYLOAD_LIFE, 1)), Err(InvalidTransaction::Stale.into()));
        assert_eq!(check(&payload), Ok(()));

        assert!(Miners::announce(by(0), payload.clone(), sign(0, &payload)).is_err());
        let authorized = frame_system::RawOrigin::Authorized.into();
        assert_ok!(Miners::announce(authorized, payload.clone(), sign(0, &payload)));
        System::set_block_number(110);
        for needless in [at(109, 1), at(101, 2), at(98, 2)] {
            assert_eq!(check(&needless), Err(invalid_payload(E::NeedlessMove)));
        }
        assert_eq!(check(&at(109, 2)), Ok(()));
    });
}

#[test]
fn stake_follows_what_the_pool_holds() {
    with_miners(5, || {
        form_pool(4);
        (0..2).for_each(|n| Miners::set_stake(by(n), id(n), 3 * STAKE).unwrap());
        assert_noop!(Miners::lock_collateral(POOL, STAKE), E::PoolUnderstaked);
        assert_ok!(Miners::set_stake(by(3), id(3), 2 * STAKE));
        assert_ok!(Miners::lock_collateral(POOL, STAKE));
        assert_noop!(Miners::set_stake(by(0), id(0), 2 * STAKE - 1), E::StakeTooLow);
        assert_ok!(Miners::set_stake(by(0), id(0), 2 * STAKE));

        // An ejected member's seat needs no consent, but it does need the stake.
        Miners::eject(id(1));
        assert_noop!(Miners::join_pool(by(4), id(4), POOL), E::StakeTooLow);
        Miners::unlock_collateral(POOL, STAKE);
        assert_ok!(Miners::join_pool(by(4), id(4), POOL));
        assert_ok!(Miners::do_try_state());
    });
}
