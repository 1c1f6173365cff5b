//! Every file and version has a spelling that means only it, and a name that fails says why.

use crate::support::*;
use serde_json::json;
use std::os::unix::fs::symlink;

#[test]
fn an_id_means_one_file_and_twins_are_pointed_out() {
    let node = Node::quiet();
    let (alice, mut package) = (node.user("//Alice"), Package::connect(&node.url()));
    alice.put("a", b"first", &[]);
    at_once([("a", "second"), ("a@1", "impostor")], |(name, content)| {
        alice.put(name, content.as_bytes(), &[])
    });
    let published = package.ask(package.putting("a", b"public", json!({ "suri": "//Alice" })));
    let files = alice.json(["ls"]);
    let id = |name: &str, public: bool| {
        let found = files
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["name"] == name && it["public"] == public);
        found.unwrap()["id"].as_str().unwrap()
    };
    let (private, public) = (id("a", false), id("a", true));
    assert_eq!(published["id"], public);

    let both = format!("{private} is private, and {public} is public");
    assert_says(&alice.warnings(["ls"]), &[&both, &format!("version 1 of `a` is {private}@1")]);
    assert_says(
        &alice.warnings(["get", "a@1", "-o", "-"]),
        &[&format!("The other is {private}@1")],
    );
    assert_says(&alice.warnings(["get", "a", "-o", "-"]), &[&format!("The other is {public}")]);
    assert_says(&alice.fails(["rm", "a"]), &[&both]);
    assert_says(&alice.warnings(["renew", "a", "--dry-run"]), &[&format!("The other is {public}")]);
    write(alice.path("next"), "next");
    assert_says(&alice.fails(["put", "next", "--name", "a", "--public"]), &["is private", public]);
    assert_says(&alice.warnings(["put", "next", "--name", "a", "--dry-run"]), &[public]);
    assert_says(&alice.warnings(["rm", "a@1", "--dry-run"]), &[&format!("{private}@1")]);
    assert_says(&alice.warnings(["log", "a@1"]), &["two meanings"]);
    let fork = ["fork", "a@1", "b", "--keep", "2y", "--dry-run"];
    assert_says(&alice.warnings(fork), &["two meanings", "shares its records"]);

    // A file that is named as another's id does not take its place.
    package.ask(package.putting(private, b"usurper", json!({ "suri": "//Alice" })));
    let server = Server::start(&alice, &[]);
    for (target, content) in [
        (&format!("{private}@1")[..], "first"),
        (private, "second"),
        (public, "public"),
        (id("a@1", false), "impostor"),
    ] {
        alice.get(target, content.as_bytes(), &[]);
        assert_eq!(
            server.send(&format!("GET /v1/files/{target}"), &[], b"").body,
            content.as_bytes()
        );
    }
    assert_eq!(server.send("GET /v1/files/a", &[], b"").headers["tacet-twin"], public);
    package.get(public, b"public", json!({}));
    assert_eq!(alice.put(public, b"next", &["--public"])["version"], 2);
    server.json(&format!("DELETE /v1/files/{public}"), b"");
    assert_eq!(alice.warnings(["get", "a", "-o", "-"]).matches("two meanings").count(), 0);
    alice.get("a", b"second", &[]);
}

#[test]
fn a_name_that_fails_gets_its_true_cause() {
    let node = Node::with_solo_pools("3");
    let (alice, stranger) = (node.user("//Alice"), node.user("//Nobody"));
    write(alice.path("lib/a"), "content");
    let lines = [
        "collection create lib --public --groups 2",
        "put lib/a --name home",
        "put lib/a --name brief --keep 5s",
    ];
    at_once(lines, |line| alice.json(line.split(' ')));

    let public = format!("{}/lib", alice.account("address"));
    for said in
        [stranger.get_fails(&public, &[]), alice.get_fails("lib", &[]), alice.fails(["rm", "lib"])]
    {
        assert_says(&said, &["`lib` is a collection", "tacet collection get"]);
    }
    assert_says(&alice.fails(["collection", "get", "lib", ".", "-o", "-"]), &["is a folder"]);
    assert_says(&alice.fails(["rm", "home@1"]), &["one version of `home`", "tacet prune"]);
    wait_until("it has been deleted", || {
        !alice.run(["get", "brief", "-o", "-"], b"").status.success()
    });
    assert_says(&alice.get_fails("brief", &[]), &["its term ran out", "tacet put"]);
    let phrase = subxt_signer::DEV_PHRASE.replace("drive", "driev");
    assert_says(&node.user(&phrase).fails(["ls"]), &["word 2"]);
}

#[test]
fn what_is_likely_a_mistake_gets_a_warning() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    write(alice.path("site/a"), "content");
    symlink("../outside", alice.path("site/link")).unwrap();
    std::fs::create_dir(alice.path("void")).unwrap();
    commit_many(&alice.path("git"), 3);
    assert!(alice.shell("git clone -q --depth 1 \"file://$PWD/git\" shallow").status.success());
    let linked = "git init -q linked && cd linked && mkdir d && touch a && ln -s ../a d/fine
        ln -s ../b d/lost && git add . && git -c user.name=a -c user.email=a@localhost commit -qm a";
    assert!(alice.shell(linked).status.success());
    let said = alice.warnings("import-git linked --name linked --public --dry-run".split(' '));
    assert!(said.contains("\"d/lost\" is a link") && !said.contains("d/fine"), "{said}");
    let cases = [
        ("put - --name empty", "the input was empty"),
        ("put void", "the folder is empty"),
        ("ipfs add void", "the folder is empty"),
        ("ipfs add -", "the input was empty"),
        ("import-git shallow --name shallow", "shallow clone"),
        ("put site --public", "\"site/link\" is a link"),
        ("ipfs add site", "\"site/link\" is a link"),
    ];
    at_once(cases, |(line, warning)| assert_says(&alice.warnings(line.split(' ')), &[warning]));
    at_once(["put site --name private", "import-git git --name whole"], |line| {
        assert_eq!(alice.warnings(line.split(' ')), "")
    });
    assert_says(
        &alice.warnings("import-git shallow --name private --dry-run".split(' ')),
        &["shallow clone"],
    );
    let stored = Server::start(&alice, &[]).json("PUT /v1/files/nothing", b"");
    assert_says(&stored["warnings"].to_string(), &["the input was empty"]);
}

#[test]
fn a_file_expires_with_its_first_version_that_does() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    alice.put("file", &bytes(1, 5000), &["--public", "--pool", "0", "--keep", "1h"]);
    alice.put("file", &bytes(2, 5000), &["--public"]);
    // This shares the second version's record, and keeps that for a year.
    alice.put("release", &bytes(2, 5000), &["--public", "--pool", "0"]);
    assert_says(&alice.warnings(["ls"]), &["`file` expires in"]);
}
