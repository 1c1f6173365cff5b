//! Looking into a backup, and restoring parts of it.

use crate::support::*;
use serde_json::{Value, json};
use std::fs;

/// A repository whose commits give versions with known times.
const HISTORY: &str = r#"
    export GIT_CONFIG_GLOBAL=/dev/null
    commit() {
        git add --all
        GIT_AUTHOR_DATE="$1 +0000" git -c user.name=A -c user.email=a@example.org commit -qm "$1"
    }
    git init -q work && cd work && mkdir docs
    printf 'one\ntwo\n' >docs/a && printf '\0old' >photo && ln -s docs/a latest
    commit '2025-02-27 12:00:00'
    printf 'one\n2\nthree\n' >docs/a && printf '\0newer' >photo
    commit '2025-03-01 23:59:59'
    printf 'b\n' >docs/b
    commit '2025-03-02 00:00:00'
    rm docs/a
    commit '2025-03-05 12:00:00'
"#;

#[test]
fn a_backup_is_browsed_and_restored_by_the_part_and_no_miner_learns_which() {
    let node = Node::quiet().announced();
    let (alice, content) = (node.user("//Alice"), bytes(1, 300_000));
    let made = alice.shell(HISTORY);
    assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    alice.json(["import-git", "work", "--name", "site", "--pool", "0"]);
    alice.put("blob", &content, &["--pool", "0"]);

    days_name_versions(&alice);
    folders_are_listed(&alice, &node.user("//Nobody"));
    diffs_are_summed_up(&alice);
    parts_are_restored(&alice, &content);
    reads_look_alike(&alice, &MinerProxy::before(&node.url(), 0));
    paths_have_histories(&alice);
}

fn days_name_versions(alice: &User) {
    for (day, version) in [("02-28", 1), ("03-01", 2), ("03-02", 3), ("12-31", 4)] {
        assert_eq!(alice.json(["share", &format!("site@2025-{day}")])["version"], version);
    }
    for (line, cause) in [
        ("get site@2025-02-26", "earliest is of 2025-02-27"),
        ("log site@2025-02-29", "no day 2025-02-29"),
        ("rm site@2025-03-01", "works on whole files"),
        ("prune site@2025-03-01 --keep-last 1", "works on whole files"),
    ] {
        assert_says(&alice.fails(line.split(' ')), &[cause]);
    }
}

fn folders_are_listed(alice: &User, stranger: &User) {
    let link = alice.text(["share", "site"]);
    let then = format!("{}@2025-03-01", link.trim());
    let top = json!([
        { "name": "docs", "path": "docs", "kind": "folder", "size": 12, "target": null },
        { "name": "latest", "path": "latest", "kind": "symlink", "size": 6, "target": "docs/a" },
        { "name": "photo", "path": "photo", "kind": "file", "size": 6, "target": null },
    ]);
    assert_eq!(stranger.json(["ls", &then]), top);
    assert_says(&alice.text(["ls", "site"]), &["symlink  6 B   latest -> docs/a"]);
    let only =
        json!([{ "name": "b", "path": "docs/b", "kind": "file", "size": 2, "target": null }]);
    for path in ["docs/", "docs/b"] {
        assert_eq!(alice.json(["ls", "site", "--path", path]), only);
    }
    assert_says(&alice.fails(["ls", "site", "--path", "docs/a"]), &["no docs/a in this tree"]);
    assert_says(&alice.fails(["ls", "blob"]), &["not a folder", "tacet get"]);
}

fn diffs_are_summed_up(alice: &User) {
    let command = ["diff", "site@1", "site@3", "--stat"];
    assert_says(
        &alice.text(command),
        &["+2 -1", "binary, 4 B -> 6 B", "3 paths changed, 3 lines added, 1 removed"],
    );
    let stat = alice.json(command);
    let photo = json!({
        "path": "photo", "old_path": null, "status": "modified",
        "added": 0, "removed": 0, "binary": true, "old_size": 4, "new_size": 6,
    });
    assert_eq!(
        [&stat["added"], &stat["removed"], &stat["paths"][2]],
        [&json!(3), &json!(1), &photo]
    );
}

fn parts_are_restored(alice: &User, content: &[u8]) {
    alice.json(["get", "site@3", "--path", "photo", "--path", "docs/b", "-o", "some"]);
    let mut expected = snapshot(&alice.path("work"));
    expected.retain(|path, _| !path.ends_with("latest"));
    assert_eq!(snapshot(&alice.path("some")), expected);
    assert_says(&alice.get_fails("site", &["--path", "photo", "--path", "gone"]), &["no gone"]);

    alice.get("blob", &content[10..20], &["--range", "10-19"]);
    alice.get("blob", &content[299_990..], &["--range", "299990-"]);
    alice.json(["get", "site@2", "--path", "docs/a", "--range", "4-99"]);
    assert_eq!(fs::read(alice.path("a")).unwrap(), b"2\nthree\n");
    for (target, options, cause) in [
        ("blob", "--range 300000-", "has 300000 bytes"),
        ("site", "--range 0-1", "is a folder"),
        ("site", "--range 0-1 --path docs", "is a folder"),
        ("site", "--range 0-1 --path photo --path latest", "one --path"),
    ] {
        assert_says(&alice.get_fails(target, &Vec::from_iter(options.split(' '))), &[cause]);
    }
}

fn reads_look_alike(alice: &User, miner: &MinerProxy) {
    for (command, selections) in [
        ("get blob -o - --via pir", ["--range 0-0", "--range 1000-", "--range 300000-"]),
        ("get site -o part --via pir", ["--path gone", "--path x --path y", "--path docs"]),
        ("ls site --via pir", ["--path .", "--path photo", "--path gone"]),
        ("log site", ["--path .", "--path photo", "--path gone"]),
    ] {
        let heard = selections.map(|selection| {
            alice.run(command.split(' ').chain(selection.split(' ')), b"");
            Vec::from_iter(miner.take().into_iter().map(|it| (it.head, it.body.len())))
        });
        assert!(heard.iter().all(|it| *it == heard[0] && !it.is_empty()), "{command}: {heard:?}");
        assert!(command != "log site" || heard[0].len() == 1, "a history is one read: {heard:?}");
    }
}

fn paths_have_histories(alice: &User) {
    let log = |target: &str, path: &str| {
        let changes = alice.json(["log", target, "--path", path]);
        let line = |it: &Value| format!("{} {}", it["version"], it["change"].as_str().unwrap());
        Vec::from_iter(changes.as_array().unwrap().iter().map(line)).join(", ")
    };
    assert_eq!(log("site", "docs/a"), "4 deleted, 2 modified, 1 added");
    assert_eq!(log("site@3", "docs"), "3 modified, 2 modified, 1 added");
    assert_says(&alice.fails(["log", "site", "--path", "gone"]), &["`gone` is in no version"]);
    assert_says(&alice.fails(["log", "blob", "--path", "a"]), &["not a folder"]);

    let link = alice.text(["share", "site@3"]);
    assert_says(&alice.warnings(["log", link.trim(), "--path", "photo"]), &["out 2 versions"]);
    alice.json(["prune", "site", "--keep-last", "2"]);
    assert_eq!(log("site", "docs/a"), "4 deleted, 3 present");
}
