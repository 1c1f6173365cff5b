//! The JavaScript package, packed and installed in an empty folder.

use crate::support::*;
use codec::Decode;
use data_encoding::BASE64;
use serde_json::{Value, json};
use std::{collections::HashSet, fs};
use tacet_core::{Hash, MinerId, api};
use tacet_envelope::HEAD_LEN;
use tacet_keys::Identity;
use tacet_wire::{Call, Reading, Shape};

#[test]
fn the_package_reads_what_the_command_stores() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let (owner, large) = (alice.account("address"), bytes(1, 9 * MIB));
    let texts = [300, 310, 320].map(|count| lines(2, count).join("\n"));
    fs::create_dir_all(alice.path("site/css")).unwrap();
    fs::write(alice.path("site/css/é.css"), "p {}").unwrap();
    at_once(["0", "1"], |pool| {
        alice.put(&format!("large-{pool}"), &large, &["--pool", pool, "--public"]);
        for text in &texts {
            alice.put(&format!("notes-{pool}"), text.as_bytes(), &["--pool", pool, "-m", "größe"]);
        }
        alice.json(["put", "site", "--name", &format!("site-{pool}"), "--pool", pool, "--public"]);
    });

    let golden = repository().join("client/formats/delta/src/tests/golden");
    let zips = ["base.zip", "new.zip"].map(|name| fs::read(golden.join(name)).unwrap());
    let stored = zips.each_ref().map(|zip| alice.put("zip", zip, &["--public"]));
    assert!(stored[1]["stored_bytes"].as_u64().unwrap() < zips[1].len() as u64 / 4);

    let mut package = Package::connect(&node.url());
    package.get(&format!("{owner}/zip"), &zips[1], json!({}));
    for (pool, scheme) in [("0", "rlwe"), ("1", "shamir")] {
        let [all, second] =
            ["", "@2"].map(|at| alice.text(["share", &format!("notes-{pool}{at}")]));
        let all = all.trim();
        for (via, how) in [("pir", scheme), ("shelf", "shelf")] {
            let report = with_none_late(0, || {
                package.get(&format!("{owner}/large-{pool}"), &large, json!({ "via": via }))
            });
            assert_eq!(
                json!([report["via"], report["liars"], report["silent"]]),
                json!([how, [], []])
            );
            assert_eq!(package.get(all, texts[2].as_bytes(), json!({ "via": via }))["version"], 3);
        }
        package.get(&format!("{all}@1"), texts[0].as_bytes(), json!({}));
        package.get(&second, texts[1].as_bytes(), json!({}));
        assert_says(
            &package.fails(json!(["get", format!("{}@3", second.trim())])),
            &["notFound", "does not open"],
        );
        let versions = package.ask(json!(["versions", all]));
        assert_eq!(json!([versions[2]["version"], versions[0]["message"]]), json!([1, "größe"]));
        let entries = package.ask(json!(["get", format!("{owner}/site-{pool}")]))["entries"].take();
        assert!(
            entries.as_array().unwrap().contains(&json!(["css/é.css", "file", "p {}"])),
            "{entries}"
        );
    }

    assert_says(&package.fails(json!(["get", format!("{owner}/notes-0")])), &["notFound"]);
    assert_says(&package.fails(json!(["get", "tacet:abc"])), &["badArgument", "cut short"]);
    assert_says(&package.fails(json!(["getAborted", format!("{owner}/large-1")])), &["stopped"]);
    let defined = package.ask(json!(["defined", node.url(), owner]));
    assert_eq!(
        defined,
        json!({ "lacking": ["tacet_unsubscribeEvents"], "fits": true, "files": 7 })
    );

    fs::File::create(alice.path("zeros")).unwrap().set_len((512 << 20) + 1).unwrap();
    alice.json(["put", "zeros"]);
    let zeros = alice.text(["share", "zeros"]);
    for request in [json!(["get", zeros.trim()]), json!(["putMebibytes", 513, "//Alice"])] {
        assert_says(&package.fails(request), &["tooLarge", "512 MiB"]);
    }

    let closed = node.follower(&["--no-relay"]);
    let large_one = json!(["get", format!("{owner}/large-1")]);
    // The package refuses a node that is still catching up.
    let (head, behind) = (Chain::at(&node.url()).finalized(), Chain::at(&closed.url()));
    wait_until("it has caught up", || {
        behind.finalized() >= head
            && behind.rpc("system_health", &[]).unwrap()["isSyncing"] == false
    });
    package.ask(json!(["connect", closed.url()]));
    wait_until("it has synced", || package.fails(large_one.clone()).contains("does not relay"));
}

#[test]
fn the_command_reads_what_the_package_stores() {
    let node = Node::dev();
    let (bob, stranger) = (node.user("//Bob"), User::new(&node.url(), Some("//Nobody")));
    let mut package = Package::connect(&node.url());
    package.ask(json!(["subscribe", bob.account("address")]));

    let (large, options) = (bytes(1, 8 * MIB + 70_000), json!({ "suri": "//Bob", "keepDays": 40 }));
    let mut put = |name: &str, content: &[u8], options: &Value| {
        package.ask(package.putting(name, content, options.clone()))
    };
    let first = put("a <b>\n", &large, &options);
    assert_eq!(put("a <b>\n", &large, &options)["unchanged"], true);
    let second = put("a <b>\n", b"", &options);
    assert_eq!(json!([first["pool"], second["version"]]), json!([1, 2]));
    stranger.get(first["target"].as_str().unwrap(), &large, &["--via", "pir"]);
    stranger.get(first["fid"].as_str().unwrap(), &large, &[]);
    bob.get("a <b>\n", b"", &[]);

    // The tags that the package makes must pass audits, and miners must accept an Ed25519 account.
    bob.json(["account", "send", "5GoNkf6WdbxCFnPdAnYYQyCjAKPJgLNxXwPjwTh6DGg6gN3E", "100"]);
    let solo =
        put("solo", &bytes(2, 100_000), &json!({ "suri": "//Bob", "type": "ed25519", "pool": 0 }));
    stranger.get(solo["target"].as_str().unwrap(), &bytes(2, 100_000), &[]);
    wait_until("the pool has proved it", || bob.json(["ls"])[0]["proved"].is_u64());
    assert_eq!(bob.json(["miner", "status", "1"])["missed"], 0);

    let heard = package.ask(json!(["heard"]));
    let expected = [
        "ordered", "ordered", "created", "added", "stored", "stored", "ordered", "added", "stored",
    ];
    assert_eq!(heard, json!(expected));
    let names = Vec::from_iter((0..10).map(|number| format!("at once {number}")));
    package.ask(json!(["putAtOnce", names, "//Bob"]));
    assert_eq!(bob.json(["ls"]).as_array().unwrap().len(), 11);

    let nonce =
        || Chain::at(&node.url()).rpc("system_accountNextIndex", &[json!(bob.account("address"))]);
    let before = nonce().unwrap().as_u64().unwrap();
    package.ask(json!(["disown"]));
    package.ask(package.putting("disowned", b"x", options.clone()));
    assert_eq!(nonce(), Ok(json!(before + 1)));
    let twice = package.ask(json!(["putAtOnce", ["twice", "twice"], "//Bob"]));
    assert_eq!(json!([twice[0]["version"], twice[1]["version"]]), json!([1, 1]));
    assert_ne!(twice[0]["unchanged"], twice[1]["unchanged"]);

    assert_says(
        &package.fails(package.putting("x", b"x", json!({ "suri": "//Nobody" }))),
        &["noFunds"],
    );
    assert_says(&package.fails(package.putting("", b"x", options)), &["badArgument"]);
    assert_says(
        &package.fails(json!(["connect", "ws://127.0.0.1:1"])),
        &["badNode", "cannot reach"],
    );
}

#[test]
fn the_package_makes_the_checks_that_the_command_makes() {
    let node = Node::with_solo_pools("3");
    let (bob, mut package) = (node.user("//Bob"), Package::connect(&node.url()));
    write(bob.path("books/first"), "It was a dark night.");
    let create = ["collection", "create", "books", "--groups", "2", "--name"];
    at_once([&["open", "--public"][..], &["closed"]], |rest| bob.json([&create, rest].concat()));
    bob.put("brief", b"old", &["--public", "--keep", "5s"]);

    let as_bob = json!({ "suri": "//Bob" });
    let refusal = package.fails(package.putting("collection/open", b"junk", as_bob.clone()));
    assert_says(&refusal, &["badArgument", "is a collection's manifest", "Choose another name"]);
    assert!(!refusal.contains("--") && !refusal.contains("tacet "), "{refusal}");
    // The package cannot read a private name, so here it makes a namesake, in the pool that is searched first.
    package.ask(package.putting(
        "collection/closed",
        b"junk",
        json!({ "suri": "//Bob", "pool": 1 }),
    ));
    for name in ["open", "closed"] {
        assert_eq!(
            bob.text(["collection", "get", name, "first", "-o", "-"]),
            "It was a dark night."
        );
    }

    let dear = json!({ "suri": "//Poor", "keepDays": 3000 });
    let poor = node.user("//Poor");
    node.user("//Alice").json(["account", "send", &poor.account("address"), "0.05"]);
    assert_says(&package.fails(package.putting("dear", &bytes(1, MIB), dear)), &["noFunds"]);
    assert_eq!(poor.account("free"), "0.04");

    wait_until("it is gone", || !bob.run(["get", "brief", "-o", "-"], b"").status.success());
    assert_eq!(package.ask(package.putting("brief", b"new", as_bob))["version"], 1);
    bob.get("brief", b"new", &[]);
}

/// What a node was sent, less what is random or the node's own: ids, the block, and encrypted bytes.
/// Miners are asked all at once, so the lines of the relay are sorted.
fn transcript(messages: &[String]) -> Vec<String> {
    let mut lines = NodeProxy::without_timing(messages);
    let relayed = lines.iter().position(|line| line.starts_with("tacet_relay")).unwrap();
    lines[relayed..].sort();
    lines
}

fn open(miner: u32, envelope: &[u8]) -> Option<Vec<u8>> {
    let (head, frames) = envelope.split_first_chunk::<HEAD_LEN>()?;
    let identity = Identity::development(MinerId(miner));
    let (mut opener, _) = tacet_envelope::accept(identity.seed(), head, &[0; 32]).ok()?;
    let mut message = Vec::new();
    opener.push(frames, &mut message).and_then(|()| opener.finish(&mut message)).ok()?;
    Some(message)
}

#[test]
fn neither_the_node_nor_a_miner_can_tell_what_the_package_reads() {
    let node = Node::quiet();
    let files: Vec<_> =
        (0..).zip([20_000, 1, 60_000]).map(|(seed, len)| bytes(seed, len)).collect();
    let targets = at_once(["0", "1"], |pool| {
        let alice = node.user("//Alice");
        let stored = at_once(files.iter().enumerate(), |(at, content)| {
            alice.put(
                &format!("{pool}-{at}"),
                content,
                &["--pool", pool, "--public"][..2 + at.min(1)],
            )
        });
        let link = alice.text(["share", &format!("{pool}-0")]).trim().to_owned();
        [
            link,
            stored[1]["fid"].as_str().unwrap().into(),
            format!("{}/{pool}-2", alice.account("address")),
        ]
    });
    node.until_replicated();
    let miners = at_once(0..5, |miner| MinerProxy::before(&node.url(), miner));
    let rpc = NodeProxy::before(&node.url());
    let mut package = Package::connect(&rpc.url);

    let (mut envelopes, mut reads) = (Vec::new(), 0);
    for (pool, via) in [(0, "pir"), (0, "shelf"), (1, "pir")] {
        let read = |(target, content): (&String, &Vec<u8>)| {
            package.ask(json!(["connect", rpc.url]));
            rpc.take();
            [(); 2].map(|()| {
                package.get(target, content, json!({ "via": via, "pool": pool }));
                reads += 1;
                let mut lines = transcript(&rpc.take());
                for (miner, proxy) in (0..).zip(&miners) {
                    for Exchange { head, body } in proxy.take() {
                        lines.push(format!("miner {miner}: {head} and {} bytes", body.len()));
                        envelopes.push((miner, body));
                    }
                }
                lines
            })
        };
        let all: Vec<_> = targets[pool].iter().zip(&files).map(read).collect();
        assert!(all.iter().all(|lines| *lines == all[0]), "{all:#?}");
        let asks_for_index = all[0].each_ref().map(|lines| lines.concat().contains("shelf_index"));
        assert_eq!(asks_for_index, [true, false]);
    }

    // The node carried just these bytes, and each opens for its own miner alone.
    assert_eq!(envelopes.len(), reads + 3 * 6);
    assert_eq!(
        envelopes.iter().map(|(_, envelope)| &envelope[..HEAD_LEN]).collect::<HashSet<_>>().len(),
        envelopes.len()
    );
    for (miner, envelope) in &envelopes {
        assert_eq!(
            Vec::from_iter((0..5).filter(|&other| open(other, envelope).is_some())),
            [*miner]
        );
    }

    // The node cannot read a miner's answer either: the relayed reply shares no bytes with it.
    let (chain, (miner, envelope)) = (Chain::at(&node.url()), envelopes.pop().unwrap());
    let message = open(miner, &envelope).unwrap();
    let mut share = &message[..];
    assert!(matches!(Call::decode(&mut share).unwrap(), Call::Pages));
    let (_, _, root) = <(Shape, u8, Hash)>::decode(&mut &share[..]).unwrap();
    assert!(!envelope.windows(8).any(|window| window == &root[..8]));
    let direct = chain.view(api::miner(MinerId(miner))).unwrap();
    let ask = async {
        dial(&direct)
            .await?
            .read(Reading::Pages, share.to_vec().into(), PATIENCE)
            .await?
            .rest(60_000)
            .await
    };
    let answer = ASYNC.block_on(ask).unwrap();
    let id = chain.rpc("tacet_relayOpen", &[json!(miner), json!(envelope.len())]).unwrap();
    chain.rpc("tacet_relaySend", &[id.clone(), json!(BASE64.encode(&envelope))]).unwrap();
    let page = chain.rpc("tacet_relayReceive", &[id]).unwrap();
    let encrypted = BASE64.decode(page["data"].as_str().unwrap().as_bytes()).unwrap();
    let plain: HashSet<_> = answer.windows(8).collect();
    assert!(
        encrypted.len() > answer.len()
            && !encrypted.windows(8).any(|window| plain.contains(window))
    );

    // A reply that is changed on its way does not open, and the read goes on without it.
    miners[2].behave(Tamper::Envelopes);
    let report = package.get(&targets[1][2], &files[2], json!({ "via": "pir" }));
    assert_eq!(json!([report["liars"], report["silent"]]), json!([[], [2]]));
    assert_eq!(package.get(&targets[1][2], &files[2], json!({ "via": "rlwe" }))["via"], "rlwe");
}
