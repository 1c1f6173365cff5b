//! A bounty vests: a newcomer gets a part with each audit that it passes.

use crate::{Awards, Bounties, Config, Miners, Pallet, Sanctions, portion};
use frame_support::{
    pallet_prelude::*,
    traits::{fungible::Mutate, tokens::Preservation},
};
use tacet_core::{Account, Balance, MinerId, PoolId};

/// What a miner has yet to get of a bounty. The tokens stay in the pot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Award {
    /// How much.
    pub left: Balance,
    /// Over how many more audits.
    pub audits: u32,
}

impl<T: Config> Pallet<T> {
    pub(crate) fn set_aside(pool: PoolId, miner: MinerId, shares: Balance, audits: u32) {
        let bounty = Bounties::<T>::take(pool);
        let left = portion(bounty, 1, shares);
        Self::add_to_bounty(pool, bounty - left);
        Awards::<T>::set(miner, (left > 0).then_some(Award { left, audits }));
    }

    pub(crate) fn pay_instalment(id: MinerId) -> Balance {
        let Some((award, miner)) = Awards::<T>::get(id).zip(Miners::<T>::get(id)) else { return 0 };
        let paid =
            Self::pay_from_pot(miner.operator, portion(award.left, 1, award.audits.max(1).into()));
        let rest = Award { left: award.left - paid, audits: award.audits.saturating_sub(1) };
        Awards::<T>::set(id, (rest.left > 0).then_some(rest));
        paid
    }

    /// What has not vested is for the next newcomer.
    pub(crate) fn forfeit_award(miner: MinerId, pool: PoolId) {
        Self::add_to_bounty(pool, Awards::<T>::take(miner).map_or(0, |award| award.left));
    }

    /// Returns how much arrived, which is 0 if the account cannot receive it.
    pub(crate) fn pay_from_pot(to: Account, amount: Balance) -> Balance {
        let transfer =
            || T::Currency::transfer(&Self::pot(), &to.0.into(), amount, Preservation::Preserve);
        if amount == 0 {
            0
        } else {
            frame_support::storage::with_storage_layer(transfer).unwrap_or(0)
        }
    }
}
