//! A miner whose disk fills.

use crate::support::*;
use tacet_core::{MinerId, api};

#[test]
fn a_miner_with_a_full_disk_refuses_before_signing_and_goes_on_serving_and_proving() {
    let node = Node::with_small_disk(&["--dev", "--dev-miner=0"]).announced();
    let (chain, alice, content) = (Chain::at(&node.url()), node.user("//Alice"), bytes(1, MIB));
    at_once(["kept", "removed"], |name| alice.put(name, &content, &["--pool", "0"]));
    let (standing, held) = (|| chain.view(api::standing(MinerId(0))), alice.account("held"));

    node.disk().fill();
    let refusal = alice.fails(["put", "-", "--name", "more", "--pool", "0"]);
    assert_says(&refusal, &["0 of its miners signed", "it is full", "another pool"]);
    assert_eq!(node.records_of(0).len(), 2);
    assert!(alice.account("held").parse::<f64>().unwrap() <= held.parse().unwrap());

    alice.get("kept", &content, &["--via", "pir"]);
    alice.json(["rm", "removed"]);
    wait_until("it has erased what was removed", || node.records_of(0).len() == 1);
    node.disk().fill();
    let passed = standing().passed;
    wait_until("it passes an audit", || standing().passed > passed);
    assert_eq!(standing().missed, 0);

    node.disk().free();
    alice.put("more", &content, &["--pool", "0"]);
}

#[test]
fn records_that_are_written_over_during_reads_fail_those_reads_at_worst() {
    let node = Node::quiet_with(&["--miner-memory", "0"]).announced();
    let (alice, content) = (node.user("//Alice"), bytes(1, 24 * MIB));
    at_once(["0", "1"], |pool| alice.put(pool, &content, &["--pool", pool]));
    node.until_replicated();
    let records = [0, 2].map(|miner| node.records_of(miner)).concat();
    let backup = Vec::from_iter(records.iter().map(|path| (path, std::fs::read(path).unwrap())));
    std::thread::scope(|scope| {
        let reads = scope.spawn(|| {
            for _ in 0..3 {
                alice.run(["get", "0", "--via", "pir", "-o", "/dev/null"], b"");
                alice.get("1", &content, &["--via", "pir"]);
            }
        });
        while !reads.is_finished() {
            // As `cp` does, this cuts each file to nothing before it writes.
            backup.iter().for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
    });
    alice.get("0", &content, &["--via", "pir"]);
}
