//! Pins and their DAGs.

use crate::*;

api! { type Cid = cid::Cid; }

const _: fn(&str) -> Result<Cid, IpfsError> = parse_cid;

api! {
    #[impls(Auto, Copy, Debug, Default, Eq)]
    struct AddSettings { cid_version: u8, raw_leaves: bool, leaf_len: usize, max_links: usize, .. }
}

api! {
    #[impls(Auto)]
    struct Dag { .. }
}
functions! {
    impl Dag;
    fn contains(this: &Dag, cid: &Cid) -> bool;
    fn block(this: &Dag, cid: &Cid) -> Result<Vec<u8>, Error>;
    fn write_car(
        this: &Dag, root: &Cid, path: &[String], scope: &Scope, output: impl io::Write,
    ) -> Result<usize, Error>;
}

api! {
    #[impls(Auto, Clone, Debug)]
    struct Pin { cid: Cid, size: u64, time: u64, .. }
}
functions! {
    impl Pin;
    fn name_of(cid: &Cid) -> Result<Name, Error>;
}

api! {
    #[impls(Auto, Copy, Debug, Default)]
    struct PinOptions { pool: Option<PoolId>, keep: Option<Duration>, .. }
}

api! {
    #[impls(Auto, Clone, Debug)]
    struct Pinned {
        cid: Cid, name: Name, blocks: usize, size: u64, stored_bytes: u64, unchanged: bool,
        pool: PoolId, cost: Balance, expires: BlockNumber, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug)]
    struct Pinning { pins: Vec<Pinned>, unreachable: usize, .. }
}

api! {
    #[impls(Auto, Copy, Debug, Eq)]
    enum Scope { Block, Entity { bytes: Option<(i64, Option<i64>)> }, All, .. }
}
