//! The page of `tacet serve` in Chromium. Screenshots are left in `screenshots`, beside the binaries.

use crate::{serve::HOSTILE, support::*};
use serde_json::{Value, json};
use std::{fs, os::unix::fs::PermissionsExt};

/// Plays one of `e2e/js/page`.
fn play(story: &str, user: &User, mut settings: Value) {
    let (server, screenshots) = (Server::start(user, &[]), binaries().join("screenshots"));
    fs::create_dir_all(&screenshots).unwrap();
    settings["url"] = json!(server.url);
    settings["token"] = json!(server.token);
    settings["folder"] = json!(user.path(""));
    settings["screenshots"] = json!(screenshots);
    run_script(&format!("e2e/js/page/{story}.js"), &[&settings.to_string()]);
}

#[test]
fn a_person_keeps_files() {
    let node = Node::dev();
    let (alice, liar) = (node.user("//Alice"), MinerProxy::before(&node.url(), 2));
    // With this many on the shelf, PIR moves fewer bytes than a download.
    let others = (0..24).map(|n| ("//Bob", n.to_string())).chain([("//Alice", HOSTILE.into())]);
    at_once(others, |(owner, name)| node.user(owner).put(&name, &bytes(1, 500), &["--pool", "1"]));
    node.until_replicated();
    liar.behave(Tamper::Queries(|shares| shares[0] ^= 1));
    play("basics", &alice, json!({ "hostile": HOSTILE }));
    assert_eq!(alice.json(["log", "notes.html"])[0]["message"], "Add <b>a line</b>");
}

#[test]
fn a_batch_does_what_its_rows_say_for_its_total_and_nothing_is_paid_twice() {
    let node = Node::quiet();
    let poor = node.user("//Poor");
    node.user("//Alice").json(["account", "send", &poor.account("address"), "0.8"]);
    play("batches", &poor, json!({}));
}

#[test]
fn each_action_reaches_the_file_that_is_shown_and_links_open_with_no_account() {
    let node = Node::quiet();
    let bob = node.user("//Bob");
    bob.put("twin", b"private", &[]);
    write(bob.path("twin"), "public");
    let public = json!(["store", "putPublic", "twin", bob.path("twin"), { "pair": "//Bob" }]);
    Package::connect(&node.url()).ask(public);

    // A development chain would lend its own account.
    let live = Liar::before(&node.url());
    live.lie_about("system_chainType", |_| Lie::Say("Live".into()));
    let nobody = User::new(&live.url, None);
    let guest = Server::start(&nobody, &["--allow-private-addresses"]);
    assert_eq!(guest.json("GET /v1/status", b"")["address"], Value::Null);
    guest.refuses("PUT /v1/files/x", &[], 403, "no account");
    play("identity", &bob, json!({ "guest": format!("{}/#token={}", guest.url, guest.token) }));
}

#[test]
fn a_folder_is_dropped_browsed_and_changed_and_a_diff_says_what_differs() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    for (seed, word, mode) in [(1, "old", 0o644), (2, "new", 0o755)] {
        write(alice.path("tools/long.txt"), format!("{}{word}\n", "x".repeat(3000)));
        write(alice.path("tools/image.bin"), bytes(seed, 5000));
        write(alice.path("tools/run.sh"), "true\n");
        fs::set_permissions(alice.path("tools/run.sh"), fs::Permissions::from_mode(mode)).unwrap();
        alice.json(["put", "tools"]);
    }
    let album = alice.path("album");
    (0..5000).for_each(|at| write(album.join(format!("many/{at}.txt")), at.to_string()));
    let picture = fs::read(repository().join("docs/site.png")).unwrap();
    write(album.join("pictures/größe.png"), picture);
    write(album.join("text/notes 100%.txt"), "<b>first</b>");
    write(album.join(["deep"; 40].join("/")), "a long path");
    write(album.join("home/account"), format!("0x{}", "12".repeat(32)));
    fs::create_dir(album.join("empty")).unwrap();
    play("folders", &alice, json!({}));

    fs::remove_dir_all(album.join("home")).unwrap();
    write(album.join("text/notes 100%.txt"), "second");
    alice.json(["get", "album", "-o", "copy"]);
    assert!(snapshot(&alice.path("copy")) == snapshot(&album));
}

#[test]
fn what_is_gone_or_silent_is_named() {
    let node = Node::dev();
    let alice = node.user("//Alice");
    Chain::at(&node.url()).set_term_grace(1);
    alice.put("brief", b"content", &["--keep", "8s", "--pool", "0"]);
    wait_until("it has expired", || alice.json(["ls"])[0]["state"] == "expired");
    play("troubles", &alice, json!({ "node": node.pid() }));
}
