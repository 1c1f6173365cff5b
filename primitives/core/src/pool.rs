//! Miners and pools, as the chain holds them.

use crate::{
    Account, Balance, BlockNumber, Endpoint, MinerId, MinerKey, PoolId, Price, limits::MAX_SEATS,
};
use alloc::vec::Vec;
use codec::{Decode, Encode, MaxEncodedLen};
use core::cmp::Reverse;
use scale_info::TypeInfo;

/// A registered miner.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Miner {
    /// Its number.
    pub id: MinerId,
    /// The account that manages it, and whose tokens are its stake.
    pub operator: Account,
    /// Its transport and signing key.
    pub key: MinerKey,
    /// Where it listens, once that is known.
    pub endpoint: Option<Endpoint>,
    /// The block in which the endpoint last changed.
    pub moved_at: BlockNumber,
    /// How many bytes it offers to hold.
    pub capacity: u64,
    /// What it asks.
    pub price: Price,
    /// The tokens on hold for it.
    pub stake: Balance,
    /// The one pool that it sits in, or is on probation for.
    pub pool: Option<PoolId>,
    /// Whether it gives up its seat once it has passed its next audit.
    pub leaving: bool,
}

/// One of a pool's 3f+1 places. A seat's position is the point at which its PIR shares are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum Seat {
    /// Its member has left.
    #[codec(index = 0)]
    Vacant,
    /// Offered to this miner, which has not joined yet.
    #[codec(index = 1)]
    Offered(MinerId),
    /// Held by this miner.
    #[codec(index = 2)]
    Taken(MinerId),
    /// Its member was ejected, and it can pass without the members' consent.
    #[codec(index = 3)]
    Claimable,
}

impl Seat {
    /// The miner that holds this seat.
    pub fn member(self) -> Option<MinerId> {
        if let Self::Taken(miner) = self { Some(miner) } else { None }
    }
}

/// Miners that hold the same records.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Pool {
    /// One seat, or 3f+1.
    pub seats: Vec<Seat>,
    /// Whether every seat has been taken at some time, and the pool is not suspended.
    pub formed: bool,
    /// The bytes of every record ordered and not yet deleted.
    pub used: u64,
    /// How many records those are.
    pub records: u32,
    /// What each member must stake for them, beside the least stake of any miner.
    pub collateral: Balance,
    /// Whether it has ever taken an order. Such a pool stays listed, since files may name it.
    pub has_served: bool,
}

impl MaxEncodedLen for Pool {
    fn max_encoded_len() -> usize {
        1 + MAX_SEATS as usize * Seat::max_encoded_len()
            + <(bool, u64, u32, Balance, bool)>::max_encoded_len()
    }
}

impl Pool {
    /// How many faulty members the pool withstands (f). It is 0 for a solo pool.
    pub fn faults(&self) -> usize {
        self.seats.len().saturating_sub(1) / 3
    }

    /// How many receipts an order needs (2f+1).
    pub fn quorum(&self) -> usize {
        2 * self.faults() + 1
    }

    /// The miners that hold seats, in seat order.
    pub fn members(&self) -> impl Iterator<Item = MinerId> {
        self.seats.iter().filter_map(|seat| seat.member())
    }

    /// The position of `miner`'s seat.
    pub fn seat_of(&self, miner: MinerId) -> Option<usize> {
        self.seats.iter().position(|&seat| seat == Seat::Taken(miner))
    }

    /// Whether a member can leave and the records, if any, still have a quorum.
    pub fn can_spare_one(&self) -> bool {
        self.records == 0 || self.members().count() > self.quorum()
    }

    /// Whether suspensions have left it fewer than 2f+1 members. It keeps its records, and takes no more.
    pub fn is_suspended(&self) -> bool {
        self.has_served && !self.formed && self.members().next().is_some()
    }

    /// Whether its last member was ejected, so that its records are gone.
    pub fn is_lost(&self) -> bool {
        self.members().next().is_none() && self.seats.contains(&Seat::Claimable)
    }

    /// Whether the pool takes orders.
    pub fn is_open(&self) -> bool {
        self.formed && self.members().count() >= self.quorum()
    }
}

/// A pool with all that is needed to reach its members.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct PoolInfo {
    /// Its number.
    pub id: PoolId,
    /// Its seats and usage.
    pub pool: Pool,
    /// Its members, in seat order.
    pub members: Vec<Miner>,
    /// The stake that each member needs.
    pub bond: Balance,
    /// What has been slashed for repair, and not yet paid out.
    pub bounty: Balance,
}

impl PoolInfo {
    /// How many bytes the pool can hold: what its smallest member offers.
    pub fn capacity(&self) -> u64 {
        self.members.iter().map(|miner| miner.capacity).min().unwrap_or(0)
    }

    /// What each member is paid: the highest price, once the f highest are left out.
    pub fn price(&self) -> Price {
        self.binding(|miner| Reverse(miner.price)).unwrap_or_default().0
    }

    /// The price of renewing a record that was `last` paid for at another. A suspended pool gets no rise,
    /// or a miner could raise its price, fall silent, and leave owners unable to keep their records.
    pub fn renewal_price(&self, last: Price) -> Price {
        if self.pool.is_suspended() { self.price().min(last) } else { self.price() }
    }

    /// The least of the members' terms once the f least are left out, so that f cannot hold up a pool.
    pub(crate) fn binding<T: Ord>(&self, term: impl Fn(&Miner) -> T) -> Option<T> {
        let mut terms = Vec::from_iter(self.members.iter().map(term));
        terms.sort_unstable();
        terms.into_iter().take(self.pool.faults() + 1).next_back()
    }

    /// What every seat together is paid for keeping `chunks` for `blocks`.
    pub fn rent(&self, chunks: u32, blocks: BlockNumber) -> Balance {
        self.price().pay(chunks, blocks).saturating_mul(self.pool.seats.len() as Balance)
    }

    /// Whether it takes orders, and has the room and the stake for this one.
    pub fn fits(&self, bytes: u64, chunks: u32, blocks: BlockNumber) -> bool {
        let is_backed = self.spare_stake() >= self.price().collateral(chunks, blocks);
        self.pool.is_open() && self.room() >= bytes && is_backed
    }

    /// How much more collateral the stake of all but f members covers.
    pub fn spare_stake(&self) -> Balance {
        self.binding(|miner| miner.stake).unwrap_or(0).saturating_sub(self.bond)
    }

    /// How many more bytes it can take.
    pub fn room(&self) -> u64 {
        self.capacity().saturating_sub(self.pool.used)
    }

    /// The member with this id.
    pub fn member(&self, id: MinerId) -> Option<&Miner> {
        self.members.iter().find(|miner| miner.id == id)
    }
}
