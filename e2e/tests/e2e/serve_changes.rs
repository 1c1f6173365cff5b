//! Folders, conditions and keyed changes in the API of `tacet serve`.

use crate::support::*;
use serde_json::json;
use std::{
    fs,
    os::unix::fs::{PermissionsExt, symlink},
};

fn tar(user: &User, arguments: &str) -> Vec<u8> {
    user.shell(&format!("tar -cf - {arguments}")).stdout
}

#[test]
fn a_folder_comes_as_an_archive_and_takes_more_files_in_every_format() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let (server, site) = (Server::start(&alice, &[]), alice.path("site"));
    write(site.join("big.bin"), bytes(1, MIB));
    write(site.join("a/b.txt"), "old");
    write(site.join("a/.tacetignore"), "\u{feff}*.log\r\n!kept.log\r\n");
    ["a/c/x.log", "a/kept.log", "top.log"].iter().for_each(|path| write(site.join(path), ""));
    fs::set_permissions(site.join("a/b.txt"), fs::Permissions::from_mode(0o600)).unwrap();
    fs::create_dir(site.join("empty")).unwrap();
    symlink("a/b.txt", site.join("link")).unwrap();
    write(alice.path("more/a/b.txt"), "new");
    write(alice.path("more/empty/c"), "added");
    let (whole, more) = (tar(&alice, "-C site ."), tar(&alice, "-C more a/b.txt empty/c"));
    fs::remove_file(site.join("a/c/x.log")).unwrap();
    let first = snapshot(&site);
    assert!(alice.shell("cp -r more/* site").status.success());

    at_once(
        [("private", ""), ("stream", "public"), ("frames", "public&format=2")],
        |(name, options)| {
            let stored = server.json(&format!("PUT /v1/files/{name}?tar&{options}"), &whole);
            let quote = server.json(&format!("PATCH /v1/files/{name}?dry_run&{options}"), &more);
            let added = server.json(&format!("PATCH /v1/files/{name}?{options}"), &more);
            assert_eq!(
                json!([stored["version"], quote["version"], added["version"]]),
                json!([1, 2, 2])
            );
            assert!(added["stored_bytes"].as_u64() < Some(5000), "{added}");
            for (version, expected) in [(1, &first), (2, &snapshot(&site))] {
                let copy = format!("{name}@{version}");
                alice.json(["get", &copy, "-o", &copy]);
                assert_eq!(&snapshot(&alice.path(copy)), expected);
            }
            let listed = server.json(&format!("GET /v1/entries/{name}"), b"");
            assert_eq!(
                listed["entries"][1],
                json!({ "path": "a/b.txt", "encoded": "a/b.txt", "kind": "file", "size": 3 })
            );
        },
    );
    let mode = alice.path("private@2/a/b.txt").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);

    let foreseen = server.json("GET /v1/crowds/private?path=big.bin", b"");
    let read = server.send("GET /v1/files/private?path=big.bin", &[], b"");
    assert_eq!(foreseen["crowd"]["files"].to_string(), read.headers["tacet-crowd-files"]);
    assert!(foreseen["bytes"].as_u64() > Some(MIB as u64));

    write(alice.path("chain/keystore/key"), format!("\"0x{}\"", "12".repeat(32)));
    write(alice.path("chain/paritydb/full/metadata"), "");
    let chain = server.json("PUT /v1/files/chain?tar&public", &tar(&alice, "-C chain ."));
    assert_says(&chain["warnings"].to_string(), &["keystore"]);
    assert!(!server.json("GET /v1/entries/chain", b"").to_string().contains("keystore"));

    write(alice.path("bad/a"), "a file");
    write(alice.path("bad/copy.txt"), alice.text(["account", "new", "--home", "other"]));
    write(alice.path("bad/.git/config"), "");
    let published = server.json("PUT /v1/files/bad?tar&public", &tar(&alice, "-C bad ."));
    assert_says(&published["warnings"].to_string(), &["copy.txt", ".git"]);
    assert_eq!(server.json("GET /v1/entries/bad", b"")["entries"].as_array().unwrap().len(), 1);
    write(alice.path("logs/a/new.log"), "");
    let excluded =
        server.send("PATCH /v1/files/stream?public", &[], &tar(&alice, "-C logs a/new.log"));
    assert_says(&excluded.json().to_string(), &[".tacetignore excludes", "a/new.log"]);
    assert!(alice.shell("truncate -s 1M disk && echo end >>disk").status.success());
    for (body, says) in [
        (tar(&alice, "--format=posix -S disk"), "is sparse"),
        ([&more[..], &more].concat(), "more follows"),
        (tar(&alice, "-C bad a"), "both a file and a folder"),
        (tar(&alice, "-P bad/../bad/a"), "no path within"),
        (whole[..MIB / 2].to_vec(), "cut short"),
        (Vec::new(), "cut short"),
        (bytes(1, 5000), "cannot be stored"),
    ] {
        let refused = server.send("PATCH /v1/files/private", &[], &body);
        assert_eq!(refused.status, 400, "{says}");
        assert_says(&refused.json().to_string(), &[says]);
    }
}

#[test]
fn an_accounts_first_folders_cost_their_quotes_when_they_come_together() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let server = Server::start(&alice, &[]);
    write(alice.path("site/a"), "a");
    let site = tar(&alice, "-C site .");
    let quote = server.json("PUT /v1/files/0?tar&dry_run", &site)["cost"].take();
    let limit = quote.as_str().unwrap().parse::<f64>().unwrap() * 1.01;
    at_once(0..4, |at| server.json(&format!("PUT /v1/files/{at}?tar&max_cost={limit:.9}"), &site));
}

#[test]
fn a_change_with_a_key_is_made_once_and_one_with_a_condition_only_if_that_holds() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let server = Server::start(&alice, &[]);
    let keyed = ["idempotency-key: one", "tacet-label: Gr%C3%B6%C3%9Fe", "prefer: respond-async"];
    assert_eq!(server.send("PUT /v1/files/a?if_version=0", &keyed, b"first").status, 202);
    let stored = server.send("PUT /v1/files/a?if_version=0", &keyed[..1], b"first");
    assert_eq!((stored.status, &stored.json()["size"]), (201, &json!(5)));
    let job = server.json("GET /v1/work", b"")[0].take();
    assert_eq!(
        json!([job["label"], job["state"], job["cost"]]),
        json!(["Größe", "done", stored.json()["cost"]])
    );
    server.refuses("PUT /v1/files/a?if_version=0", &keyed, 400, "another request");
    server.refuses("DELETE /v1/files/a", &keyed, 400, "another request");
    server.json("DELETE /v1/work/one", b"");
    assert_eq!(server.json("GET /v1/work", b""), json!([]));

    let expires = || server.json("GET /v1/files", b"")[0]["expires"].take();
    let renewal = format!("POST /v1/renewals/a?keep=1d&if_expires={}", expires());
    let replies = at_once(0..3, |_| server.send(&renewal, &["idempotency-key: two"], b"").json());
    assert!(replies.iter().all(|reply| *reply == replies[0] && reply["expires"] == expires()));
    for line in [
        &renewal,
        "PUT /v1/files/a?if_version=0",
        "PUT /v1/files/b?if_version=1",
        "DELETE /v1/files/a?if_version=2",
    ] {
        server.refuses(line, &[], 412, "has changed");
    }
    alice.get("a", b"first", &[]);
    server.json("DELETE /v1/files/a?if_version=1", b"");
}
