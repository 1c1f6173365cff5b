//! Audits, money and repair, as miners and owners meet them.

use crate::support::*;
use serde_json::{Value, json};

fn status(user: &User, miner: u32) -> Value {
    user.json(["miner", "status", &miner.to_string()])
}

fn tokens(amount: &Value) -> f64 {
    amount.as_str().unwrap().parse().unwrap()
}

#[test]
fn a_solo_miner_is_paid_and_measured_while_it_proves_its_records() {
    let node = Node::with(&["--dev-miner=0"]).announced();
    let alice = node.user("//Alice");
    let content = bytes(1, 3 * MIB);
    alice.put("file", &content, &["--pool", "0"]);
    wait_until("the miner has passed twice", || status(&alice, 0)["passed"].as_u64() >= Some(2));
    let honest = status(&alice, 0);
    assert!(tokens(&honest["earned"]) > 0.0 && tokens(&honest["bond"]) > 100.0);
    assert!(honest["confidence"].as_f64() > Some(0.5) && honest["score"].as_f64() > Some(0.0));
    assert_eq!(honest["missed"], 0);
    assert!(alice.json(["ls"])[0]["proved"].is_u64());
    alice.get("file", &content, &["--via", "pir"]);
    wait_until("the scan is counted", || {
        node.metrics().contains("tacet_miner_scans_total{miner=\"0\",chain=\"dev\"} 1")
    });
    assert!(
        honest["held_bytes"].as_u64() >= Some(3 << 20) && tokens(&honest["expected_monthly"]) > 0.0
    );
    let metrics = node.metrics();
    let metric = |name: &str| {
        let line =
            metrics.lines().find(|line| line.starts_with(&format!("tacet_miner_{name}_tokens")));
        line.unwrap().rsplit(' ').next().unwrap().parse::<f64>().unwrap()
    };
    for name in ["stake", "bond", "expected_monthly", "slashed"] {
        assert!((metric(name) - tokens(&honest[name])).abs() < 1e-9, "{name}");
    }
    assert!(metric("earned") >= tokens(&honest["earned"]));
    let names = ["audits_passed", "query_queue_bytes", "disk_free_bytes", "records_lacking"];
    assert_says(&metrics, &names);
}

#[test]
fn a_newcomer_on_a_node_that_is_no_validator_takes_a_suspended_members_seat() {
    // Miner 4 is never hosted, so it misses every audit.
    let node = Node::with(&["--dev-miner=1", "--dev-miner=2", "--dev-miner=3"]).announced();
    let (alice, ferdie) = (node.user("//Alice"), node.user("//Ferdie"));
    let content = bytes(1, 300_000);
    alice.put("file", &content, &[]);
    let dir = ferdie.path("miner");
    let dir = dir.to_str().unwrap();
    ferdie.json(["miner", "register", "--dir", dir, "--capacity", "1GB", "--no-pool"]);
    let read = || alice.get("file", &content, &["--via", "pir"]);

    wait_until("miner 4 is suspended", || {
        assert_eq!(read()["liars"], json!([]));
        status(&alice, 4)["suspended_since"].is_u64()
    });
    // The newcomer's node starts last, so that its probation cannot end before it has been seen.
    Chain::at(&node.url()).put_off_suspensions();
    assert_says(&ferdie.warnings(["pool", "join", "1", "--miner", "5"]), &["on probation"]);
    assert_eq!(status(&ferdie, 5)["on_probation"], true);
    let _follower = node.follower(&["--miner", dir]);
    let newcomer = wait_for("the newcomer has passed an audit", || {
        assert_eq!(read()["liars"], json!([]));
        Some(status(&ferdie, 5)).filter(|status| status["passed"] != 0)
    });
    assert!(tokens(&newcomer["earned"]) < 1.0 && tokens(&newcomer["unvested"]) > 9.0);
    assert!(tokens(&status(&ferdie, 4)["slashed"]) > 10.0);
    assert_eq!(alice.json(["pool", "ls"])[1]["members"], json!([1, 2, 3, 5]));
    let report = with_none_late(0, read);
    assert_eq!(
        (&report["silent"], &report["received_bytes"]),
        (&json!([]), &json!(4 * 4 * 65_536))
    );
    assert!((1..=3).all(|miner| status(&alice, miner)["slashed"] == "0"));
}

#[test]
fn a_signed_wrong_answer_to_a_probe_is_punished() {
    let node = Node::dev();
    let alice = node.user("//Alice");
    alice.put("file", &bytes(1, 5000), &[]);
    node.until_replicated();
    let probe = || alice.json(["miner", "probe", "2"])["verdict"].take();
    assert_eq!(probe(), "agrees");
    assert_says(&alice.fails(["miner", "probe", "0"]), &["no replicated pool"]);

    let liar = MinerProxy::before(&node.url(), 2);
    liar.behave(Tamper::Signature);
    assert_says(&alice.fails(["miner", "probe", "2"]), &["miner 2  its reply is wrong"]);
    liar.behave(Tamper::Replies(|answer| answer[0] ^= 1));
    assert_eq!((probe(), &status(&alice, 2)["slashed"]), (json!("upheld"), &json!("0")));
    assert_eq!(probe(), "upheld");
    assert!(tokens(&status(&alice, 2)["slashed"]) >= 5.0);
    assert!(alice.account("held").parse::<f64>().unwrap() < 1.0, "the bond is back");
}

#[test]
fn a_file_costs_what_was_quoted_and_lives_for_its_term() {
    let node = Node::dev();
    let alice = node.user("//Alice");
    let content = bytes(1, MIB);
    let quote = alice.put("kept", &content, &["--dry-run"]);
    assert_eq!((alice.json(["ls"]), alice.account("held")), (json!([]), "0".into()));
    let kept = alice.put("kept", &content, &[]);
    assert_eq!((&kept["cost"], &kept["stored_bytes"]), (&quote["cost"], &quote["stored_bytes"]));
    // Seventeen chunks on four seats for a year and the grace, at the development chain's price.
    assert!((tokens(&kept["rent"]) - 17.0 * 4.0 * 31_536_020.0 * 25e-12).abs() < 1e-9);

    let brief = ["--keep", "10s", "--pool", "0"];
    alice.put("brief", b"content", &brief);
    // The next file's grace outlasts the test, however long its commands take.
    Chain::at(&node.url()).set_term_grace(3600);
    alice.put("renewed", b"content", &brief);
    wait_until("the expired record is erased", || node.records_of(0).len() == 1);
    wait_until("the term is over", || alice.json(["ls"])[2]["state"] == "grace");
    alice.get("renewed", b"content", &[]);
    let warnings = alice.warnings(["ls"]);
    assert_says(&warnings, &["`renewed` has expired, and is deleted in", "tacet renew"]);
    assert_eq!(warnings.lines().count(), 1);
    alice.json(["renew", "renewed", "--keep", "1d"]);
    assert_says(&alice.warnings(["ls"]), &["`renewed` expires in", "tacet renew"]);
    let renewal = alice.json(["renew", "renewed", "--keep", "60d"]);
    assert!(renewal["expires"].as_u64() > Some(61 * 86_400));
    assert_eq!(alice.warnings(["ls"]), "");

    let mut files = alice.json(["ls"]);
    let states = [0, 1, 2].map(|at: usize| files[at]["state"].take());
    assert_eq!(states, ["expired", "stored", "stored"]);
    assert_says(&alice.get_fails("brief", &[]), &["its term ran out"]);
    assert_says(&alice.fails(["renew", "brief"]), &["is gone"]);
    alice.get("renewed", b"content", &[]);

    // A miner whose stake only just covers its present records can take no more.
    let (operator, bond) = (node.user("//Ferdie"), status(&alice, 0)["bond"].take());
    assert_says(&operator.fails(["miner", "stake", "0", "100"]), &["stake is below"]);
    operator.json(["miner", "stake", "0", bond.as_str().unwrap()]);
    assert_says(&alice.fails(["put", "-", "--name", "more", "--pool", "0"]), &["too little stake"]);

    at_once(["brief", "renewed", "kept"], |name| alice.json(["rm", name]));
    assert_eq!(alice.account("held"), "0");
}

#[test]
fn a_response_that_is_dropped_from_the_pool_is_sent_again_in_time() {
    let node = Node::with(&["--dev-miner=0"]).announced();
    let (chain, alice) = (Chain::at(&node.url()), node.user("//Alice"));
    alice.put("file", b"content", &["--pool", "0"]);
    let standing = || chain.view(tacet_core::api::standing(tacet_core::MinerId(0)));

    // From here on, this miner's responses are the only transactions.
    let passed = wait_for("a response has been dropped", || {
        let passed = standing().passed;
        let pending = chain.rpc("author_pendingExtrinsics", &[]).unwrap().get(0)?.clone();
        let removed = chain.rpc("author_removeExtrinsic", &[json!([{ "extrinsic": pending }])]);
        removed.unwrap().get(0).map(|_| passed)
    });
    wait_until("it passes all the same", || standing().passed > passed);
    assert_eq!(standing().missed, 0);
}
