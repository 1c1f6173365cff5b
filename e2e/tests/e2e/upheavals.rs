//! Chains that halt or reorganise under an honest miner's audits and proofs.

use crate::support::*;
use codec::Decode;
use rustix::process::Signal;
use serde_json::json;
use std::{thread, time::Instant};
use subxt_signer::sr25519::dev;
use tacet_core::{BlockNumber, MinerId, PoolId, RecordStatus, api, audit::Challenge};

#[test]
fn a_halted_chain_slashes_nobody_and_expires_nothing() {
    let node = Node::with(&["--dev-miner=0"]);
    let (chain, alice) = (Chain::at(&node.url()), node.user("//Alice"));
    alice.put("file", b"content", &["--pool", "0", "--keep", "40s"]);
    let standing = || chain.view(api::standing(MinerId(0)));

    // The halt outlasts both the file's term and the three audit periods of grace.
    let halted = Instant::now();
    node.signal(Signal::STOP);
    wait_until("the term would be over", || halted.elapsed().as_secs() > 41);
    node.signal(Signal::CONT);

    let passed = standing().passed;
    wait_until("it passes again", || standing().passed > passed);
    assert_eq!((standing().missed, standing().slashed), (0, 0));
    alice.get("file", b"content", &[]);
}

/// Has the block that `find` gives reorged out by a fork that never hears from miner 0, and returns
/// that block's number.
fn reorganise(node: &mut Node, find: impl Fn(&Chain) -> Option<BlockNumber>) -> BlockNumber {
    // From here on nothing is finalized. The twin authors in the same slots and more, so its fork
    // is the better one.
    node.kill();
    let mut twin = node.twin(&["--dev-miner=1", "--no-grandpa"]);
    let rival = Chain::at(&twin.url());
    let ahead = rival.best() + 2;
    wait_until("the twin is ahead", || rival.best() >= ahead);
    node.restart(&["--dev-miner=0", "--no-grandpa"]);

    let chain = Chain::at(&node.url());
    let number = wait_for("the miner's transaction is in a block", || find(&chain));
    let hash = || chain.rpc("chain_getBlockHash", &[json!(number)]).unwrap();
    let first = hash();
    assert_eq!(find(&rival), None);
    chain.rpc("system_addReservedPeer", &[json!(twin.p2p_address())]).unwrap();
    wait_until("that block is reorged out", || hash() != first);
    twin.kill();
    number
}

#[test]
fn a_response_that_is_reorged_out_is_sent_again_in_time() {
    let mut node = Node::with(&["--dev-miner=0"]);
    node.user("//Alice").put("file", b"content", &["--pool", "0"]);
    node.restart(&["--dev-miner=1"]);
    let (chain, standing) =
        (Chain::at(&node.url()), |chain: &Chain| chain.view(api::standing(MinerId(0))));
    let is_challenged =
        || !chain.values::<Challenge>(chain.best(), "Audits", "Challenges").is_empty();
    wait_until("a challenge is open", is_challenged);
    // The forks grow for as long as a busy machine takes, so the next deadline is put far off.
    chain.set_audit_period(86_400);
    wait_until("its next turn is far off", || standing(&chain).next > chain.best() + 1000);
    chain.finalize(0);
    let before = standing(&chain);

    let passed_in = |chain: &Chain| {
        let now = standing(chain);
        Some(now.history.last()?.0).filter(|_| now.passed > before.passed)
    };
    let (answered, chain) = (reorganise(&mut node, passed_in), Chain::at(&node.url()));
    assert!(wait_for("it passes on the new fork", || passed_in(&chain)) > answered);
    let after = standing(&chain);
    assert_eq!((after.passed, after.missed), (before.passed + 1, before.missed));
}

#[test]
fn an_uploads_proof_that_is_reorged_out_is_sent_again() {
    let (mut node, alice, pool) = (Node::quiet(), dev::alice(), PoolId(0));
    let orders = bulk::upload(&Chain::at(&node.url()), &alice, pool, 0..1);
    node.restart(&["--dev-miner=1"]);
    Chain::at(&node.url()).transact_all(&alice, orders).unwrap();

    let stored_in = |chain: &Chain| match chain
        .view(api::records(pool, vec![(bulk::account(&alice), bulk::fid(0))]))[..]
    {
        [RecordStatus::Stored(place)] => Some(place.block),
        _ => None,
    };
    let (first, chain) = (reorganise(&mut node, stored_in), Chain::at(&node.url()));
    assert!(wait_for("it is proved on the new fork", || stored_in(&chain)) > first);
}

#[test]
fn an_uploads_proof_that_is_dropped_from_the_pool_is_sent_again() {
    const SIGNED: u8 = 0x84;
    let node = Node::quiet();
    let (chain, alice) = (Chain::at(&node.url()), node.user("//Alice"));
    // With no audits, proofs are the only transactions that no account signs.
    let drop_proof = || {
        let pending = chain.rpc("author_pendingExtrinsics", &[]).unwrap().get(0)?.clone();
        let bytes = hex::decode(&pending.as_str()?[2..]).unwrap();
        (Vec::<u8>::decode(&mut &bytes[..]).unwrap()[0] != SIGNED).then_some(())?;
        let removed = chain.rpc("author_removeExtrinsic", &[json!([{ "extrinsic": pending }])]);
        removed.unwrap().get(0).map(drop)
    };
    let mut number = 0;
    wait_until("a put has outlasted the loss of its proof", || {
        number += 1;
        thread::scope(|scope| {
            let put = scope.spawn(|| alice.put("file", &bytes(number, 100), &["--pool", "0"]));
            wait_for("a proof is dropped, or gets through", || {
                drop_proof().map(|()| true).or(put.is_finished().then_some(false))
            })
        })
    });
    alice.get("file", &bytes(number, 100), &[]);
}
