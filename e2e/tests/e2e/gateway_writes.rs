//! No acknowledged write is lost: not to another gateway, a put, or a crash.

use crate::support::*;
use parking_lot::Mutex;
use std::{
    collections::BTreeSet,
    fs,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    thread,
};

#[test]
fn two_gateways_and_a_put_lose_nobodys_write() {
    let node = Node::quiet();
    let users = [(); 3].map(|()| node.user("//Alice"));
    let gateways = [0, 1].map(|at| Gateway::start(&users[at], &[]));
    at_once(&gateways, |gateway| gateway.put("shared", b""));
    gateways[0].put("shared/early", b"through S3");
    let putter = &users[2];
    putter.json(["get", "shared"]);
    write(putter.path("shared/by-put"), "by put");

    let claims = thread::scope(|scope| {
        let put = scope.spawn(|| putter.warnings(["put", "shared"]));
        let claims = at_once(0..8, |writer| {
            let [own, other] = [writer, writer + 1].map(|it| &gateways[it % 2]);
            let claim = own.send("PUT", "shared/lock", &["--header", "if-none-match: *"], b"mine");
            for round in 0..2 {
                let key = format!("shared/{writer}/{round}");
                own.put(&key, key.as_bytes());
                assert_eq!(other.get(&key), key.as_bytes());
            }
            claim.status
        });
        put.join().unwrap();
        claims
    });
    assert_eq!(
        (
            claims.iter().filter(|&&it| it == 200).count(),
            claims.iter().filter(|&&it| it == 412).count()
        ),
        (1, 7)
    );
    assert_eq!(gateways[1].keys("shared").len(), 16 + 3);
    assert_eq!(gateways[0].get("shared/by-put"), b"by put");
    let head = gateways[0].send("HEAD", "shared/early", &["--head"], b"").text();
    assert_says(&head, &["content-type: application/x-www-form-urlencoded"]);

    assert_says(
        &putter.warnings(["put", "shared"]),
        &["17 of the objects", "such as 0/0", "only S3 deletes"],
    );
    assert_eq!(putter.json(["put", "shared"])["unchanged"], true);
    write(putter.path("shared/0"), "a file in the place of a folder");
    assert_says(&putter.fails(["put", "shared"]), &["no room for 0/0", "through S3"]);
    fs::remove_file(putter.path("shared/0")).unwrap();
    fs::remove_file(putter.path("shared/by-put")).unwrap();
    write(putter.path("shared/early"), "edited");
    putter.json(["put", "shared"]);
    assert_eq!(
        (gateways[0].keys("shared").len(), gateways[0].get("shared/early")),
        (16 + 2, b"edited".into())
    );
    let etag = |gateway: &Gateway| {
        elements(&String::from_utf8(gateway.get("shared?prefix=early")).unwrap(), "ETag").concat()
    };
    assert!(etag(&gateways[0]).contains("-1"), "it has the MD5 of its old bytes");
    gateways[1].put("shared/early", b"through S3 again");
    assert_says(&putter.fails(["put", "shared"]), &["early is older", "touch"]);
}

/// What object `number` has. Every seventh takes several records.
fn content(number: u64) -> Vec<u8> {
    bytes(number, if number % 7 == 6 { 9 * MIB } else { 5000 })
}

#[test]
fn a_killed_gateway_or_node_loses_no_acknowledged_object_and_shows_no_half_one() {
    let mut node = Node::quiet();
    let alice = node.user("//Alice");
    let (next, acknowledged) = (AtomicU64::new(0), Mutex::new(BTreeSet::new()));
    // Writes until `crash` has been done, which is once some writes have been acknowledged and others not.
    let under_load = |gateway: &Gateway, crash: &mut dyn FnMut()| {
        let (is_over, before) = (AtomicBool::new(false), acknowledged.lock().len());
        let write = || {
            while !is_over.load(Relaxed) {
                let number = next.fetch_add(1, Relaxed);
                match gateway.send("PUT", &format!("load/{number}"), &[], &content(number)).status {
                    200 => _ = acknowledged.lock().insert(number),
                    _ => return,
                }
            }
        };
        thread::scope(|scope| {
            (0..6).for_each(|_| _ = scope.spawn(write));
            wait_until("some are acknowledged", || acknowledged.lock().len() >= before + 6);
            // The next version is then somewhere between being made and being proved.
            thread::sleep(std::time::Duration::from_millis(next.load(Relaxed) * 97 % 900));
            crash();
            is_over.store(true, Relaxed);
        });
    };
    let mut gateway = Gateway::start(&alice, &["--pool", "0"]);
    gateway.put("load", b"");
    for _ in 0..2 {
        let pid = gateway.process.0.id();
        under_load(&gateway, &mut || signal(pid, rustix::process::Signal::KILL));
        gateway = Gateway::start(&alice, &[]);
    }
    under_load(&gateway, &mut || {
        node.restart(&[]);
        node.until_seated(0);
    });
    gateway.put("load/1000000", &content(1_000_000));

    let fresh = node.user("//Alice");
    let witness = Gateway::start(&fresh, &[]);
    let listed =
        BTreeSet::from_iter(witness.keys("load").iter().map(|key| key.parse::<u64>().unwrap()));
    assert!(listed.is_superset(&acknowledged.lock()));
    for number in listed {
        assert!(witness.get(&format!("load/{number}")) == content(number), "{number}");
    }
}
