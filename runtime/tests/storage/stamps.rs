//! The keys of stamps, and their sale.

use crate::{audited::*, chain::*};
use frame_support::{assert_ok, traits::Hooks, weights::Weight};
use pallet_miners::invalid_payload;
use pallet_stamps::{Buyers, Call, Issues, Purchases};
use sp_runtime::{
    DispatchResult,
    traits::Dispatchable,
    transaction_validity::{InvalidTransaction, TransactionValidityError},
};
use tacet_core::{
    Account, Balance, Hash, MinerId, PoolId, TOKEN,
    signed::MinerPayload,
    stamp::{EPOCH_BLOCKS, Epoch, KeyNotice, MAX_PURCHASE, MIN_BUYERS},
};
use tacet_runtime::{Miners, Runtime, RuntimeCall, Stamps, System};

type StampsError = pallet_stamps::Error<Runtime>;
type Verdict = Result<(), TransactionValidityError>;

const STAMP_PRICE: Balance = TOKEN / 10_000;

fn notice(miner: u32, epoch: u32, key: u8) -> MinerPayload<KeyNotice> {
    let work = KeyNotice { epoch: Epoch(epoch), key: [key; 49] };
    MinerPayload { miner: MinerId(miner), block: System::block_number(), work }
}

fn send(payload: MinerPayload<KeyNotice>, signed: &MinerPayload<KeyNotice>) -> Verdict {
    authorize_and_dispatch(Call::announce { payload, signature: sign(signed.miner, signed) })
}

pub fn announce(miner: u32) -> Verdict {
    send(notice(miner, 0, 2), &notice(miner, 0, 2))
}

/// Buys under the first epoch's keys, at the usual price at most.
pub fn buy(buyer: Account, pool: PoolId, requests: &[(u32, Hash)], count: u32) -> DispatchResult {
    let requests = Vec::from_iter(requests.iter().map(|&(miner, hash)| (MinerId(miner), hash)));
    let (epoch, max_price, requests) = (Epoch(0), STAMP_PRICE, requests.try_into().unwrap());
    let call = RuntimeCall::from(Call::buy { pool, epoch, count, max_price, requests });
    call.dispatch(by(buyer)).map(drop).map_err(|failed| failed.error)
}

#[test]
fn a_miner_has_one_key_in_an_epoch_and_nobody_else_can_choose_it() {
    on_chain(|| {
        pass_blocks(1);
        let real = notice(0, 0, 2);
        let earlier = MinerPayload { block: real.block - 1, ..real.clone() };
        for forged in [notice(1, 0, 2), notice(0, 1, 2), notice(0, 0, 3), earlier] {
            assert_eq!(send(forged, &real), Err(InvalidTransaction::BadProof.into()));
        }
        assert_ok!(announce(0));
        // A second key, one for an epoch to come, and one of a miner that is in no pool.
        for undue in [notice(0, 0, 3), notice(0, 1, 3), notice(5, 0, 3)] {
            assert_eq!(
                send(undue.clone(), &undue),
                Err(invalid_payload(StampsError::BadKeyNotice))
            );
        }
        pass_blocks(EPOCH_BLOCKS);
        assert_ok!(send(notice(0, 1, 3), &notice(0, 1, 3)));
        let key = |epoch| Issues::<Runtime>::get(Epoch(epoch), MinerId(0)).unwrap().key;
        assert_eq!([key(0), key(1)], [[2; 49], [3; 49]]);
    });
}

#[test]
fn a_purchase_pays_each_miner_once_or_nobody() {
    on_chain(|| {
        (0..=3).for_each(|miner| announce(miner).unwrap());
        let (before, of) = (wealth(ALICE), |miner| (miner, [7; 32]));
        assert_ok!(buy(ALICE, REPLICATED, &[of(1), of(2)], 10));
        let refused: [(&[_], _, _); 6] = [
            (&[of(3)], 0, StampsError::BadCount),
            (&[of(3)], MAX_PURCHASE + 1, StampsError::BadCount),
            (&[of(3), of(0)], 10, StampsError::NotAMember),
            (&[of(3), of(4)], 10, StampsError::NoKey),
            (&[of(3), of(1)], 10, StampsError::AlreadyBought),
            (&[of(3), of(3)], 10, StampsError::AlreadyBought),
        ];
        for (requests, count, error) in refused {
            assert_eq!(buy(ALICE, REPLICATED, requests, count), Err(error.into()));
        }
        assert_eq!(before - wealth(ALICE), 20 * STAMP_PRICE);
        assert_eq!([1, 2, 3].map(|miner| standing(miner).earned / STAMP_PRICE), [10, 10, 0]);

        // One member cannot set the pool's price, and two can.
        for (miner, result) in [(1, Ok(())), (2, Err(StampsError::StampTooDear.into()))] {
            assert_ok!(Miners::set_offer(by(OPERATOR), MinerId(miner), None, Some(TOKEN)));
            assert_eq!(buy(ALICE, REPLICATED, &[of(3)], miner), result);
        }
        do_try_state();
    });
}

#[test]
fn a_key_is_crowded_once_enough_accounts_have_bought_and_is_forgotten_when_void() {
    on_chain(|| {
        assert_ok!(announce(0).map(|()| buy(OPERATOR, SOLO, &[(0, [8; 32])], 100).unwrap()));
        for number in 0..MIN_BUYERS {
            assert_eq!(Stamps::crowded(Epoch(0), None), []);
            let buyer = account(number, 1);
            (1..=2).for_each(|count| buy(buyer, SOLO, &[(0, buyer.0)], count).unwrap());
        }
        assert_eq!(Stamps::crowded(Epoch(0), None), [(MinerId(0), 3 * MIN_BUYERS)]);

        let left = |block| {
            System::set_block_number(block);
            Stamps::on_idle(block, Weight::MAX);
            Issues::<Runtime>::iter().count()
                + Buyers::<Runtime>::iter().count()
                + Purchases::<Runtime>::iter().count()
        };
        assert_eq!(left(2 * EPOCH_BLOCKS - 1), 17);
        System::set_block_number(2 * EPOCH_BLOCKS);
        assert_eq!(buy(ALICE, SOLO, &[(0, [7; 32])], 1), Err(StampsError::NoKey.into()));
        assert_eq!(left(2 * EPOCH_BLOCKS), 0);
    });
}
