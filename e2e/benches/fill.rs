//! Fills the development node at `$TACET_NODE` for `scripts/bench`.
//!
//! - `fill records` stores and deletes 1,024 records in each kind of pool, and counts them by block.
//! - `fill versions FROM TO` gives pool 0 the accounts of those numbers, each with a file of 2,000
//!   versions that have a record each.
//! - `fill page POOL FID` reads 64 KiB of that record, and prints the time and the traffic.

#![allow(clippy::unwrap_used, reason = "as in the tests")]

#[path = "../tests/e2e/support/mod.rs"]
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
mod support;

use subxt_signer::{
    DeriveJunction,
    sr25519::{Keypair, dev},
};
use support::{Chain, bulk::*};
use tacet_core::{Body, Fid, FileId, Label, Note, PoolId, TOKEN, VersionId};
use tacet_runtime::RuntimeCall;

const VERSIONS: u32 = 2000;

/// As long as a private version's with no message.
const NOTE_LEN: usize = 233;

fn main() {
    let chain = Chain::at(&std::env::var("TACET_NODE").unwrap());
    let args = Vec::from_iter(std::env::args().skip(1));
    match &args[..] {
        [what] if what == "records" => {
            [0, 1].map(PoolId).into_iter().for_each(|pool| records(&chain, pool))
        }
        [what, from, to] if what == "versions" => {
            (from.parse().unwrap()..to.parse().unwrap()).for_each(|owner| versions(&chain, owner));
            drain(&chain, PoolId(0));
        }
        [what, pool, fid] if what == "page" => {
            page(PoolId(pool.parse().unwrap()), fid.parse().unwrap())
        }
        _ => panic!("usage: fill records | fill versions FROM TO | fill page POOL FID"),
    }
}

/// The traffic is all that crosses the loopback interface. The first read syncs the home folder.
fn page(pool: PoolId, fid: Fid) {
    let (url, home) = (std::env::var("TACET_NODE").unwrap(), tempfile::tempdir().unwrap());
    let counter = || std::fs::read_to_string("/sys/class/net/lo/statistics/rx_bytes").unwrap();
    let traffic = || counter().trim().parse::<u64>().unwrap();
    for start in [0, 65_536, 1 << 20, 100_000] {
        let (before, began) = (traffic(), std::time::Instant::now());
        support::fetch_range(&url, home.path(), pool, fid, start..start + 65_536);
        println!("64 KiB from byte {start}: {} bytes, {:.2?}", traffic() - before, began.elapsed());
    }
}

fn records(chain: &Chain, pool: PoolId) {
    let (owner, numbers) = (dev::alice(), 0..1024);
    let orders = upload(chain, &owner, pool, numbers.clone());
    for (what, calls) in [("uploads", orders), ("deletes", deletions(pool, numbers))] {
        let before = chain.best();
        chain.transact_all(&owner, calls).unwrap();
        drain(chain, pool);
        let counts = proved_by_block(chain, before);
        let mean = counts.iter().sum::<usize>() / counts.len();
        println!("pool {pool}: {mean} finalized {what} a block: {counts:?}");
    }
}

/// The first account uploads the records, and the others adopt them.
fn versions(chain: &Chain, number: u32) {
    let signer = |number: u32| -> Keypair { dev::alice().derive([DeriveJunction::hard(number)]) };
    let (owner, pool, salt) = (signer(number), PoolId(0), [0; 16]);
    let dest = frame_support::sp_runtime::AccountId32::new(account(&owner).0).into();
    let funding = pallet_balances::Call::transfer_keep_alive { dest, value: 1000 * TOKEN };
    chain.transact(&dev::alice(), RuntimeCall::Balances(funding)).unwrap();
    let mut calls = Vec::new();
    if number == 0 {
        for numbers in [0..VERSIONS / 2, VERSIONS / 2..VERSIONS] {
            chain.transact_all(&owner, upload(chain, &owner, pool, numbers)).unwrap();
        }
    } else {
        calls = adoptions(pool, account(&signer(0)), 0..VERSIONS);
    }

    let file = FileId::new(account(&owner), &salt);
    let version = |record: u32| -> RuntimeCall {
        let note = Note::Private(support::bytes(record.into(), NOTE_LEN));
        let (body, number) = (Body { base: None, records: vec![fid(record)], note }, record + 1);
        let label = Label::Private { sealed_name: vec![1; 73] };
        match number {
            1 => pallet_versions::Call::create { pool, label, salt, body }.into(),
            _ => pallet_versions::Call::update { version: VersionId { file, number }, body }.into(),
        }
    };
    let batch =
        |calls: &[RuntimeCall]| pallet_utility::Call::batch_all { calls: calls.into() }.into();
    calls.extend(Vec::from_iter((0..VERSIONS).map(version)).chunks(125).map(batch));
    chain.transact_all(&owner, calls).unwrap();
}
