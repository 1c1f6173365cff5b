//! No secret is stored or printed unasked.

use crate::support::*;
use serde_json::json;
use std::{fs, process::Command};
use subxt_signer::DEV_PHRASE;

#[test]
fn no_walk_of_a_folder_takes_in_a_home_or_a_miners_key() {
    let node = Node::with_solo_pools("3");
    let (me, stranger) = (User::new(&node.url(), None), node.user("//Nobody"));
    let address = me.json(["account", "new"])["address"].as_str().unwrap().to_owned();
    node.user("//Alice").json(["account", "send", &address, "1000"]);
    write(me.path("docs/printed"), me.text(["--home", "docs/older", "account", "new"]));
    write(
        me.path("docs/founder.json"),
        node_command(&["key", "generate", "--output-type", "json"]),
    );
    write(me.path("docs/secret_ed25519"), "ab".repeat(32));
    me.json(["miner", "register", "--dir", "miner", "--capacity", "1GB", "--no-pool"]);
    write(me.path("docs/account"), "what I owe");
    fs::copy(me.path("home/account"), me.path("docs/notes.txt")).unwrap();

    let commands = [
        "put . --name a --public",
        "ipfs add .",
        "collection create . --name c --public --groups 2",
    ];
    for warnings in at_once(commands, |line| me.warnings(line.split(' '))) {
        assert_says(
            &warnings,
            &["\"./home\" was left out", "\"./docs/older\" was", "\"./miner/key\" was"],
        );
    }
    stranger.json(["get", &format!("{address}/a"), "-o", "a"]);
    stranger.json(["collection", "get", &format!("{address}/c"), "-o", "c"]);
    for copy in ["a", "c"] {
        assert_eq!(files_in(&stranger.path(copy)), [stranger.path(copy).join("docs/account")]);
    }

    at_once(["ours", "theirs"], |name| me.put(name, name.as_bytes(), &["--public"]));
    // A secret that is typed in a name's place is not printed back.
    for secret in [me.text(["share", "ours"]).trim(), subxt_signer::DEV_PHRASE] {
        let error = me.fails(["rm", secret]);
        assert!(error.contains('…') && !error.contains(&secret[10..40]), "{error}");
    }
    for line in [
        "merge ours theirs --resolved home/account",
        "put home/account --public",
        "put miner/key --public",
        "ipfs add home/account",
        "put docs/older/account --public",
        "put docs/founder.json --public",
        "ipfs add docs/secret_ed25519",
    ] {
        assert_says(&me.fails(line.split(' ')), &["anybody could read it"]);
    }
    assert_says(
        &me.fails(["get", "a", "--path", "docs/account", "-o", "home/account"]),
        &["would be lost"],
    );
    let mistyped = me.run(["account", "import", DEV_PHRASE], b"").stderr;
    let mistyped = String::from_utf8(mistyped).unwrap();
    assert!(mistyped.contains("standard input") && !mistyped.contains("curtain"), "{mistyped}");
    let commit =
        "git init -q && git add home && git -c user.name=a -c user.email=a@localhost commit -qm a";
    assert!(me.shell(commit).status.success());
    assert_says(
        &me.fails(["import-git", ".", "--name", "g", "--public"]),
        &["home/account in commit"],
    );

    let secrets = ["home/account", "docs/older/account", "miner/key"]
        .map(|path| fs::read(me.path(path)).unwrap());
    for record in
        (0..8).flat_map(|miner| node.records_of(miner)).map(|path| fs::read(path).unwrap())
    {
        assert!(
            !secrets.iter().any(|secret| record.windows(40).any(|part| secret.ends_with(part)))
        );
    }
}

#[test]
fn the_nodes_key_commands_check_a_secret_and_never_print_it() {
    let dir = tempfile::tempdir().unwrap();
    let insert = |secret: &str| {
        let mut command = Command::new(binaries().join("tacet-node"));
        command.args(
            "key insert --chain live --scheme ed25519 --key-type gran -d . --suri".split(' '),
        );
        let output = command.arg(secret).current_dir(&dir).output().unwrap();
        (
            output.status.success(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    };
    for (secret, cause) in [
        (String::new(), "it is empty"),
        ("/no/such/phrase.txt".into(), "no file has that path"),
        (DEV_PHRASE.replace("drive", "driev"), "word 2"),
        (format!("{DEV_PHRASE}//"), "derivation path"),
    ] {
        let (is_inserted, said) = insert(&secret);
        assert!(!is_inserted && said.contains(cause) && !said.contains("curtain"), "{said}");
    }
    assert!(files_in(dir.path()).is_empty());

    let saved = format!("\u{feff}{}\r\n", DEV_PHRASE.to_uppercase());
    write(dir.path().join("utf8"), &saved);
    write(
        dir.path().join("utf16"),
        Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    assert_eq!(["utf8", "utf16", DEV_PHRASE].map(insert), [(); 3].map(|()| (true, String::new())));
    assert_eq!(files_in(&dir.path().join("chains")).len(), 1);
    let inspect = |secret: &str| node_command(&["key", "inspect", secret]);
    assert_eq!(inspect(dir.path().join("utf16").to_str().unwrap()), inspect(DEV_PHRASE));

    let piped = format!(
        "printf '%s\\n' '{DEV_PHRASE}' |
        tacet-node key insert --chain live --scheme ed25519 --key-type gran -d . --suri /dev/stdin
        ls chains/*/keystore"
    );
    let output = User::new(&format!("ws://127.0.0.1:{}", free_port()), None).shell(&piped);
    let key = files_in(&dir.path().join("chains")).remove(0);
    assert_says(
        &String::from_utf8(output.stdout).unwrap(),
        &[key.file_name().unwrap().to_str().unwrap()],
    );

    let refusal = |args: &[&str]| {
        let mut command = Command::new(binaries().join("tacet-node"));
        let output = command.args(args).current_dir(&dir).output().unwrap();
        assert!(!output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    let misplaced = refusal(&["key", "insert", DEV_PHRASE]);
    assert!(misplaced.contains("unexpected") && !misplaced.contains("curtain"), "{misplaced}");
    assert_says(&refusal(&["key", "generate-node-key", "--file", "utf8"]), &["it exists"]);
    assert_says(&inspect("5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"), &["0xd43593c7"]);
}

#[test]
fn a_url_is_shown_without_its_secrets() {
    let (node, port) = (Node::quiet(), free_port());
    let url = format!("ws://me:hunter2@127.0.0.1:{port}/hunter3?key=hunter4");
    let user = User::new(&url, Some("//Alice"));
    let mut package = Package::connect(&node.url());
    let unparsed = user.fails(["--node", "ws://me:hunter2@[", "ls"]);
    for said in [
        user.fails(["ls"]),
        user.text(["--help"]),
        unparsed,
        String::from_utf8(user.run(["serve", "--gateway", &url], b"").stderr).unwrap(),
        package.fails(json!(["connect", url.replace("ws:", "ftp:")])),
        package.fails(json!(["connect", url])),
    ] {
        assert!(!said.contains("hunter"), "{said}");
    }
    assert_says(&user.fails(["ls"]), &[&format!("ws://127.0.0.1:{port}")]);
    package.ask(json!(["connect", node.url().replace("//", "//me:hunter2@")]));
}
