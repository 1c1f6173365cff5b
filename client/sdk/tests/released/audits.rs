//! Audits that an owner asks for.

use crate::*;

api! {
    #[impls(Auto, Copy, Debug)]
    struct AuditOptions {
        scheme: Scheme, assurance: f64, loss: f64, sample: Option<NonZeroU32>,
        miner: Option<MinerId>, prompt: Option<Duration>, ..
    }
}
functions! {
    impl AuditOptions;
    fn new(scheme: Scheme) -> AuditOptions;
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct AuditReport {
        passed: bool, subjects: Vec<Audited>, prepared: Vec<Preparation>, miners: Vec<MinerAudit>,
        sentinels_left: Option<u32>, kept_bytes: Option<u64>, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct Audited { name: Name, owner: Address, basis: Option<String>, .. }
}

api! {
    #[impls(Auto, Copy, Debug)]
    struct ExtractOptions { scheme: Scheme, as_car: bool, miner: Option<MinerId>, .. }
}
functions! {
    impl ExtractOptions;
    fn new(scheme: Scheme) -> ExtractOptions;
}

api! {
    #[impls(Auto)]
    struct Extracted {
        item: Item, prepared: Option<Preparation>, miner: MinerId, responses: u64, spoiled: u64,
        received_bytes: u64, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Default)]
    struct MatrixOptions { miner: Option<MinerId>, prompt: Option<Duration>, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct MinerAudit {
        miner: MinerId, pool: PoolId, passed: bool, failure: Option<String>, blocks: u64,
        sample: u32, rounds: u32, sent_bytes: u64, proof_bytes: u64, latency: f64, streak: usize,
        confidence: f64, score: f64, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct Preparation {
        name: Name, inserted: usize, modified: usize, deleted: usize, stored_bytes: u64,
        cost: Balance, ..
    }
}

api! {
    #[impls(
        Auto, Copy, Debug, DecodeWithMemTracking, Display, FromStr<Err = SchemeError>, Hash,
        MaxEncodedLen, Ord, Scale,
    )]
    enum Scheme { SPdp, Dpdp, SwPriv, SwPub, Bjo, .. }
}
functions! {
    impl Scheme;
    fn crosses_pins(this: Scheme) -> bool;
    fn is_public(this: Scheme) -> bool;
    fn extracts(this: Scheme) -> bool;
}
const _: [Scheme; 5] = Scheme::ALL;
