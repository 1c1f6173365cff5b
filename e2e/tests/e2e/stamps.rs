//! Paying for reads with stamps.

use crate::support::*;
use bytes::Bytes;
use codec::{Decode, Encode};
use serde_json::{Value, json};
use std::process::Command;
use tacet_core::{
    MinerId, TOKEN, api,
    stamp::{Epoch, MIN_BUYERS, Stamp},
};
use tacet_wire::{MinerError, REPLY_TIMEOUT, Reading, Refusal};

const SOLO: [&str; 1] = ["--dev-miner=0"];
const BY_PIR: [&str; 2] = ["--via", "pir"];
const STAMP_PRICE: u128 = TOKEN / 10_000;

fn until_sold(node: &Node, miners: &[u32]) {
    let (chain, miners) =
        (Chain::at(&node.url()), Vec::from_iter(miners.iter().map(|&n| MinerId(n))));
    wait_until("the miners have keys", || {
        chain.finalized_view(api::pay::issues(Epoch(0), miners.clone())).iter().all(Option::is_some)
    });
}

fn buy(user: &User, count: &str, pool: &str) -> Value {
    user.json(["stamps", "buy", count, "--pool", pool])
}

/// With Alice, these make enough buyers, though one is the miner's operator.
fn gather_crowd(node: &Node, pool: &str) {
    let others: [_; MIN_BUYERS as usize] = ["//Bob", "//Charlie", "//Dave", "//Eve", "//Ferdie"];
    at_once(others, |name| buy(&node.user(name), "10", pool));
}

fn held(user: &User) -> Value {
    let pool = user.json(["stamps", "ls"])[0].take();
    json!([pool["count"], pool["waiting"]])
}

fn warnings_of_read(user: &User, target: &str) -> String {
    user.warnings([&["get", target, "-o", "out"][..], &BY_PIR].concat())
}

#[test]
fn a_stamp_waits_for_a_crowd_and_works_once_also_across_a_restart() {
    let mut node = Node::quiet_with(&SOLO).announced();
    let (chain, alice, content) = (Chain::at(&node.url()), node.user("//Alice"), bytes(1, 100_000));
    alice.put("file", &content, &["--pool", "0"]);
    until_sold(&node, &[0]);
    assert_says(&alice.fails(["stamps", "buy", "1001", "--pool", "0"]), &["1 to 1000"]);
    assert_says(
        &alice.fails(["stamps", "buy", "1", "--pool", "1"]),
        &["no miner of pool 1 has a key"],
    );
    assert_eq!(buy(&alice, "11", "0")["count"], 11);
    assert_eq!(chain.view(api::standing(MinerId(0))).earned, 11 * STAMP_PRICE);

    // As the only buyer, she would be named by a stamp.
    let free = alice.account("free");
    alice.get("file", &content, &BY_PIR);
    assert_eq!(held(&alice), json!([11, 11]));
    gather_crowd(&node, "0");
    let backup = alice.path("backup");
    let copy = |from, to| {
        assert!(Command::new("cp").arg("-aT").args([from, to]).status().unwrap().success())
    };
    copy(alice.path("home"), backup.clone());
    assert!(!warnings_of_read(&alice, "file").contains("stamps"));
    assert_says(&warnings_of_read(&alice, "file"), &["stamps for pool 0 are running low"]);
    assert_eq!((held(&alice), alice.account("free")), (json!([9, 0]), free));
    wait_until("the stamps are counted", || {
        node.metrics().contains("tacet_miner_stamps_total{miner=\"0\",chain=\"dev\"} 2")
    });

    node.restart(&SOLO);
    node.until_seated(0);
    copy(backup, alice.path("home"));
    let is_refused = || warnings_of_read(&alice, "file").contains("goes on without stamps");
    assert_eq!([(); 3].map(|()| is_refused()), [true, true, false]);
    assert_eq!(std::fs::read(alice.path("out")).unwrap(), content);

    node.user("//Ferdie").json(["miner", "update", "0", "--stamp-price", "1"]);
    assert_says(
        &alice.fails(["stamps", "buy", "35", "--pool", "0"]),
        &["1 TCT for a stamp", "--max-cost"],
    );
    alice.json(["stamps", "buy", "35", "--pool", "0", "--max-cost", "36"]);
    assert_eq!(held(&alice), json!([43, 6]), "the others have bought 40, and she 46");
    Chain::at(&node.url()).try_state();
}

#[test]
fn a_publisher_pays_for_the_stamps_of_a_reader_that_has_no_account() {
    let node = Node::quiet();
    let (alice, reader, content) =
        (node.user("//Alice"), User::new(&node.url(), None), bytes(1, 100_000));
    alice.put("book", &content, &["--pool", "1", "--public"]);
    node.until_replicated();
    until_sold(&node, &[1, 2, 3, 4]);
    let request = reader.text(["stamps", "request", "30", "--pool", "1"]);
    assert_says(&reader.warnings(["stamps", "collect"]), &["nobody has paid"]);
    let cut = alice.run(["stamps", "pay", &request[..40]], b"");
    assert_says(&String::from_utf8_lossy(&cut.stderr), &["cut short"]);
    (0..2).for_each(|_| drop(alice.json(["stamps", "pay", &request])));
    let earned = |miner| Chain::at(&node.url()).view(api::standing(MinerId(miner))).earned;
    assert_eq!([1, 2, 3, 4].map(earned), [30 * STAMP_PRICE; 4]);

    gather_crowd(&node, "1");
    (0..2).for_each(|_| drop(reader.json(["stamps", "collect"])));
    assert_eq!((held(&reader), alice.json(["stamps", "ls"])), (json!([30, 0]), json!([])));
    reader.get(&format!("{}/book", alice.account("address")), &content, &BY_PIR);
    assert_eq!(held(&reader), json!([29, 0]));
}

#[test]
fn a_miner_issues_only_what_was_paid_for_and_takes_no_forged_stamp() {
    let node = Node::quiet_with(&SOLO).announced();
    let (chain, alice) = (Chain::at(&node.url()), node.user("//Alice"));
    alice.put("file", &bytes(1, 100_000), &["--pool", "0"]);
    until_sold(&node, &[0]);
    let miner = chain.view(api::miner(MinerId(0))).unwrap();
    let proxy = MinerProxy::before(&node.url(), 0);
    let heard =
        |route: &str| proxy.take().into_iter().find(|it| it.head.contains(route)).unwrap().body;
    buy(&alice, "2", "0");
    let purchase = heard("/v2/stamps");
    let issue = |epoch, blinded: &[u8]| {
        let len = blinded.len() + 96;
        ASYNC.block_on(async { dial(&miner).await?.issue(Epoch(epoch), blinded, len).await }).err()
    };
    let (blinded, refused) = (&purchase[4..], Some(MinerError::from(Refusal::BadTicket)));
    let swapped = [&blinded[49..], &blinded[..49]].concat();
    for (epoch, forged) in [(1, blinded), (0, &blinded[49..]), (0, &swapped)] {
        assert_eq!(issue(epoch, forged), refused);
    }
    assert_eq!(issue(0, blinded), None);

    // The read never reaches the miner, so its stamp is unspent.
    gather_crowd(&node, "0");
    proxy.behave(Tamper::HangUp);
    alice.get_fails("file", &BY_PIR);
    let read = heard("/v2/stamped");
    let request = &mut &read[1..];
    let stamp = Stamp::decode(request).unwrap();
    let shown = |part: &[u8]| purchase.windows(8).any(|seen| part.starts_with(seen));
    assert!(!shown(&stamp.nonce) && !shown(&stamp.authenticator));
    assert!(!chain.everything().contains(&hex::encode(stamp.nonce)));
    let spend = |stamps: &[Stamp]| {
        let body = Bytes::from(tacet_wire::stamped(stamps, request));
        ASYNC
            .block_on(async {
                dial(&miner).await?.read(Reading::Stamped, body, REPLY_TIMEOUT).await
            })
            .err()
    };
    let flipped = |at: usize| {
        let mut bytes = stamp.encode();
        bytes[at] ^= 1;
        vec![Stamp::decode(&mut &bytes[..]).unwrap()]
    };
    // Its epoch, its nonce and its authenticator, and then too few and too many.
    for forged in [flipped(0), flipped(20), flipped(60), vec![], vec![stamp; 2]] {
        assert_eq!(spend(&forged), refused);
    }
    assert_eq!([spend(&[stamp]), spend(&[stamp])], [None, refused]);
}
