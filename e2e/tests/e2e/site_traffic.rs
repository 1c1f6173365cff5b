//! What a miner sees of somebody who browses.

use crate::support::*;
use serde_json::json;

/// The requests of a page view that needs no more than the least.
const VIEW_LEN: usize = 4;

/// All that a miner can tell of its next `count` requests.
fn next(miner: &MinerProxy, count: usize) -> Vec<String> {
    let mut heard = Vec::new();
    wait_until("they have come", || {
        heard.extend(miner.take());
        heard.len() >= count
    });
    let line = |it: &Exchange| {
        format!(
            "{} {:?}",
            it.head,
            it.pages().map(|(shape, roots, queries)| (shape, roots, queries.len()))
        )
    };
    heard.iter().map(line).collect()
}

fn publish(alice: &User) -> String {
    for (seed, len) in (0..60).zip((1..).step_by(1000)) {
        write(alice.path(format!("site/{seed}.html")), bytes(seed, len));
    }
    write(alice.path("site/film.mp4"), bytes(100, 8 * MIB));
    alice.json(["put", "site", "--public", "--pool", "0"]);
    format!("{}/site", alice.account("address"))
}

// One miner, as a member of a pool that is late on a busy machine would change the others' requests.
#[test]
fn every_page_view_is_the_same_to_a_miner_even_one_that_brings_a_new_version() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let target = publish(&alice);
    let miner = MinerProxy::before(&node.url(), 0);
    let site = Site::start(&node.user("//Nobody"), &[&target, "--via", "pir"]);
    let mut package = Package::connect(&node.url());
    miner.take();
    let view = |path: &str| {
        let response = site.send(&format!("GET {path}"), &[]);
        (response, next(&miner, VIEW_LEN))
    };
    let (_, usual) = view("/0.html");
    assert_eq!(usual.len(), VIEW_LEN);
    for (path, status) in
        [("/59.html", 200), ("/59.html", 200), ("/31", 200), ("/none", 404), ("/", 200)]
    {
        let (response, seen) = view(path);
        assert_eq!((response.status, &seen), (status, &usual), "{path}");
    }

    miner.behave(Tamper::Replies(|answers| answers.iter_mut().for_each(|byte| *byte ^= 0x55)));
    let (spoilt, seen) = view("/45.html");
    assert_eq!((spoilt.status, &seen), (424, &usual));
    miner.behave(Tamper::Honest);
    assert!(view("/45.html").0.body == bytes(45, 45_001));

    let seek = |start: usize| {
        let range = format!("range: bytes={start}-{}", start + 999);
        assert!(site.send("GET /film.mp4", &[&range]).body == bytes(100, 8 * MIB)[start..][..1000]);
        next(&miner, 1)
    };
    assert_eq!(seek(0), seek(8 * MIB - 1000));

    write(alice.path("site/0.html"), "new");
    alice.json(["put", "site", "--public"]);
    miner.take();
    let seen =
        wait_for("it is followed", || Some(view("/0.html")).filter(|it| it.0.body == b"new")).1;
    assert_eq!(seen, view("/20.html").1);

    package.ask(json!(["site", target, { "via": "pir" }]));
    miner.take();
    let mut relayed = |path: &str| {
        let status = package.ask(json!(["respond", path, { "destination": "document" }]))[0].take();
        (status, next(&miner, VIEW_LEN))
    };
    let (found, missing) = (relayed("/40.html"), relayed("/none"));
    assert_eq!((found.0, missing.0, found.1), (json!(200), json!(404), missing.1));
}

#[test]
fn a_steady_reader_asks_alike_whether_or_not_anybody_clicks() {
    let node = Node::quiet();
    let target = publish(&node.user("//Alice"));
    let miner = MinerProxy::before(&node.url(), 0);
    let site = Site::start(&node.user("//Nobody"), &[&target, "--steady=2", "--via", "pir"]);
    miner.take();
    let mut seen = next(&miner, 3);
    assert!(site.get("/50.html") == bytes(50, 50_001));
    let part = site.send("GET /film.mp4", &["range: bytes=3000000-3199999"]);
    assert!(part.body == bytes(100, 8 * MIB)[3_000_000..3_200_000]);
    seen.extend(next(&miner, 3));
    seen.dedup();
    assert_eq!(seen.len(), 1, "{seen:#?}");
}
