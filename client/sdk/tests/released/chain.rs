//! Ids, miners and pools.

use crate::*;

api! { type Balance = u128; }

api! { type BlockNumber = u32; }

api! { type Index = u16; }

api! {
    #[impls(Auto, Copy, Debug, DecodeWithMemTracking, Hash, MaxEncodedLen, Ord, Scale, TypeInfo)]
    struct Account([u8; 32]);
}
functions! {
    impl Account;
    fn of(id: &impl AsRef<[u8; 32]>) -> Account;
}

api! {
    #[impls(
        Auto, Clone, Debug, DecodeWithMemTracking, Display, Eq, FromStr<Err = EndpointError>,
        MaxEncodedLen, Scale, TypeInfo,
    )]
    struct Endpoint { .. }
}
functions! {
    impl Endpoint;
    fn as_str(this: &Endpoint) -> &str;
}

api! {
    #[impls(
        Auto, Copy, Debug, DecodeWithMemTracking, Display, FromStr<Err = ParseFidError>, Hash,
        MaxEncodedLen, Ord, Scale, Serialize, TypeInfo,
    )]
    struct Fid([u8; 32]);
}
functions! {
    impl Fid;
    fn of(bytes: &[u8]) -> Fid;
}

api! {
    #[impls(Auto, Clone, Debug, Eq, MaxEncodedLen, Scale, TypeInfo)]
    struct Miner {
        id: MinerId, operator: Account, key: MinerKey, endpoint: Option<Endpoint>,
        moved_at: BlockNumber, capacity: u64, price: Price, stake: Balance, pool: Option<PoolId>,
        leaving: bool,
    }
}

api! {
    #[impls(
        Auto, Copy, Debug, DecodeWithMemTracking, Default, DeserializeOwned, Display,
        FromStr<Err = ParseIntError>, Hash, MaxEncodedLen, Ord, Scale, Serialize, TypeInfo,
    )]
    struct MinerId(u32);
}

api! {
    #[impls(
        Auto, Copy, Debug, DecodeWithMemTracking, DeserializeOwned, Eq, Hash, MaxEncodedLen, Scale,
        Serialize, TypeInfo,
    )]
    struct MinerKey([u8; 32]);
}
functions! {
    impl MinerKey;
    fn solves(this: &MinerKey, difficulty: u8) -> bool;
}

api! {
    #[impls(Auto, Clone, Debug, Default)]
    struct MinerChange {
        endpoint: Option<Endpoint>, capacity: Option<u64>, price: Option<Price>,
        longest_term: Option<BlockNumber>, stamp_price: Option<Balance>, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug)]
    struct NewMiner {
        capacity: u64, price: Price, stake: Option<Balance>, endpoint: Option<Endpoint>, solo: bool,
        ..
    }
}
functions! {
    impl NewMiner;
    fn new(capacity: u64, price: Price) -> NewMiner;
}

api! {
    #[impls(Auto, Clone, Debug)]
    struct MinerStatus {
        miner: Miner, bond: Balance, standing: Standing, profile: Profile, held_bytes: u64,
        pool_price: Price, ..
    }
}
functions! {
    impl MinerStatus;
    fn confidence(this: &MinerStatus) -> f64;
    fn score(this: &MinerStatus) -> Option<f64>;
    fn expected_rent(this: &MinerStatus, blocks: BlockNumber) -> Balance;
}

api! {
    #[impls(Auto, Copy, Debug, Eq)]
    struct Offer { longest_term: BlockNumber, stamp_price: Balance, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Eq)]
    struct Profile {
        offer: Offer, leaves_at: Option<BlockNumber>, unvested: Balance, chunks: u32,
        answered: Vec<MinerId>, ignored: Vec<MinerId>, leans_on: Vec<MinerId>, ..
    }
}
functions! {
    impl Profile;
    fn read_score(this: &Profile) -> f64;
    fn serves_readers(this: &Profile) -> bool;
}

api! {
    #[impls(Auto, Copy, Debug, Serialize)]
    struct StampCount { pool: PoolId, count: usize, waiting: usize, expires: BlockNumber, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Display, Eq, FromStr)]
    struct StampRequest { .. }
}
functions! {
    impl StampRequest;
    fn pool(this: &StampRequest) -> PoolId;
    fn count(this: &StampRequest) -> u32;
}

api! {
    #[impls(Auto, Copy, Debug, Eq, MaxEncodedLen, Scale, TypeInfo)]
    enum Outcome {
        Passed { latency: BlockNumber, sampled: u32, population: u32 }, Missed, WrongAnswer,
    }
}

api! {
    #[impls(Auto, Clone, Debug, Default, Eq, MaxEncodedLen, Scale, TypeInfo)]
    struct Standing {
        seated_at: BlockNumber, next: BlockNumber, repairs: bool, unanswered: u32, passed: u32,
        missed: u32, wrong_answers: u32, summoned: u32, complaints: u32,
        complained_at: Option<BlockNumber>, earned: Balance, slashed: Balance,
        history: Vec<(BlockNumber, Outcome)>,
    }
}
functions! {
    impl Standing;
    fn is_sound(this: &Standing) -> bool;
    fn confidence(this: &Standing) -> f64;
    fn score(this: &Standing) -> Option<f64>;
}

api! {
    #[impls(Auto, Copy, Debug, Eq, Serialize)]
    enum Verdict { Agrees, Upheld, Unproven, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Eq, MaxEncodedLen, Scale, TypeInfo)]
    struct Pool {
        seats: Vec<Seat>, formed: bool, used: u64, records: u32, collateral: Balance,
        has_served: bool,
    }
}
functions! {
    impl Pool;
    fn faults(this: &Pool) -> usize;
    fn quorum(this: &Pool) -> usize;
    fn members(this: &Pool) -> impl Iterator<Item = MinerId> + Send;
    fn seat_of(this: &Pool, miner: MinerId) -> Option<usize>;
    fn can_spare_one(this: &Pool) -> bool;
    fn is_lost(this: &Pool) -> bool;
    fn is_open(this: &Pool) -> bool;
}

api! {
    #[impls(
        Auto, Copy, Debug, DecodeWithMemTracking, Default, DeserializeOwned, Display,
        FromStr<Err = ParseIntError>, Hash, MaxEncodedLen, Ord, Scale, Serialize, TypeInfo,
    )]
    struct PoolId(u32);
}

api! {
    #[impls(Auto, Clone, Debug, Eq, Scale, TypeInfo)]
    struct PoolInfo { id: PoolId, pool: Pool, members: Vec<Miner>, bond: Balance, bounty: Balance }
}
functions! {
    impl PoolInfo;
    fn capacity(this: &PoolInfo) -> u64;
    fn price(this: &PoolInfo) -> Price;
    fn rent(this: &PoolInfo, chunks: u32, blocks: BlockNumber) -> Balance;
    fn fits(this: &PoolInfo, bytes: u64, chunks: u32, blocks: BlockNumber) -> bool;
    fn spare_stake(this: &PoolInfo) -> Balance;
    fn room(this: &PoolInfo) -> u64;
    fn member(this: &PoolInfo, id: MinerId) -> Option<&Miner>;
}

api! {
    #[impls(
        Auto, Copy, Debug, DecodeWithMemTracking, Default, DeserializeOwned, MaxEncodedLen, Ord,
        Scale, Serialize, TypeInfo,
    )]
    struct Price(u64);
}
functions! {
    impl Price;
    fn pay(this: Price, chunks: u32, blocks: BlockNumber) -> Balance;
    fn collateral(this: Price, chunks: u32, blocks: BlockNumber) -> Balance;
}

api! {
    #[impls(Auto, Copy, Debug, Eq, MaxEncodedLen, Scale, TypeInfo)]
    enum Seat { Vacant, Offered(MinerId), Taken(MinerId), Claimable }
}
functions! {
    impl Seat;
    fn member(this: Seat) -> Option<MinerId>;
}

api! {
    #[impls(
        Auto, Copy, Debug, DecodeWithMemTracking, Display, Hash, MaxEncodedLen, Ord, Scale,
        Serialize, TypeInfo,
    )]
    struct ShelfId(u32);
}
functions! {
    impl ShelfId;
    fn rank(this: ShelfId) -> usize;
}

/// `class` returns a type that the SDK does not export. A program can use it, but cannot name it.
fn size_class(shelf: ShelfId) {
    fn has_traits(_: impl Auto + Copy + Debug + MaxEncodedLen + Ord + Scale + TypeInfo) {}
    has_traits(shelf.class());
    let _: Option<ShelfId> = shelf.class().shelves().next();
    let _: ShelfId = shelf.class().first_with_room(|_: ShelfId| 0usize);
}
