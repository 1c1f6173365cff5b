//! The price that is shown is the price that is paid, and nobody pays more than they have agreed to.

use crate::support::*;
use serde_json::{Value, json};

/// The most that a cost differs from its quote. A term may be counted from some blocks later, and the
/// names of a collection's rows have random numbers in them.
const DRIFT: i128 = 100_000_000;

const TOKEN: i128 = 1_000_000_000_000;

/// What a user can spend, and that with all that is on hold.
fn funds(user: &User) -> [i128; 2] {
    let funds = user.json(["account", "show"]);
    [units(&funds["free"]), units(&funds["free"]) + units(&funds["held"])]
}

/// Runs a command as a dry run, over its limit and then for real. Returns its report, and by how much
/// more the free tokens fell than it says.
#[track_caller]
fn spend(user: &User, line: &str) -> (Value, i128) {
    let with = |more: &str| Vec::from_iter(format!("{line}{more}").split(' ').map(String::from));
    let (before, quote) = (funds(user), user.json(with(" --dry-run")));
    let limit = |more: i128| {
        let max = units(&quote["cost"]) + more;
        with(&format!(" --max-cost {}.{:012}", max / TOKEN, max % TOKEN))
    };
    assert_says(&user.fails(limit(-DRIFT)), &["the most allowed", "--max-cost"]);
    assert_eq!(funds(user), before, "{line}");

    let (paid, after) = (user.json(limit(DRIFT)), funds(user));
    for part in ["cost", "rent", "deposit", "fee"] {
        assert!((units(&quote[part]) - units(&paid[part])).abs() < DRIFT, "{line}: {quote} {paid}");
    }
    if !line.starts_with("account send") {
        assert_eq!(before[1] - after[1], units(&paid["fee"]), "{line}");
    }
    let excess = before[0] - after[0] - units(&paid["cost"]);
    (paid, excess)
}

#[test]
fn every_command_that_spends_takes_what_it_has_quoted() {
    let node = Node::with_solo_pools("3");
    let send = format!("account send {} 1", node.user("//Ferdie").account("address"));
    // Each account has commands that give nothing back, and then those that do.
    let scripts: [(_, &[&str], &[&str]); 5] = [
        (
            "//Alice",
            &["put site/a", "put big --name a", "renew a --keep 30d", "fork a b"],
            &["prune a --keep-last 1", "rm b"],
        ),
        (
            "//Bob",
            &["put site --public --pool 0", "put site --public --keep 2y"],
            &["move site --pool 1"],
        ),
        (
            "//Charlie",
            &["ipfs add site", "audit --all --scheme sw-priv", "import-git git --name git"],
            &[],
        ),
        (
            "//Dave",
            &[
                "collection create site --name c --groups 2",
                "put site/a --public",
                "put other --name a --public",
                // This reuses the first version's record, which the longer term renews too.
                "put site/a --public --keep 2y",
            ],
            &["collection rm c"],
        ),
        (
            "//Eve",
            &[
                "miner register --dir m --capacity 1GB --no-pool",
                "miner stake 8 500",
                "pool create --miner 8",
                &send,
            ],
            &[],
        ),
    ];
    at_once(scripts, |(secret, taking, refunding)| {
        let user = node.user(secret);
        write(user.path("site/a"), "hello");
        write(user.path("other"), "other");
        write(user.path("big"), bytes(1, 9 * MIB));
        commit_many(&user.path("git"), 3);
        taking.iter().for_each(|line| assert_eq!(spend(&user, line).1, 0, "{line}"));
        refunding.iter().for_each(|line| assert!(spend(&user, line).1 < 0, "{line}"));
    });
}

#[test]
fn a_price_far_above_the_last_is_paid_only_when_it_is_allowed() {
    let node = Node::quiet();
    let (alice, mut package) = (node.user("//Alice"), Package::connect(&node.url()));
    let server = Server::start(&alice, &[]);
    let options = |more: Value| merged(json!({ "suri": "//Alice", "pool": 0 }), more);
    let putting =
        |package: &Package, content: &[u8], more| package.putting("file", content, options(more));

    let mut quoting = putting(&package, b"first", json!({}));
    quoting[0] = "quote".into();
    let (before, quote) = (funds(&alice)[0], package.ask(quoting));
    let stored = package.ask(putting(&package, b"first", json!({})));
    assert_eq!((&stored["cost"], &stored["fee"]), (&quote["cost"], &quote["fee"]));
    assert_eq!(json!((before - funds(&alice)[0]).to_string()), stored["cost"]);

    alice.put("movable", b"content", &["--pool", "1"]);
    node.user("//Ferdie").json(["miner", "update", "0", "--price", "100"]);
    write(alice.path("file"), "second");
    let before = funds(&alice);
    for line in [
        "renew file --keep 1d",
        "put file --public",
        "audit file --scheme sw-priv",
        "move movable --pool 0",
    ] {
        assert_says(&alice.fails(line.split(' ')), &["would rise steeply", "--max-cost"]);
    }
    assert_says(
        &node.user("//Bob").fails(["fork", stored["target"].as_str().unwrap(), "b"]),
        &["would rise steeply"],
    );
    server.refuses("POST /v1/renewals/file?keep=1d", &[], 402, "would rise steeply");
    server.refuses("POST /v1/renewals/file?keep=1d&max_cost=0.01", &[], 402, "the most allowed");
    assert_says(&package.fails(putting(&package, b"second", json!({}))), &["tooDear", "maxCost"]);
    assert_says(
        &package.fails(putting(&package, b"second", json!({ "maxCost": "9" }))),
        &["tooDear", "most allowed"],
    );
    assert!(units(&server.json("DELETE /v1/files/file?dry_run", b"")["fee"]) > 0);
    server.refuses("DELETE /v1/files/file?dry_run&dry_run=false", &[], 400, "more than once");
    assert_eq!(funds(&alice), before);

    // All that is left of the year is priced anew, and the report says so.
    let (renewal, excess) = spend(&alice, "renew file --keep 1d");
    assert!(excess == 0 && units(&renewal["rent"]) > 50_000_000_000, "{renewal} {excess}");
    alice.json(["put", "file", "--public"]);
}

fn merged(mut first: Value, second: Value) -> Value {
    first.as_object_mut().unwrap().extend(second.as_object().unwrap().clone());
    first
}

#[test]
fn what_cannot_be_afforded_takes_nothing_and_says_how_much_it_needs() {
    let node = Node::quiet();
    let poor = node.user("//Poor");
    node.user("//Alice").json(["account", "send", &poor.account("address"), "0.03"]);
    write(poor.path("file"), "hello");
    for (line, needs) in
        [("put file", "deposit 0.0"), ("miner register --dir m --capacity 1GB", "deposit 1")]
    {
        assert_says(&poor.fails(line.split(' ')), &["too few tokens", "It needs", needs]);
    }
    Server::start(&poor, &[]).refuses("PUT /v1/files/file", &[], 402, "It needs 0.0");
    let nobody = node.user("//Nobody").account("address");
    assert_says(&poor.fails(["account", "send", &nobody, "0.000001"]), &["at least 0.01 TCT"]);
    poor.json(["account", "send", &poor.account("address"), "0.000001", "--dry-run"]);
    assert_eq!(poor.account("free"), "0.02");
    assert!(!poor.path("m").exists() && (0..5).all(|miner| node.records_of(miner).is_empty()));
}

#[test]
fn a_longer_keep_lengthens_a_term_though_the_content_is_the_same() {
    let node = Node::with_solo_pools("3");
    let lines =
        ["put c/a", "ipfs add c", "import-git git --name git", "collection create c --groups 2"];
    at_once(
        ["//Alice", "//Bob", "//Charlie", "//Dave"].into_iter().zip(lines),
        |(secret, line)| {
            let user = node.user(secret);
            write(user.path("c/a"), "hello");
            commit_many(&user.path("git"), 1);
            let days = ["30d", "60d", "10d"].map(|keep| {
                let paid = user.json(line.split(' ').chain(["--keep", keep]));
                (user.json(["ls"])[0]["expires"].as_u64().unwrap() / 86_400, paid["cost"] == "0")
            });
            assert_eq!(days, [(30, false), (60, false), (60, true)], "{line}");
        },
    );

    // A new version lengthens the kit too, so the same put again finds nothing to renew.
    let alice = node.user("//Alice");
    alice.json(["audit", "a", "--scheme", "sw-priv"]);
    alice.put("a", b"changed", &["--keep", "90d"]);
    assert_eq!(alice.put("a", b"changed", &["--keep", "90d"])["cost"], "0");

    let bob = node.user("//Bob");
    let (server, name) =
        (Server::start(&bob, &["--keep", "90d"]), bob.json(["ls"])[0]["name"].take());
    let pin = json!({ "cid": name.as_str().unwrap().trim_start_matches("ipfs/") }).to_string();
    let bearer = format!("authorization: Bearer {}", server.token);
    http(&server.url, "POST /pins", &[&bearer], pin.as_bytes());
    wait_until("the pin is kept for longer", || {
        bob.json(["ls"])[0]["expires"].as_u64().unwrap() / 86_400 == 90
    });

    let mut package = Package::connect(&node.url());
    for days in [30, 60] {
        package.ask(package.putting("a", b"hello", json!({ "suri": "//Eve", "keepDays": days })));
        assert_eq!(node.user("//Eve").json(["ls"])[0]["expires"].as_u64().unwrap() / 86_400, days);
    }
}
