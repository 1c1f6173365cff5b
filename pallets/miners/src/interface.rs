//! What other pallets may ask of this one.

use crate::{
    Bounties, Config, Error, Miners, NonEmptyPoolCount, NonEmptyPoolIndex, NonEmptyPools, Notices,
    Offers, Pallet, Pools,
};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::SaturatedConversion;
use tacet_core::{
    Balance, BlockNumber, Miner, MinerId, MinerKey, Pool, PoolId, PoolInfo,
    limits::{MAX_POOL_RECORDS, PAYLOAD_LIFE},
    profile::Offer,
    signed::{Message, MinerPayload, Signature},
};

/// What audits miners, and so must know when they come and go.
pub trait AuditHooks {
    /// A miner has joined a pool: on probation if that holds records, and otherwise in a seat.
    fn joined(miner: MinerId, pool: &Pool);

    /// An empty pool has taken an order.
    fn filled(pool: &Pool);

    /// A member is about to lose its seat to a newcomer.
    fn replaced(miner: MinerId);

    /// A miner is in its pool no more.
    fn unseated(miner: MinerId);

    /// A miner is registered no more.
    fn removed(miner: MinerId);

    /// A miner's operator has been paid `amount` for its work.
    fn earned(miner: MinerId, amount: Balance);

    /// Whether nothing is outstanding that could cost the miner its stake.
    fn is_clear(miner: MinerId) -> bool;

    /// Whether a suspended miner's slashing is put off, as the fault may be the network's.
    fn is_deferred(miner: MinerId) -> bool;
}

/// Pools, the space in them, and their members' signatures.
pub trait Registry {
    /// A registered miner.
    fn miner(id: MinerId) -> Option<Miner>;

    /// The `nth` of the pools that hold records, wrapping around, and skipping `own`.
    fn non_empty_pool_besides(own: PoolId, nth: u64) -> Option<PoolId>;

    /// A pool and its members.
    fn info(pool: PoolId) -> Option<PoolInfo>;

    /// The pool that a miner sits in, or is on probation for.
    fn pool_of(miner: MinerId) -> Option<PoolInfo>;

    /// The most blocks that an owner can prepay in a pool now.
    fn longest_term(info: &PoolInfo) -> BlockNumber;

    /// What a pool's members get for a stamp.
    fn stamp_price(info: &PoolInfo) -> Balance;

    /// Counts tokens that have reached a miner's operator among its earnings.
    fn credit(miner: MinerId, amount: Balance);

    /// Sets space aside for new records in an open pool that has room, and returns the pool.
    fn reserve(pool: PoolId, records: u32, bytes: u64) -> Result<PoolInfo, DispatchError>;

    /// Gives back the space of deleted records.
    fn release(pool: PoolId, records: u32, bytes: u64);

    /// Commits more of each member's stake to the pool's records, if all but f have enough.
    fn lock_collateral(pool: PoolId, collateral: Balance) -> DispatchResult;

    /// Commits as much of it as they have, and returns how much that was.
    fn lock_spare_collateral(pool: PoolId, collateral: Balance) -> Balance;

    /// Frees stake that was committed.
    fn unlock_collateral(pool: PoolId, collateral: Balance);

    /// Whether `key` signed `message` for this chain.
    fn is_signed(message: &impl Message, key: MinerKey, signature: &Signature) -> bool;

    /// The miner that signed a payload, if the signature is valid and the payload recent.
    fn authenticate<Work>(
        payload: &MinerPayload<Work>,
        signature: &Signature,
    ) -> Result<Miner, InvalidTransaction>
    where
        MinerPayload<Work>: Message;
}

impl<T: Config> Registry for Pallet<T> {
    fn miner(id: MinerId) -> Option<Miner> {
        Miners::<T>::get(id)
    }

    fn non_empty_pool_besides(own: PoolId, nth: u64) -> Option<PoolId> {
        let own = NonEmptyPoolIndex::<T>::get(own);
        let others = NonEmptyPoolCount::<T>::get().saturating_sub(own.is_some().into());
        let place = u32::try_from(nth.checked_rem(others.into())?).ok()?;
        NonEmptyPools::<T>::get(place + u32::from(own.is_some_and(|own| place >= own)))
    }

    fn info(id: PoolId) -> Option<PoolInfo> {
        let pool = Pools::<T>::get(id)?;
        let members = pool.members().filter_map(Miners::<T>::get).collect();
        Some(PoolInfo {
            id,
            bond: Self::bond(&pool),
            bounty: Bounties::<T>::get(id),
            pool,
            members,
        })
    }

    fn pool_of(miner: MinerId) -> Option<PoolInfo> {
        Self::info(Miners::<T>::get(miner)?.pool?)
    }

    fn longest_term(info: &PoolInfo) -> BlockNumber {
        let notice = |miner| Notices::<T>::get(miner).map(|notice| notice.ends);
        Offer::longest_term_of(info, now::<T>(), Offers::<T>::get, notice)
    }

    fn stamp_price(info: &PoolInfo) -> Balance {
        Offer::stamp_price_of(info, Offers::<T>::get)
    }

    fn credit(miner: MinerId, amount: Balance) {
        if amount > 0 {
            T::AuditHooks::earned(miner, amount);
        }
    }

    fn reserve(id: PoolId, records: u32, bytes: u64) -> Result<PoolInfo, DispatchError> {
        let mut info = Self::info(id).ok_or(Error::<T>::UnknownPool)?;
        ensure!(!info.pool.is_suspended(), Error::<T>::PoolSuspended);
        ensure!(info.pool.is_open(), Error::<T>::PoolNotOpen);
        ensure!(bytes <= info.room() && info.capacity() > 0, Error::<T>::PoolFull);
        if info.pool.records == 0 && records > 0 {
            Self::list_non_empty(id);
            T::AuditHooks::filled(&info.pool);
        }
        info.pool.used = info.pool.used.saturating_add(bytes);
        info.pool.records = info.pool.records.saturating_add(records);
        ensure!(info.pool.records <= MAX_POOL_RECORDS, Error::<T>::PoolFull);
        info.pool.has_served = true;
        Pools::<T>::insert(id, &info.pool);
        Ok(info)
    }

    fn release(id: PoolId, records: u32, bytes: u64) {
        Pools::<T>::mutate_extant(id, |pool| {
            pool.used = pool.used.saturating_sub(bytes);
            pool.records = pool.records.saturating_sub(records);
            if pool.records == 0 {
                Self::unlist_non_empty(id);
            }
        });
    }

    fn lock_collateral(id: PoolId, collateral: Balance) -> DispatchResult {
        let mut info = Self::info(id).ok_or(Error::<T>::UnknownPool)?;
        ensure!(collateral <= info.spare_stake(), Error::<T>::PoolUnderstaked);
        info.pool.collateral = info.pool.collateral.saturating_add(collateral);
        Pools::<T>::insert(id, info.pool);
        Ok(())
    }

    fn lock_spare_collateral(id: PoolId, collateral: Balance) -> Balance {
        let spare = Self::info(id).map_or(0, |info| info.spare_stake().min(collateral));
        Pools::<T>::mutate_extant(id, |pool| {
            pool.collateral = pool.collateral.saturating_add(spare)
        });
        spare
    }

    fn unlock_collateral(id: PoolId, collateral: Balance) {
        Pools::<T>::mutate_extant(id, |pool| {
            pool.collateral = pool.collateral.saturating_sub(collateral)
        });
    }

    fn is_signed(message: &impl Message, key: MinerKey, signature: &Signature) -> bool {
        let genesis = frame_system::Pallet::<T>::block_hash(BlockNumberFor::<T>::zero());
        let digest = message.digest(&genesis.into());
        sp_io::crypto::ed25519_verify(&(*signature).into(), &digest, &key.0.into())
    }

    fn authenticate<Work>(
        payload: &MinerPayload<Work>,
        signature: &Signature,
    ) -> Result<Miner, InvalidTransaction>
    where
        MinerPayload<Work>: Message,
    {
        let age = now::<T>().checked_sub(payload.block).ok_or(InvalidTransaction::Future)?;
        ensure!(age <= PAYLOAD_LIFE, InvalidTransaction::Stale);
        let miner = Miners::<T>::get(payload.miner).ok_or(InvalidTransaction::BadSigner)?;
        ensure!(Self::is_signed(payload, miner.key, signature), InvalidTransaction::BadProof);
        Ok(miner)
    }
}

/// The number of the block being built.
pub fn now<T: frame_system::Config>() -> BlockNumber {
    frame_system::Pallet::<T>::block_number().saturated_into()
}

/// The least priority of a miner's payload. The runtime keeps every paid transaction below it.
pub const PAYLOAD_PRIORITY: TransactionPriority = TransactionPriority::MAX / 2;

/// Admits a miner's payload to the transaction pool, ahead of paid transactions. Of those with one
/// `kind` and `subject`, the pool keeps the one with the highest `rank`, and then the latest
/// `block`. A later copy must replace an earlier one, because peers that were a block behind have
/// banned the earlier one, and only a replacement is gossiped to them.
pub fn valid_payload(
    kind: &'static str,
    subject: impl Encode,
    rank: u16,
    block: BlockNumber,
) -> TransactionValidityWithRefund {
    let validity = ValidTransaction::with_tag_prefix(kind)
        .and_provides(subject)
        .priority(PAYLOAD_PRIORITY + (u64::from(rank) << 32) + u64::from(block))
        .longevity(PAYLOAD_LIFE.into());
    Ok((validity.into(), Weight::zero()))
}

/// Rejects a miner's payload, with the pallet error's index as the custom code.
pub fn invalid_payload(error: impl Into<DispatchError>) -> TransactionValidityError {
    match error.into() {
        DispatchError::Module(module) => InvalidTransaction::Custom(module.error[0]).into(),
        _ => InvalidTransaction::Call.into(),
    }
}
