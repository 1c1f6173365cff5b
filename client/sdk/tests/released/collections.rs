//! Collections.

use crate::*;

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct CollectionEntry { path: Vec<u8>, kind: &'static str, size: Option<u64>, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Default)]
    struct CollectionOptions {
        colluding: usize, groups: Option<usize>, group_size: Option<usize>, blocks: Option<usize>,
        public: bool, keep: Option<Duration>, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct CollectionPlan {
        name: Name, owner: Address, public: bool, resumed: bool, files: usize, size: u64,
        blocks: usize, block_len: u32, groups: Vec<Vec<PoolId>>, manifest_pool: PoolId,
        manifest_faults: usize, stored_bytes: u64, term: BlockNumber, cost: Balance,
        skipped: Vec<PathBuf>, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct CollectionRead {
        name: Name, size: u64, via: Via, whole: bool, blocks: usize, colluding: Option<usize>,
        hidden_among: usize, sent_bytes: u64, received_bytes: u64, liars: Vec<MinerId>,
        suspects: Vec<MinerId>, silent: Vec<MinerId>, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Default)]
    struct CollectionReadOptions { colluding: usize, whole: bool, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct CollectionStatus {
        name: Name, files: usize, size: u64, blocks: usize, block_len: u32, rank: usize,
        colluding: Option<usize>, members: Vec<MemberStatus>, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Eq, Serialize)]
    enum Health { Sound, Suspect, Lying, Silent, Lacking, Unstored, Lost, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct MemberStatus {
        group: usize, pool: PoolId, miner: Option<MinerId>, operator: Option<Address>, rows: usize,
        health: Health, failure: Option<String>, ..
    }
}

api! {
    #[impls(Auto)]
    struct NewCollection { .. }
}
functions! {
    impl NewCollection;
    fn plan(this: &NewCollection) -> &CollectionPlan;
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct Repaired {
        name: Name, replacements: Vec<Replacement>, received_bytes: u64, stored_bytes: u64,
        cost: Balance, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Serialize)]
    struct Replacement { group: usize, from: PoolId, health: Health, to: Option<PoolId>, .. }
}
