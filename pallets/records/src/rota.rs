//! The line in which a pool's owners wait for their turn in its audits, however little each has stored.
//!
//! It is a ring, and newcomers join at its back. So nothing that others do can put off an owner's turn.

use crate::{Config, Pallet, Records, Rota, Turns};
use frame_support::pallet_prelude::*;
use pallet_miners::now;
use tacet_core::{Account, BlockNumber, PoolId};

/// An owner's neighbours in the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Neighbours {
    /// Whose turn comes before its own.
    pub before: Account,
    /// Whose comes after.
    pub after: Account,
}

/// Whose turn it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Turn {
    /// That owner.
    pub owner: Account,
    /// The block of the first audit in its turn, once there has been one.
    pub since: Option<BlockNumber>,
}

impl<T: Config> Pallet<T> {
    /// Puts an owner in line, unless it is there.
    pub fn join_rota(pool: PoolId, owner: Account) {
        if Rota::<T>::contains_key(pool, owner) {
            return;
        }
        let current = Turns::<T>::get(pool).map(|turn| turn.owner);
        let Some((after, Neighbours { before, .. })) =
            current.and_then(|current| Some((current, Rota::<T>::get(pool, current)?)))
        else {
            Rota::<T>::insert(pool, owner, Neighbours { before: owner, after: owner });
            return Turns::<T>::insert(pool, Turn { owner, since: None });
        };
        Rota::<T>::insert(pool, owner, Neighbours { before, after });
        Self::link(pool, before, owner);
        Self::link(pool, owner, after);
    }

    /// Takes an owner out of line, once it has no record left.
    pub(crate) fn leave_rota_if_done(pool: PoolId, owner: Account) {
        if Records::<T>::iter_key_prefix((pool, owner)).next().is_some() {
            return;
        }
        let Some(Neighbours { before, after }) = Rota::<T>::take(pool, owner) else { return };
        if after == owner {
            return Turns::<T>::remove(pool);
        }
        Self::link(pool, before, after);
        Turns::<T>::mutate_extant(pool, |turn| {
            if turn.owner == owner {
                *turn = Turn { owner: after, since: None };
            }
        });
    }

    /// The owner whose turn it is. A turn lasts a period, so that every member is asked in it.
    pub(crate) fn take_turn(pool: PoolId) -> Option<Account> {
        let Turn { owner, since } = Turns::<T>::get(pool)?;
        let owner = match since {
            Some(since) if now::<T>() < since.saturating_add(T::CatchUp::get()) => {
                return Some(owner);
            }
            Some(_) => Rota::<T>::get(pool, owner)?.after,
            None => owner,
        };
        Turns::<T>::insert(pool, Turn { owner, since: Some(now::<T>()) });
        Some(owner)
    }

    fn link(pool: PoolId, first: Account, second: Account) {
        Rota::<T>::mutate(pool, first, |it| it.iter_mut().for_each(|it| it.after = second));
        Rota::<T>::mutate(pool, second, |it| it.iter_mut().for_each(|it| it.before = first));
    }
}
