//! What a solo miner sees of a gateway's reads, also when it spoils them.

use crate::support::*;

/// All that the miner has seen since the last call, but for the queries themselves.
fn seen(miner: &MinerProxy) -> Vec<String> {
    let line = |it: &Exchange| {
        format!("{} {:?}", it.head, it.pages().map(|(shape, roots, it)| (shape, roots, it.len())))
    };
    miner.take().iter().map(line).collect()
}

#[test]
fn reads_look_alike_and_share_fetches_and_a_spoilt_one_goes_on_and_is_not_repeated() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let small = |number: u64| bytes(number, 40_000 + 1000 * usize::try_from(number).unwrap());
    for number in 0..12 {
        write(alice.path(format!("bucket/{number}")), small(number));
        write(alice.path(format!("bucket/{number}-apart")), bytes(number + 100, 140_000));
    }
    let film = bytes(99, 33_000_000);
    write(alice.path("bucket/film"), &film);
    write(alice.path("bucket/zeros"), [0; 50_000]);
    write(alice.path("bucket/empty"), "");
    alice.json(["put", "bucket", "--pool", "0"]);
    let miner = MinerProxy::before(&node.url(), 0);
    let start = || Gateway::start(&alice, &["--via", "pir"]);

    let gateway = start();
    assert_eq!(gateway.keys("bucket").len(), 27);
    assert_eq!(gateway.send("HEAD", "bucket/film", &["--head"], b"").status, 200);
    assert_eq!(seen(&miner), [""; 0]);
    let alone = |number| {
        assert!(start().get(&format!("bucket/{number}")) == small(number));
        seen(&miner)
    };
    let usual = alone(0);
    assert_eq!((usual.len(), alone(5), alone(11)), (1, usual.clone(), usual.clone()));
    for key in ["bucket/zeros", "bucket/empty"] {
        gateway.get(key);
        assert_eq!(seen(&miner), usual, "{key}");
    }

    let gateway = start();
    let read = |number| gateway.send("GET", &format!("bucket/{number}-apart"), &[], b"");
    at_once(0..12, |number| assert!(read(number).body == bytes(number + 100, 140_000)));
    let [reads, fetches] = ["reads_total", "fetches_total"].map(|it| gateway.metric(it).unwrap());
    assert!(fetches < reads, "{reads} reads took {fetches} fetches");

    miner.take();
    assert!(gateway.get("bucket/film") == film);
    let mut windows = seen(&miner);
    windows.sort();

    let gateway = start();
    miner
        .behave(Tamper::Replies(|reply| reply.iter_mut().skip(100).for_each(|byte| *byte ^= 0x55)));
    for _ in 0..2 {
        for key in ["bucket/3", "bucket/film"] {
            let answer = gateway.send("GET", key, &[], b"");
            assert_eq!(
                (answer.status, elements(&answer.text(), "Code").concat()),
                (424, "Unreadable".into())
            );
        }
    }
    let mut spoilt = Vec::new();
    wait_until("every window has been fetched", || {
        spoilt.extend(seen(&miner));
        spoilt.len() > windows.len()
    });
    assert_eq!(spoilt.remove(0), usual[0]);
    spoilt.sort();
    assert_eq!(spoilt, windows);
    assert_says(&gateway.log(), &["miner 0", "No miner is asked for this again"]);
}
