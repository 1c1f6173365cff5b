//! An outage loses nothing, and the loss of a record costs that record alone.

use crate::support::*;
use serde_json::{Value, json};
use std::fs;

fn status(user: &User, miner: u32) -> Value {
    user.json(["miner", "status", &miner.to_string()])
}

fn wealth(user: &User) -> i128 {
    let funds = user.json(["account", "show"]);
    units(&funds["free"]) + units(&funds["held"])
}

fn states(user: &User) -> Vec<Value> {
    user.json(["ls"]).as_array().unwrap().iter().map(|file| file["state"].clone()).collect()
}

#[test]
fn a_solo_miner_that_is_away_for_130_blocks_comes_back_with_every_byte() {
    let mut node = Node::dev();
    let (alice, content) = (node.user("//Alice"), bytes(1, 300_000));
    at_once(["file", "unwanted"], |name| alice.put(name, &content, &["--pool", "0"]));
    node.restart(&["--dev-miner=1"]);
    let (chain, before) = (Chain::at(&node.url()), wealth(&alice));
    let end = chain.best() + 130;

    wait_until("the pool is suspended", || states(&alice) == ["suspended"; 2]);
    assert_says(&alice.warnings(["ls"]), &["pool 0, which is suspended", "can be renewed"]);
    assert_says(&alice.text(["miner", "status", "0"]), &["SUSPENDED", "Start its node"]);
    assert_eq!(alice.json(["pool", "ls"])[0]["state"], "suspended");
    assert_says(
        &alice.fails(["put", "-", "--name", "more", "--pool", "0"]),
        &["pool 0 is suspended"],
    );
    alice.json(["renew", "file", "--keep", "1d"]);
    alice.json(["rm", "unwanted"]);
    chain.finalize(end.saturating_sub(chain.best()));
    assert!(units(&status(&alice, 0)["slashed"]) > 0 && wealth(&alice) > before);
    chain.try_state();

    node.restart(&[]);
    wait_until("it is back", || states(&alice) == ["stored"] && node.records_of(0).len() == 1);
    alice.get("file", &content, &["--via", "pir"]);
    alice.put("more", b"content", &["--pool", "0"]);
}

/// Stores four files, overwrites the third's record at each of `miners`, and then restores it at the first.
fn lose_one_of_four(pool: &str, miners: &[u32]) {
    let node = Node::dev();
    let (alice, content) = (node.user("//Alice"), |number| bytes(number, 20_000));
    let stored = at_once(0..4, |number| {
        alice.put(&format!("{number}"), &content(number), &["--pool", pool])
    });
    node.until_replicated();
    let (paths, before) = (
        Vec::from_iter(miners.iter().map(|&miner| node.record_path(miner, &stored[2]))),
        wealth(&alice),
    );
    let backup = fs::read(&paths[0]).unwrap();
    paths.iter().for_each(|path| fs::write(path, bytes(9, backup.len())).unwrap());

    let is_declared = |&miner: &u32| status(&alice, miner)["lost_records"] == 1;
    wait_until("it is declared lost", || states(&alice)[2] == "lost");
    assert_eq!(states(&alice), ["stored", "stored", "lost", "stored"]);
    assert_says(&alice.warnings(["ls"]), &["`2` is lost", "has paid this account"]);
    assert_says(&node.log(), &["has lost record", "restore it from a backup"]);
    assert_says(
        &node.metrics(),
        &[&format!("records_lost{{miner=\"{}\",chain=\"dev\"}} 1", miners[0])],
    );
    assert!(wealth(&alice) > before);
    assert_says(&alice.fails(["put", "-", "--name", "2"]), &["has lost part", "--name"]);

    let passed = status(&alice, miners[0])["passed"].as_u64().unwrap();
    wait_until("it passes again", || {
        status(&alice, miners[0])["passed"].as_u64() > Some(passed + 1)
    });
    at_once([0, 1, 3], |number| {
        alice.get(&format!("{number}"), &content(number), &["--via", "pir"])
    });
    let report = with_none_late(0, || alice.get("0", &content(0), &["--via", "shelf"]));
    assert_eq!(json!([report["liars"], report["silent"]]), json!([[], []]));
    assert_says(&alice.get_fails("2", &["--via", "shelf"]), &["`tacet ls` shows"]);
    Chain::at(&node.url()).try_state();

    fs::write(&paths[0], backup).unwrap();
    wait_until("it is found", || !miners.iter().any(is_declared));
    assert_eq!(states(&alice), ["stored"; 4]);
    alice.get("2", &content(2), &[]);
}

#[test]
fn one_overwritten_record_of_a_solo_pool_costs_that_record_and_no_other() {
    lose_one_of_four("0", &[0]);
}

#[test]
fn one_record_that_every_member_has_lost_costs_that_record_and_no_other() {
    lose_one_of_four("1", &[1, 2, 3, 4]);
}

#[test]
fn a_member_that_is_replaced_erases_nothing_until_its_operator_says_so() {
    let mut node = Node::dev();
    let (alice, bob, content) = (node.user("//Alice"), node.user("//Bob"), bytes(1, 5000));
    alice.put("file", &content, &["--pool", "1"]);
    wait_until("every member has it", || node.records_of(4).len() == 1);

    // Miner 0 leaves its empty pool, and the others give it miner 4's seat.
    let newcomer = node.user("//Ferdie");
    newcomer.json(["pool", "leave", "--miner", "0"]);
    at_once([("//Bob", "1"), ("//Charlie", "2"), ("//Dave", "3")], |(operator, member)| {
        node.user(operator).json(["pool", "admit", "0", "--miner", member, "--replace", "4"])
    });
    newcomer.json(["pool", "join", "1", "--miner", "0"]);
    wait_until("the seat has passed", || {
        bob.json(["pool", "ls"])
            .as_array()
            .unwrap()
            .iter()
            .any(|pool| pool["members"] == json!([1, 2, 3, 0]))
    });
    let report = with_none_late(0, || alice.get("file", &content, &["--via", "pir"]));
    assert_eq!(report["silent"], json!([]));

    // Not even a pool of its own, whose index lists nothing, makes it erase the old one's records.
    node.user("//Eve").json(["pool", "create", "--miner", "4"]);
    wait_until("it says so", || node.log().contains("keeps its 1 records"));
    alice.put("other", b"content", &["--pool", "2"]);
    alice.json(["rm", "other"]);
    wait_until("the deleted record is erased", || node.records_of(4).len() == 1);
    assert_eq!(node.records_of(4)[0].file_name(), node.records_of(0)[0].file_name());

    fs::remove_file(node.miner_dir(4).join("kept")).unwrap();
    node.restart(&[]);
    wait_until("it erases them", || node.records_of(4).is_empty());
}
