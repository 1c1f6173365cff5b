//! `tacet audit`: six proofs, against miners that hold the blocks and miners that do not.

use crate::support::*;
use serde_json::{Value, json};
use std::{fs, os::unix::fs::FileExt, path::Path, time::Duration};

const SCHEMES: [&str; 5] = ["s-pdp", "dpdp", "sw-priv", "sw-pub", "bjo"];

fn audit(user: &User, target: &str, scheme: &str, options: &[&str]) -> Value {
    user.json([&["audit", target, "--scheme", scheme], options].concat())
}

/// Runs an audit that must fail, and checks that it still prints its report.
#[track_caller]
fn fails(user: &User, target: &str, scheme: &str, says: &str) {
    let output = user.run(["--json", "audit", target, "--scheme", scheme], b"");
    assert_says(&String::from_utf8_lossy(&output.stderr), &["the audit failed", says]);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &report["passed"]), (Some(1), &json!(false)), "{scheme}");
}

/// The file in which the solo miner keeps a pin, and its bytes.
fn record_of(node: &Node, user: &User, root: &str) -> (std::path::PathBuf, Vec<u8>) {
    let car = user.ok(["get", &format!("ipfs/{root}"), "-o", "-"], b"");
    let is_it = |path: &_| fs::read(path).is_ok_and(|bytes| bytes == car);
    (node.records_of(0).into_iter().find(is_it).unwrap(), car)
}

/// Writes in place, so that the miner sees the change even if it has the file mapped.
fn overwrite(path: &Path, bytes: &[u8]) {
    fs::File::options().write(true).open(path).unwrap().write_all_at(bytes, 0).unwrap();
}

fn pin(user: &User, content: &[u8]) -> String {
    let (root, car) = small_dag(content);
    user.json_with(["ipfs", "import", "-", "--pool", "0"], &car);
    root.to_string()
}

#[test]
fn each_scheme_passes_an_honest_miner_and_fails_one_that_lacks_a_block() {
    let mut node = Node::quiet();
    let (alice, content) = (node.user("//Alice"), bytes(1, 20_000));
    let root = &pin(&alice, &content);
    let stranger = node.user("//Stranger");
    assert_says(&stranger.fails(["audit", root]), &["has not prepared"]);
    at_once(SCHEMES, |scheme| {
        assert_eq!(audit(&alice, root, scheme, &[])["prepared"][0]["inserted"], 28)
    });
    let (path, car) = record_of(&node, &alice, root);

    node.restart(&[]);
    let alice = node.user("//Alice");
    wait_until("the miner is back", || stranger.run(["audit", root], b"").status.success());
    let reports = at_once(SCHEMES, |scheme| audit(&alice, root, scheme, &[]));
    for (scheme, report) in SCHEMES.iter().zip(&reports) {
        assert_eq!(report["prepared"], json!([]), "{scheme}");
        assert!(report["miners"][0]["confidence"].as_f64() >= Some(0.99), "{report}");
    }
    assert!(
        [0, 3].iter().all(|&short| reports[short]["miners"][0]["proof_bytes"].as_u64() < Some(300))
    );
    assert_eq!(audit(&stranger, root, "dpdp", &[])["subjects"], reports[1]["subjects"]);
    assert_says(&stranger.fails(["audit", root, "--scheme", "bjo"]), &["owner's secret"]);

    let (leaves, nodes): (Vec<_>, Vec<_>) =
        extents(&car).into_iter().partition(|(cid, _)| cid.codec() == 0x55);
    let (mut no_leaf, mut no_node, mut swapped) = (car.clone(), car.clone(), car.clone());
    no_leaf[leaves[7].1.clone()].fill(0);
    no_node[nodes[2].1.clone()].fill(0);
    for (to, from) in [(0, 1), (1, 0)] {
        swapped[leaves[to].1.clone()].copy_from_slice(&car[leaves[from].1.clone()]);
    }
    for damaged in [no_leaf, no_node, swapped] {
        overwrite(&path, &damaged);
        at_once(SCHEMES, |scheme| fails(&alice, root, scheme, "its proof is wrong"));
    }
    fs::remove_file(&path).unwrap();
    fails(&alice, root, "sw-pub", "lacks a record");
    fs::write(&path, &car).unwrap();

    let proxy = MinerProxy::before(&node.url(), 0);
    let mut left = reports[4]["sentinels_left"].as_u64();
    for scheme in SCHEMES {
        proxy.behave(Tamper::Honest);
        // The count of used sentinels is on chain, so a new home folder does not reuse any.
        let now = audit(&node.user("//Alice"), root, scheme, &[])["sentinels_left"].as_u64();
        assert!(now.is_none_or(|now| left.replace(now) > Some(now)));
        proxy.behave(Tamper::Replay);
        fails(&alice, root, scheme, "its proof is wrong");
    }

    for (scheme, output) in [("sw-priv", "file"), ("sw-pub", "dag.car"), ("bjo", "file")] {
        proxy.behave(Tamper::EveryTenthProof);
        proxy.take();
        let found = audit(&alice, root, scheme, &["--extract", "-o", output]);
        assert!(
            fs::read(alice.path(output)).unwrap()
                == *if output == "file" { &content } else { &car }
        );
        assert!(found["spoiled"].as_u64() > Some(0), "{found}");
        assert!(proxy.take().iter().all(|asked| asked.head.starts_with("POST /v1/audits")));
    }

    let files = alice.json(["ls"]);
    assert!(files[1].is_null() && files[0]["stored_bytes"].as_u64() > Some(120_000), "{files}");
    alice.json(["rm", files[0]["name"].as_str().unwrap()]);
    wait_until("the kits are erased with the pin", || node.records_of(0).is_empty());
}

#[test]
fn audits_follow_versions_cross_pins_and_add_up() {
    let node = Node::quiet();
    // The parts that share a pool take turns, because each makes its miners misbehave.
    let by_pool: [[fn(&Node); 2]; 2] = [[many_pins, versions], [replicated, matrix]];
    at_once(by_pool, |parts| parts.iter().for_each(|part| part(&node)));
}

fn versions(node: &Node) {
    let (alice, proxy) = (node.user("//Alice"), MinerProxy::before(&node.url(), 0));
    let put = |content: &[u8]| alice.put("secret notes", content, &["--pool", "0"]);
    let changes = || {
        let mut report = audit(&alice, "secret notes", "dpdp", &[]);
        let counts = ["inserted", "modified", "deleted"]
            .map(|op| report["prepared"][0][op].as_u64().unwrap());
        (counts, report["subjects"][0]["basis"].take())
    };
    let first = bytes(1, 300_000);
    put(&first);
    let (prepared, basis) = changes();
    put(&[&first[..], b"more"].concat());
    let (updated, next_basis) = changes();
    assert_eq!((prepared, updated), ([2, 0, 0], [1, 0, 0]));
    assert_ne!(basis, next_basis);
    let both = ["audit", "secret notes@1", "secret notes", "--scheme", "matrix"];
    assert_says(&alice.fails(both), &["one version of"]);

    put(b"a version with no base");
    let ([inserted, modified, deleted], _) = changes();
    assert_eq!((inserted + modified, modified + deleted), (1, 3));
    proxy.behave(Tamper::StaleList);
    fails(&alice, "secret notes", "dpdp", "miner 0");
    proxy.behave(Tamper::LaterProof);
    fails(&alice, "secret notes", "dpdp", "release");
    proxy.behave(Tamper::Honest);
    assert!(!Chain::at(&node.url()).everything().contains(&hex::encode("secret notes")));

    audit(&alice, "secret notes@2", "sw-priv", &["--extract", "-o", "copy"]);
    assert!(fs::read(alice.path("copy")).unwrap() == [&first[..], b"more"].concat());

    proxy.behave(Tamper::Delay(Duration::from_secs(2)));
    let slow = audit(&alice, "secret notes", "dpdp", &["--prompt", "1s"])["miners"][0].take();
    assert!(slow["confidence"] == 1.0 && slow["score"].as_f64() < Some(0.5), "{slow}");
}

fn many_pins(node: &Node) {
    let bob = node.user("//Bob");
    assert_says(&bob.fails(["audit", "--all"]), &["no pins"]);
    let roots = at_once([2, 3], |seed| pin(&bob, &bytes(seed, 4096)));
    for scheme in ["s-pdp", "sw-priv", "sw-pub"] {
        let miners = bob.json(["audit", "--all", "--scheme", scheme])["miners"].take();
        assert_eq!(
            json!([miners[0]["blocks"], miners[0]["rounds"], miners[1]]),
            json!([10, 1, null])
        );
    }
    assert_says(
        &bob.fails(["audit", &roots[0], &roots[1], "--scheme", "dpdp"]),
        &["one file or CID"],
    );
    assert_says(&bob.fails(["audit", &roots[0], "--assurance", "100%"]), &["below 100 %"]);

    let confidence = || {
        audit(&bob, &roots[0], "sw-priv", &["--sample", "1"])["miners"][0]["confidence"].as_f64()
    };
    assert_eq!(
        [confidence(), confidence()].map(|share| format!("{:.2}", share.unwrap())),
        ["0.20", "0.36"]
    );

    let (path, mut car) = record_of(node, &bob, &roots[1]);
    *car.last_mut().unwrap() ^= 1;
    overwrite(&path, &car);
    let verdicts =
        [bob.run(["audit", &roots[0]], b""), bob.run(["audit", &roots[0], &roots[1]], b"")];
    *car.last_mut().unwrap() ^= 1;
    overwrite(&path, &car);
    assert_eq!(verdicts.map(|output| output.status.success()), [true, false]);
}

fn replicated(node: &Node) {
    let charlie = node.user("//Charlie");
    charlie.put("paper", &bytes(4, 9 * MIB), &["--public", "--pool", "1"]);
    node.until_replicated();
    let asked = |report: Value| {
        report["miners"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["miner"].clone())
            .collect::<Value>()
    };
    assert_eq!(asked(audit(&charlie, "paper", "sw-pub", &[])), json!([1, 2, 3, 4]));
    let (stranger, paper) =
        (node.user("//Stranger"), format!("{}/paper", charlie.account("address")));
    assert_eq!(asked(audit(&stranger, &paper, "sw-pub", &["--miner", "3"])), json!([3]));
    assert_says(&stranger.fails(["audit", &paper, "--miner", "0"]), &["holds none"]);
}

fn matrix(node: &Node) {
    let (dave, stranger) = (node.user("//Dave"), node.user("//Stranger"));
    let stored = dave.put("image", &bytes(5, 9 * MIB), &["--pool", "1"]);
    node.until_replicated();
    let (link, held) = (dave.json(["share", "image"])["link"].take(), dave.account("held"));
    let report = audit(&dave, "image", "Matrix", &[]);
    let [kept, proof] = [&report["kept_bytes"], &report["miners"][3]["proof_bytes"]];
    assert!(kept.as_u64() < Some(27_000) && proof.as_u64() < Some(9000), "{report}");
    assert_eq!((&report["miners"][3]["confidence"], dave.account("held")), (&json!(1.0), held));
    audit(&stranger, link.as_str().unwrap(), "matrix", &["--miner", "4"]);

    let proxy = MinerProxy::before(&node.url(), 4);
    assert_eq!(audit(&dave, "image", "matrix", &["--miner", "4"])["miners"][0]["streak"], 2);
    proxy.behave(Tamper::Replay);
    fails(&dave, "image", "matrix", "miner 4: its proof is wrong");
    proxy.behave(Tamper::Honest);

    // The miner may mend the record from its pool before it is asked.
    wait_until("one flipped bit fails it", || {
        damage(&node.record_path(2, &stored));
        let output = dave.run(["audit", "image", "--scheme", "matrix"], b"");
        String::from_utf8_lossy(&output.stderr).contains("miner 2: its proof is wrong")
    });
}
