//! Clients and nodes that are killed in mid-flight.

use crate::support::*;
use serde_json::json;
use std::{io::Write, process::Stdio};

/// Starts a put from a pipe, feeds it `start`, and leaves it waiting for more.
fn begin_put(user: &User, name: &str, start: &[u8]) -> Process {
    let mut command = user.command(["put", "-", "--name", name, "--pool", "0"]);
    let mut put = Process(command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap());
    put.0.stdin.as_mut().unwrap().write_all(start).unwrap();
    put
}

fn wait_for_promises(node: &Node, count: usize) {
    let promises = node.miner_dir(0).join("promises");
    wait_until("the miner has signed for the first records", || files_in(&promises).len() == count);
}

#[test]
fn a_killed_put_resumes_without_sending_or_paying_twice() {
    let mut node = Node::dev();
    let alice = node.user("//Alice");
    let content = bytes(1, 20 * MIB);
    let funds = alice.account("free");

    let mut put = begin_put(&alice, "file", &content[..17 * MIB]);
    wait_for_promises(&node, 2);
    put.kill();
    // What the miner signed for outlasts its own crash too.
    node.restart(&[]);
    assert_eq!((alice.json(["ls"]), alice.account("free")), (json!([]), funds));

    let stored = alice.put("file", &content, &["--pool", "0"]);
    assert_eq!(stored["sent_bytes"], stored["records"][2]["len"]);
    alice.get("file", &content, &[]);

    let nonce =
        || Chain::at(&node.url()).rpc("system_accountNextIndex", &[stored["owner"].clone()]);
    let again = alice.put("file", &content, &["--pool", "0"]);
    assert_eq!((&again["unchanged"], &again["sent_bytes"]), (&json!(true), &json!(0)));
    assert_eq!(
        (&again["records"], &again["cost"], nonce()),
        (&stored["records"], &json!("0"), Ok(json!(1)))
    );
}

#[test]
fn a_put_outlasts_the_restart_of_its_node() {
    let mut node = Node::dev();
    let alice = node.user("//Alice");
    let content = bytes(1, 20 * MIB);
    alice.put("earlier", b"stored before the crash", &[]);

    let mut put = begin_put(&alice, "file", &content[..9 * MIB]);
    wait_for_promises(&node, 1);
    node.kill();
    put.0.stdin.take().unwrap().write_all(&content[9 * MIB..]).unwrap();
    // With no memory for rows in NTT form, the miner transforms them as it scans.
    node.restart(&["--miner-memory", "0"]);

    assert!(wait_for("the put ends", || put.0.try_wait().unwrap()).success());
    alice.get("file", &content, &["--via", "pir"]);
    alice.get("earlier", b"stored before the crash", &["--via", "pir"]);
}
