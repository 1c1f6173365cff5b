//! What a miner offers, and what comes of it when it does not serve.

use crate::support::*;
use serde_json::{Value, json};
use tacet_core::{MinerId, PoolId, api, profile::Introduction};
use tacet_keys::Identity;

fn status(user: &User, miner: &str) -> Value {
    user.json(["miner", "status", miner])
}

#[test]
fn a_miner_limits_its_terms_closes_its_pool_and_gives_notice_and_owners_are_told() {
    let node = Node::quiet();
    let (alice, ferdie, content) = (node.user("//Alice"), node.user("//Ferdie"), bytes(1, 100_000));
    let put = |options: &[&'static str]| [&["put", "other"], options].concat();
    alice.put("file", &content, &["--pool", "0", "--keep", "10d"]);
    write(alice.path("other"), "more");
    // A grace is three days on this chain, so a notice takes 270.
    assert_says(
        &ferdie.fails(["miner", "update", "0", "--longest-term", "269d"]),
        &["as long as a notice"],
    );
    ferdie.json(["miner", "update", "0", "--longest-term", "300d"]);
    let cut = ["pool 0 takes terms of 300 days at most"];
    assert_says(&alice.fails(put(&["--pool", "0", "--keep", "301d"])), &cut);
    assert_says(&alice.warnings(put(&["--replicas", "1"])), &cut);
    alice.put("long", &content, &["--pool", "1", "--keep", "2y"]);
    assert_says(&alice.warnings(["move", "long", "--pool", "0"]), &cut);
    ["other", "long"].iter().for_each(|name| drop(alice.json(["rm", name])));

    ferdie.json(["miner", "update", "0", "--capacity", "0"]);
    assert_says(&alice.fails(put(&["--pool", "0", "--keep", "1d"])), &["pool 0"]);
    assert_says(&alice.warnings(["renew", "--all"]), &cut);
    let expires = alice.json(["ls"])[0]["expires"].as_u64().unwrap();
    assert_eq!(expires / u64::from(QUIET_BLOCKS_A_DAY), 300);

    assert_says(&ferdie.fails(["pool", "leave", "--miner", "0"]), &["--notice"]);
    let ends = ferdie.json(["pool", "leave", "--miner", "0", "--notice"])["leaves_at"].take();
    assert!(ends.is_u64() && alice.json(["ls"])[0]["move_by"] == ends);
    for command in [&["ls"][..], &["renew", "--all", "--within", "1d"]] {
        assert_says(&alice.warnings(command), &["`file` is in pool 0", "tacet move"]);
    }
    alice.json(["move", "file", "--pool", "1"]);
    assert_eq!(alice.warnings(["ls"]).find("tacet move"), None);
    alice.get("file", &content, &[]);
    Chain::at(&node.url()).try_state();
}

#[test]
fn a_miner_that_passes_its_audits_and_ignores_readers_gets_no_new_files_and_keeps_its_stake() {
    let node = Node::dev();
    let alice = node.user("//Alice");
    Chain::at(&node.url()).put_off_suspensions();
    alice.put("file", &bytes(1, 100_000), &["--pool", "0"]);
    let proxy = MinerProxy::before(&node.url(), 0);
    alice.get("file", &bytes(1, 100_000), &["--via", "pir"]);
    let looks = |read: &Exchange| Some((read.head.clone(), read.pages()?.0, read.body.len()));
    let ordinary = proxy.take().iter().find_map(looks).unwrap();
    proxy.behave(Tamper::Replies(Vec::clear));

    let deaf = wait_for("three verifiers have reported it", || {
        Some(status(&alice, "0")).filter(|it| it["read_score"].as_f64() < Some(0.5))
    });
    assert_eq!(proxy.take().iter().find_map(looks), Some(ordinary));
    assert!(deaf["slashed"] == "0" && deaf["passed"] != 0 && units(&deaf["earned"]) > 0);
    assert_says(&alice.text(["miner", "status", "0"]), &["keeps new files away"]);
    write(alice.path("other"), "more");
    assert_says(&alice.fails(["put", "other", "--replicas", "1"]), &["pool"]);
}

#[test]
fn a_member_that_fetches_only_what_it_is_audited_on_is_reported() {
    // Miner 4 is not hosted, so the test can act with its key.
    let node = Node::with(&["--dev-miner=1", "--dev-miner=2", "--dev-miner=3"]).announced();
    let (chain, alice, pool) = (Chain::at(&node.url()), node.user("//Alice"), PoolId(1));
    alice.put("file", &bytes(1, 1000), &["--pool", "1"]);
    let (shelf, state) = chain.view(api::shelves(pool)).remove(0);
    let (index, leaf) = chain.view(api::shelf_index(pool, shelf)).remove(0);
    let (mate, said) = (
        chain.view(api::miner(MinerId(1))).unwrap(),
        Introduction { from: MinerId(4), to: MinerId(1) },
    );
    let member = Some((said, Identity::development(said.from).sign(&said, &chain.genesis())));
    wait_until("it is reported", || {
        // A refusal counts against it too.
        let _ = ASYNC.block_on(async {
            dial(&mate).await?.tagged_record(&state.root(), index, leaf.len, member).await
        });
        status(&alice, "4")["leans_on"] == json!([1])
    });
    assert_says(&node.metrics(), &["tacet_miner_leaning_periods{member=\"4\",miner=\"1\""]);
    assert_says(&alice.text(["miner", "status", "4"]), &["relies on their copies"]);
    assert!(["1", "2", "3"].iter().all(|miner| status(&alice, miner)["leans_on"] == json!([])));
}
