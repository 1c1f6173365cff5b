//! All that programs rely on, compared with `e2e/surface.txt`. Lines may be added to that. One that
//! was released is never changed or removed.

use crate::support::*;
use codec::Decode;
use serde_json::{Value, json};
use std::{collections::BTreeSet, fs, process::Command};
use subxt::Metadata;

type Lines = BTreeSet<String>;

#[test]
fn calls_methods_flags_and_fields_are_those_that_were_released() {
    let node = Node::with(&["--extra-solo-pools=4"]).announced();
    let mut found = runtime(&Chain::at(&node.url()));
    ["tacet", "tacet-node"].iter().for_each(|program| flags(&[program], &mut found));
    found.extend(command_fields(&node));
    found.extend(methods(&node));
    found.extend(fields("json `site` ", &Site::start(&node.user("//Bob"), &["framed"]).said));

    let pinned = fs::read_to_string(repository().join("e2e/surface.txt")).unwrap();
    let pinned: Lines = pinned.lines().map(String::from).collect();
    let saved = binaries().join("surface.txt");
    fs::write(&saved, found.iter().map(|line| format!("{line}\n")).collect::<String>()).unwrap();
    let [gone, new] =
        [(&pinned, &found), (&found, &pinned)].map(|(a, b)| Vec::from_iter(a.difference(b)));
    assert!(gone.is_empty(), "programs that use these would break: {gone:#?}");
    assert!(new.is_empty(), "if these are meant to last, copy {saved:?} to e2e/: {new:#?}");
}

fn runtime(chain: &Chain) -> Lines {
    let bytes = chain.rpc("state_getMetadata", &[]).unwrap();
    let bytes = hex::decode(&bytes.as_str().unwrap()[2..]).unwrap();
    let (metadata, mut lines) = (Metadata::decode(&mut &bytes[..]).unwrap(), Lines::new());
    for pallet in metadata.pallets() {
        let (name, index) = (pallet.name(), pallet.call_index());
        lines.insert(format!("pallet {name} {index}"));
        if !["Validators", "Miners", "Records", "Versions", "Audits", "Stamps"].contains(&name) {
            continue;
        }
        for (kind, variants) in [
            ("call", pallet.call_variants()),
            ("event", pallet.event_variants()),
            ("error", pallet.error_variants()),
        ] {
            for variant in variants.unwrap_or_default() {
                let fields = Vec::from_iter(variant.fields.iter().flat_map(|field| &field.name));
                let fields = fields.iter().map(|field| format!(" {field}")).collect::<String>();
                lines.insert(format!("{kind} {name} {} {}{fields}", variant.index, variant.name));
            }
        }
        let items = pallet.storage().into_iter().flat_map(|storage| storage.entries());
        lines.extend(items.map(|item| format!("storage {name} {}", item.name())));
        let version = chain.values::<u16>(0, name, ":__STORAGE_VERSION__:");
        assert!(version[0] > 0, "{name} declares no storage version");
    }
    lines
}

/// Adds a line for a command and for each of its options, and does the same for its subcommands.
fn flags(command: &[&str], lines: &mut Lines) {
    let help = Command::new(binaries().join(command[0])).args(&command[1..]).arg("--help").output();
    let (help, name) = (String::from_utf8(help.unwrap().stdout).unwrap(), command.join(" "));
    let mut heading = "";
    lines.insert(format!("command {name}"));
    for line in help.lines().filter(|line| !line.is_empty() && !line.starts_with("       ")) {
        let words = Vec::from_iter(line.split([' ', ',']).filter(|word| !word.is_empty()));
        if !line.starts_with(' ') {
            heading = line;
        } else if heading == "Commands:" && words[0] != "help" && command[0] == "tacet" {
            flags(&[command, &words[..1]].concat(), lines);
        } else if line.trim_start().starts_with('-')
            && (command.len() == 1 || !heading.contains("every"))
        {
            let options = words.iter().take_while(|word| word.starts_with('-'));
            let options = options.filter(|option| !["-h", "--help"].contains(option));
            lines.extend(options.map(|option| format!("flag {name} {option}")));
        }
    }
}

/// The path of every field in `value`. An item of a list has the list's path.
fn fields(path: &str, value: &Value) -> Lines {
    match value {
        Value::Array(items) => items.iter().flat_map(|item| fields(path, item)).collect(),
        Value::Object(all) => {
            let paths = all.iter().map(|(name, value)| (format!("{path}.{name}"), value));
            paths.flat_map(|(path, value)| fields(&path, value).into_iter().chain([path])).collect()
        }
        _ => Lines::new(),
    }
}

/// Each account runs its commands in order, and beside the others.
fn command_fields(node: &Node) -> Lines {
    let ferdie = node.user("//Ferdie").account("address");
    let send = format!("account send {ferdie} 1");
    let scripts: [(_, &[&str]); 6] = [
        (
            "//Alice",
            &[
                "put site --dry-run",
                "put site --public",
                "fork site copy",
                "put other --name copy --public",
                "merge site copy",
                "log site",
                "log site --path a",
                "diff site@1 site",
                "diff --stat site@1 site",
                "ls site",
                "get site -o out",
                "get site@1 --update -o out",
                "share site",
                "ls",
            ],
        ),
        (
            "//Bob",
            &[
                "put site/a",
                "put site/a --name b",
                "put other/a --name b",
                "put site --name framed",
                "get framed --path a -o part",
                "prune b --dry-run --keep-last 1",
                "prune b --keep-last 1",
                "move b --pool 0",
                "renew a",
                "renew --all --within 3y --keep 4y",
                "rm b",
                "rm --unfinished",
                "stamps buy 1 --pool 0",
                "stamps request 1 --pool 0",
                "stamps pay REQUEST",
                "stamps collect",
                "stamps ls",
            ],
        ),
        (
            "//Charlie",
            &[
                "ipfs add site",
                "ipfs export ROOT -o out.car",
                "ipfs import out.car",
                "audit ROOT --scheme sw-priv",
                "audit ROOT --scheme matrix",
                "audit ROOT --scheme sw-priv --extract -o back",
                "miner probe 1",
            ],
        ),
        (
            "//Dave",
            &[
                "collection create site --name c --dry-run",
                "collection create site --name c",
                "collection ls",
                "collection ls c",
                "collection get c a -o out",
                "collection status c",
                "collection repair c",
                "collection rm c",
            ],
        ),
        (
            "//Eve",
            &[
                "miner register --dir m --capacity 1GB --no-pool",
                "miner update 9 --capacity 2GB",
                "miner stake 9 500",
                "pool create --miner 9 --with 0,1,2",
                "pool leave --miner 9",
                "miner deregister 9",
            ],
        ),
        (
            "//Ferdie//stash",
            &[
                "account show",
                &send,
                "account new",
                "account phrase",
                "account passphrase --new-passphrase-file site/a",
                "miner ls",
                "pool ls",
                "import-git git --name git",
            ],
        ),
    ];
    let run = |(secret, commands): (&str, &[&str])| {
        let (user, mut root, mut lines) = (node.user(secret), String::new(), Lines::new());
        write(user.path("site/a"), "one\n");
        write(user.path("other/a"), "two\n");
        commit_many(&user.path("git"), 1);
        for command in commands {
            let output =
                user.json(command.replace("ROOT", &root).replace("REQUEST", &root).split(' '));
            root = output["roots"][0]
                .as_str()
                .or(output["request"].as_str())
                .map_or(root, String::from);
            let name = Vec::from_iter(
                command.split(' ').take_while(|word| !word.contains(char::is_numeric)),
            );
            lines.extend(fields(&format!("json `{}` ", name.join(" ")), &output));
        }
        lines
    };
    let mut lines = Lines::from_iter(at_once(scripts, run).into_iter().flatten());
    let status = wait_for("miner 1 has passed an audit", || {
        Some(node.user("//Bob").json(["miner", "status", "1"]))
            .filter(|status| status["passed"] != 0)
    });
    lines.extend(fields("json `miner status` ", &status));
    let check = node.user("//Bob").run(["--json", "miner", "check", "1"], b"").stdout;
    lines.extend(fields("json `miner check` ", &serde_json::from_slice(&check).unwrap()));
    lines
}

fn methods(node: &Node) -> Lines {
    let chain = Chain::at(&node.url());
    let all = chain.rpc("rpc_methods", &[]).unwrap()["methods"].take();
    let all = all.as_array().unwrap().iter().map(|method| method.as_str().unwrap());
    let mut lines: Lines = all
        .filter(|method| method.starts_with("tacet_"))
        .map(|method| format!("rpc {method}"))
        .collect();

    let owner = node.user("//Alice").account("address");
    let file = chain.rpc("tacet_files", &[json!(owner)]).unwrap()["items"][0]["id"].take();
    let shelf = chain.rpc("tacet_shelves", &[json!(1)]).unwrap()["items"][0]["id"].take();
    let index =
        chain.rpc("tacet_shelfIndex", &[json!(1), shelf.clone()]).unwrap()["items"][0]["index"]
            .take();
    for (method, params) in [
        ("parameters", json!([])),
        ("miners", json!([])),
        ("pools", json!([])),
        ("addresses", json!([])),
        ("quote", json!([1, 1000, 1000])),
        ("shelves", json!([1])),
        ("shelfIndex", json!([1, shelf])),
        ("witness", json!([1, shelf, index])),
        ("table", json!([1])),
        ("files", json!([owner])),
        ("versions", json!([file])),
        ("recoveryPlan", json!([file, 1])),
        ("audits", json!([1])),
    ] {
        let reply = chain.rpc(&format!("tacet_{method}"), params.as_array().unwrap()).unwrap();
        lines.extend(fields(&format!("rpc tacet_{method} "), &reply));
    }
    lines
}
