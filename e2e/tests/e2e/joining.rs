//! A node that joins a chain without replaying it, and the checks of a miner's set-up.

use crate::support::*;
use serde_json::{Value, json};
use sp_io::hashing::twox_128;
use std::{collections::BTreeSet, fs};
use tacet_runtime::RuntimeEvent;

#[test]
fn a_node_warps_past_a_change_of_validators_and_then_hosts_a_miner_and_serves_readers() {
    let node = Node::quiet_with(&["--dev-miner=1", "--dev-miner=2", "--dev-miner=3"]).announced();
    let (chain, alice, content) = (Chain::at(&node.url()), node.user("//Alice"), bytes(1, 100_000));
    alice.put("file", &content, &["--pool", "1"]);
    let seed = format!("0x{}", hex::encode([7; 32]));
    let key = node_command(&["key", "inspect", &seed, "--scheme=ed25519", "--output-type=json"]);
    let key = serde_json::from_str::<Value>(&key).unwrap()["publicKey"].take();
    chain.rpc("author_insertKey", &[json!("gran"), json!(seed), key.clone()]).unwrap();
    chain.hand_over(hex::FromHex::from_hex(&key.as_str().unwrap()[2..]).unwrap());
    // The end of a session would also count the set in the state, where a node that warps looks for it.
    let events = (1..=chain.finalized()).flat_map(|block| chain.events(block));
    let set_id = events.filter(|event| matches!(event, RuntimeEvent::Grandpa(_))).count() as u64;
    chain.set_storage([twox_128(b"Grandpa"), twox_128(b"CurrentSetId")].concat(), set_id);

    let joiner = node.follower(&["--sync=warp", "--dev-miner=4"]);
    wait_until("its miner has the records", || {
        joiner.records_of(4).len() == node.records_of(1).len()
    });
    let (reader, finalized) = (joiner.user("//Alice"), chain.finalized());
    wait_until("it follows the votes", || Chain::at(&joiner.url()).finalized() > finalized);
    with_none_late(0, || reader.get("file", &content, &["--via", "pir", "--trust-node"]));
    assert_says(&joiner.user("//Alice").fails(["ls"]), &["joined by warp sync"]);
    let first = chain.rpc("chain_getBlockHash", &[json!(1)]).unwrap();
    let state =
        |url: String| Chain::at(&url).rpc("state_getRuntimeVersion", std::slice::from_ref(&first));
    assert!(state(joiner.url()).is_err(), "it has replayed the chain");
    assert_eq!(joiner.log().lines().find(|line| line.contains("cannot follow")), None);
}

/// The names of the checks that fail, and all that is said.
fn faults(user: &User, miner: &str) -> (Vec<String>, String) {
    let output = user.run(["--json", "miner", "check", miner], b"");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let failed = report["checks"].as_array().unwrap().iter().filter(|it| it["ok"] == false);
    let failed = Vec::from_iter(failed.map(|it| it["name"].as_str().unwrap().to_owned()));
    assert_eq!(output.status.code(), Some(if failed.is_empty() { 0 } else { 3 }));
    (failed, report.to_string())
}

#[test]
fn one_command_says_what_is_wrong_with_a_miners_port_key_stake_disk_and_clock() {
    let node = Node::quiet_with(&["--dev-miner=0"]).announced();
    let (mut alice, bob, ferdie) =
        (node.user("//Alice"), node.user("//Bob"), node.user("//Ferdie"));
    let finds = |user: &User, miner, names: &[&str], phrase| {
        let (failed, said) = faults(user, miner);
        assert_eq!(failed, names, "{said}");
        assert_says(&said, &[phrase]);
    };
    ferdie.json(["miner", "update", "0", "--capacity", "1000TB"]);
    finds(&alice, "0", &["disk"], "--capacity");
    let own = ferdie.json(["miner", "update", "0", "--capacity", "10MB"])["endpoint"].take();
    finds(&alice, "0", &[], "holds miner 0's key");

    finds(&alice, "1", &["port"], "--endpoint");
    bob.json(["miner", "update", "1", "--endpoint", &format!("127.0.0.1:{}", free_port())]);
    finds(&alice, "1", &["port"], "--miner-listen");
    bob.json(["miner", "update", "1", "--endpoint", own.as_str().unwrap()]);
    finds(&alice, "1", &["key"], "another key");

    let spare = (units(&json!(ferdie.account("free"))) / 10i128.pow(11) - 5) as f64 / 10.0;
    ferdie.json(["account", "send", &alice.account("address"), &spare.to_string()]);
    finds(&alice, "0", &["stake"], "summons");
    let mut clock = Clock::new();
    clock.advance(30);
    alice.variables = clock.variables();
    finds(&alice, "0", &["stake", "clock"], "behind this machine's");
}

#[test]
fn the_dashboard_and_the_alerts_name_only_metrics_that_a_node_has() {
    let node = Node::dev();
    let files = ["dashboard.json", "alerts.yml"];
    let text = files
        .map(|name| fs::read_to_string(repository().join("deploy").join(name)).unwrap())
        .concat();
    let words = text.split(|it: char| !it.is_ascii_alphanumeric() && it != '_');
    let is_metric =
        |word: &&str| word.starts_with("tacet_miner_") || word.starts_with("substrate_");
    let named = BTreeSet::from_iter(words.filter(is_metric));
    assert!(named.len() > 20);
    // A count of leaning shows from a member's first block on.
    wait_until("it has followed the chain", || node.metrics().contains("leaning_periods{"));
    let served = node.metrics();
    let absent = named.into_iter().filter(|name| !served.contains(&format!("\n{name}{{")));
    assert_eq!(Vec::from_iter(absent), [] as [&str; 0]);
}
