//! Collections: made from a folder, read in part and whole, watched, lied about, lost and repaired.

use crate::support::*;
use codec::DecodeAll;
use serde_json::{Value, json};
use std::{collections::HashSet, fs, os::unix::fs::PermissionsExt, path::Path};
use tacet_wire::RowsRequest;

/// Forty short files, and one of each awkward kind.
fn library(folder: &Path) {
    for seed in 0..40 {
        write(folder.join(format!("shelf {}/{seed}.txt", seed % 3)), lines(seed, 50).join("\n"));
    }
    write(folder.join("empty"), b"");
    write(folder.join("größe <b>/-n"), bytes(1, 9000));
    write(folder.join("run.sh"), b"#!/bin/sh\n");
    fs::set_permissions(folder.join("run.sh"), fs::Permissions::from_mode(0o755)).unwrap();
    fs::create_dir(folder.join("nothing")).unwrap();
    std::os::unix::fs::symlink("run.sh", folder.join("link")).unwrap();
}

fn create(owner: &User, options: &[&str]) -> Value {
    owner.json([&["collection", "create", "books", "--name", "lib"], options].concat())
}

/// The miners of each group. An extra solo pool's miner has its number plus three.
fn miners_of(plan: &Value) -> Vec<Vec<u32>> {
    let groups: Vec<Vec<u32>> = serde_json::from_value(plan["groups"].clone()).unwrap();
    let miner = |&pool: &u32| if pool == 0 { 0 } else { pool + 3 };
    groups.iter().map(|pools| pools.iter().map(miner).collect()).collect()
}

/// A collection of its owner's folder `books`.
#[derive(Clone, Copy)]
struct Collection<'a> {
    owner: &'a User,
    /// The name or link by which the reader asks for it.
    target: &'a str,
}

/// Reads a path, checks it against the owner's folder, and returns the report.
#[track_caller]
fn read(reader: &User, collection: Collection, path: &str, options: &[&str]) -> Value {
    let Collection { owner, target } = collection;
    let folder = tempfile::tempdir().unwrap();
    let (original, copy) = (owner.path("books").join(path), folder.path().join("copy"));
    let command = ["collection", "get", target, path, "-o", copy.to_str().unwrap()];
    let report = reader.json([&command[..], options].concat());
    if original.is_dir() {
        assert_eq!(snapshot(&copy), snapshot(&original));
    } else {
        assert!(fs::read(copy).unwrap() == fs::read(original).unwrap(), "{path} came back changed");
    }
    report
}

#[track_caller]
fn read_fails(reader: &User, path: &str, options: &[&str]) -> String {
    let message =
        reader.fails([&["collection", "get", "lib", path, "-o", "out"], options].concat());
    assert!(!reader.path("out").exists());
    message
}

fn healths(status: &Value) -> Vec<&str> {
    status["members"].as_array().unwrap().iter().map(|it| it["health"].as_str().unwrap()).collect()
}

#[test]
fn every_file_of_a_folder_comes_back_and_no_miner_holds_one() {
    let node = Node::with_solo_pools("6");
    let (alice, stranger) = (node.user("//Alice"), node.user("//Nobody"));
    library(&alice.path("books"));
    let dry_run = alice.text(["collection", "create", "books", "--dry-run"]);
    assert_says(&dry_run, &["43 files", "would cost", "1 colluding operator", "any 2 miners"]);
    let long = "n".repeat(1013);
    for (options, cause) in [
        (&["--colluding", "3"][..], "takes 8 solo pools"),
        (&["--groups", "1"], "more --groups"),
        (&["--groups", "17"], "at most 16"),
        (&["--group-size", "17"], "2 to 16 members"),
        (&["--blocks", "31"], "at least 16"),
        (&["--blocks", "5000"], "at most 4096 blocks"),
        (&["--name", &long], "at most 1012 bytes"),
    ] {
        assert_says(&alice.fails([&["collection", "create", "books"], options].concat()), &[cause]);
    }
    assert_eq!(alice.json(["collection", "ls"]), json!([]));

    // A creation that is killed after storing its manifest resumes, and pays only for the rest.
    let mut command = alice.command(["collection", "create", "books", "--name", "lib"]);
    let first = Process::logging_to(&mut command, &alice.path("log"));
    wait_until("the manifest is stored", || alice.json(["collection", "ls"]) != json!([]));
    drop(first);
    let groups = miners_of(&create(&alice, &[]));
    assert_eq!((groups.len(), groups.concat().iter().collect::<HashSet<_>>().len()), (3, 6));
    assert_eq!(create(&alice, &[])["cost"], "0");

    let own = Collection { owner: &alice, target: "lib" };
    let listed = alice.json(["collection", "ls", "lib"]);
    let files = listed.as_array().unwrap().iter().filter(|entry| entry["size"].is_u64());
    let paths = Vec::from_iter(files.map(|entry| entry["path"].as_str().unwrap()));
    assert_eq!((paths.len(), listed.as_array().unwrap().len()), (43, 45));
    let held = groups.concat().into_iter().flat_map(|miner| node.records_of(miner));
    let held = Vec::from_iter(held.flat_map(|record| fs::read(record).unwrap()));
    assert!(held.len() > 200_000 && !held.windows(6).any(|text| text == b"row 1:"));
    at_once(paths.chunks(11), |paths| {
        paths.iter().for_each(|path| assert_eq!(read(&alice, own, path, &[])["via"], "xor"));
    });
    assert_eq!(read(&alice, own, "", &[])["whole"], true);
    read(&alice, own, "./shelf 1/", &[]);
    let [plain, two, three] =
        ["0", "1", "2"].map(|n| read(&alice, own, "run.sh", &["--colluding", n]));
    let received = |report: &Value| report["received_bytes"].as_u64().unwrap();
    assert_eq!([received(&two), received(&three)], [2 * received(&plain), 3 * received(&plain)]);
    assert!(plain["hidden_among"] == 1 && two["hidden_among"].as_u64() > Some(10));
    assert_says(&read_fails(&alice, "run.sh", &["--colluding", "3"]), &["takes 4 whole groups"]);
    assert_says(&read_fails(&alice, "absent", &[]), &["absent"]);

    assert_says(&read_fails(&stranger, "run.sh", &[]), &["no collection is known"]);
    let link = alice.json(["share", "collection/lib"]);
    read(&stranger, Collection { target: link["link"].as_str().unwrap(), ..own }, "run.sh", &[]);

    write(alice.path("books/empty"), b"no longer");
    assert_says(
        &alice.fails(["collection", "create", "books", "--name", "lib"]),
        &["other content"],
    );
    assert_says(&alice.fails(["put", "books", "--name", "collection/lib"]), &["no versions"]);
    assert_says(&alice.fails(["fork", "collection/lib", "copy"]), &["manifest"]);
    let tokens = |paid: Value| paid["rent"].as_str().unwrap().parse::<f64>().unwrap();
    let year = tokens(alice.json(["collection", "create", "books", "--dry-run"]));
    assert!((tokens(alice.json(["renew", "collection/lib"])) / year - 1.0).abs() < 0.01);

    alice.json(["collection", "rm", "lib"]);
    assert_eq!(alice.json(["ls"]), json!([]));
    let is_erased = || groups.concat().iter().all(|&miner| node.records_of(miner).is_empty());
    wait_until("the rows are erased", is_erased);
}

#[test]
fn no_member_can_tell_files_apart_even_by_lying() {
    let node = Node::with_solo_pools("7");
    let alice = node.user("//Alice");
    // Each short file is one block, and the long ones are three and four.
    let lens = [1000; 57].into_iter().chain([3000, 4000]);
    for (seed, len) in (0..).zip(lens) {
        write(alice.path(format!("books/{seed:02}")), bytes(seed, len));
    }
    let plan = create(&alice, &["--public", "--blocks", "64"]);
    let (groups, target) = (miners_of(&plan), format!("{}/lib", plan["owner"].as_str().unwrap()));
    let [own, public] = ["lib", &target].map(|target| Collection { owner: &alice, target });
    let proxies = at_once(groups.concat(), |miner| MinerProxy::before(&node.url(), miner));

    let mut queries = vec![Vec::new(); proxies.len()];
    let mut watch = |path: &str| {
        let report = read(&node.user("//Nobody"), public, path, &[]);
        let transcript = proxies.iter().zip(&mut queries).map(|(proxy, queries)| {
            let heard = proxy.take().into_iter().map(|Exchange { head, body }| {
                let request = RowsRequest::decode_all(&mut &body[..]).unwrap();
                queries.extend(request.queries.chunks(4).map(<[u8]>::to_vec));
                (head, request.records, request.row_len, request.queries.len())
            });
            Vec::from_iter(heard)
        });
        (Vec::from_iter(transcript), report)
    };
    let asked = |transcript: &[Vec<_>]| Vec::from_iter(transcript.iter().map(Vec::len));
    let (honest, long) = (watch("00"), watch("57"));
    assert_eq!((asked(&honest.0), &honest.1["hidden_among"]), (vec![1, 1, 1, 1, 0, 0], &json!(57)));
    assert!(["00", "01", "31", "56"].iter().all(|path| watch(path) == honest));
    assert_eq!(
        (watch("58").0, &long.1["blocks"], &long.1["hidden_among"]),
        (long.0, &json!(4), &json!(2))
    );

    // One member corrupts the first row in every answer. Readers must react alike whether or not
    // they want that row, or the member would learn which they want.
    proxies[0].behave(Tamper::Rows(|queries| queries[0] ^= 1));
    let lied_to = watch("00");
    assert_eq!((asked(&lied_to.0), &lied_to.1["suspects"]), (vec![2; 6], &json!(groups[0])));
    assert!(["01", "31", "56"].iter().all(|path| watch(path) == lied_to));

    for own in &queries {
        assert_eq!(own.iter().collect::<HashSet<_>>().len(), own.len(), "a share was used twice");
        let (ones, bits) =
            (own.concat().iter().map(|byte| byte.count_ones()).sum::<u32>(), 32 * own.len());
        assert!((f64::from(ones) - bits as f64 / 2.0).abs() < 3.0 * (bits as f64).sqrt());
    }

    assert_says(&read_fails(&alice, "00", &["--colluding", "2"]), &["answered wrongly"]);
    assert_eq!(read(&alice, own, "00", &["--whole"])["liars"], json!([groups[0][0]]));
    assert_eq!(
        healths(&alice.json(["collection", "status", "lib"]))[..3],
        ["suspect", "suspect", "sound"]
    );
    let repaired = alice.json(["collection", "repair", "lib"]);
    let [replaced] = &repaired["replacements"].as_array().unwrap()[..] else {
        panic!("{repaired}")
    };
    assert_eq!((&replaced["from"], &replaced["health"]), (&plan["groups"][0][0], &json!("lying")));
    assert_eq!(read(&alice, own, "00", &["--colluding", "2"])["suspects"], json!([]));
}

#[test]
fn a_collection_outlives_whole_groups_and_is_repaired_without_its_files() {
    let mut node = Node::with_solo_pools("8");
    let alice = node.user("//Alice");
    library(&alice.path("books"));
    // This file takes several blocks, and makes rows long enough to span records.
    write(alice.path("books/long"), bytes(2, 17 * MIB));
    let groups = miners_of(&create(&alice, &[]));
    let own = Collection { owner: &alice, target: "lib" };
    assert_eq!(alice.json(["collection", "repair", "lib"])["replacements"], json!([]));

    let mut host_all_but = |gone: &[u32]| {
        let left =
            (0..13).filter(|miner| !gone.contains(miner)).map(|it| format!("--dev-miner={it}"));
        let args = Vec::from_iter(left.chain(["--extra-solo-pools=8".into()]));
        node.restart(&Vec::from_iter(args.iter().map(String::as_str)));
        wait_for("just those are gone", || {
            let status = alice.run(["--json", "collection", "status", "lib"], b"").stdout;
            let status: Value = serde_json::from_slice(&status).ok()?;
            let sound = healths(&status).into_iter().filter(|&health| health == "sound").count();
            (sound == 6 - gone.len()).then_some(status)
        })
    };
    assert_eq!(host_all_but(&groups[0])["colluding"], 1);
    read(&alice, own, "shelf 1/7.txt", &[]);
    assert_says(&read_fails(&alice, "run.sh", &["--colluding", "2"]), &["no longer possible"]);

    let gone = [&groups[0][..], &groups[1][..1]].concat();
    assert_eq!(host_all_but(&gone)["colluding"], 0);
    assert_says(&read_fails(&alice, "run.sh", &[]), &["no longer possible", "--whole"]);
    read(&alice, own, "run.sh", &["--colluding", "0"]);

    // The repair runs from a new home folder, which has the secret phrase and none of the files.
    let repaired = node.user("//Alice").json(["collection", "repair", "lib"]);
    assert_eq!(repaired["replacements"].as_array().unwrap().len(), 3);
    let status = alice.json(["collection", "status", "lib"]);
    assert_eq!((healths(&status), &status["colluding"]), (vec!["sound"; 6], &json!(2)));
    read(&alice, own, "shelf 2/8.txt", &["--colluding", "2"]);

    // With no pool to spare, one that has lost its rows is sent them again.
    let miner = u32::try_from(status["members"][0]["miner"].as_u64().unwrap()).unwrap();
    node.records_of(miner).iter().for_each(|record| fs::remove_file(record).unwrap());
    let again = &alice.json(["collection", "repair", "lib"])["replacements"][0];
    assert_eq!((&again["health"], &again["to"]), (&json!("lacking"), &again["from"]));
    assert_eq!(read(&alice, own, "", &[])["silent"], json!([]));
}
