//! What is still owed when a record ends: rent to the miners, and a proof by them.

use crate::{Challenges, Config, Deferred, Pallet, Standings};
use pallet_miners::{Registry, Sanctions};
use pallet_records::{Auditable, Auditor, CustomerKey, Declared, RecordKey};
use tacet_core::{BlockNumber, MinerId, audit::Challenge};

impl<T: Config> Auditor for Pallet<T> {
    fn served_unproved(
        miner: MinerId,
        (_, owner, key): CustomerKey,
        since: BlockNumber,
    ) -> BlockNumber {
        let standing = Standings::<T>::get(miner);
        let is_asked =
            |open: Challenge| open.parts.iter().any(|it| it.owner == owner && it.key.id() == key);
        let is_in_doubt = standing.unanswered > 0
            && (T::Miners::is_suspended(miner)
                || Challenges::<T>::get(miner).is_some_and(is_asked));
        if is_in_doubt { 0 } else { Self::served(&standing, since) }
    }

    fn holds_back(record @ (pool, owner, fid): RecordKey) -> bool {
        let is_asked = |open: Challenge| {
            let chunks = open.parts.iter().filter(|it| it.owner == owner).flat_map(|it| &it.chunks);
            chunks.into_iter().any(|chunk| chunk.fid == fid.0)
                && T::Records::has_lived_since(pool, owner, fid, open.issued)
        };
        let owes = |&miner: &MinerId| {
            Challenges::<T>::get(miner).is_some_and(is_asked) && !T::Records::is_lost(record, miner)
        };
        let Some(debtor) = T::Miners::info(pool).and_then(|it| it.pool.members().find(owes)) else {
            return false;
        };
        // It has had its whole grace. One debtor at a time bounds the work.
        if T::Miners::is_suspended(debtor) && !Deferred::<T>::contains_key(debtor) {
            Self::charge_for_loss(debtor, record);
        }
        true
    }
}
