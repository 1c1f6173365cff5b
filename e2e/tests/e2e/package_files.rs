//! Private files, increments, folders and streams, through the JavaScript package.

use crate::support::*;
use serde_json::{Value, json};
use std::{fs, os::unix::fs::FileExt, path::Path, process::Command};

fn sha256(line: &str, folder: &Path) -> String {
    output_of(Command::new("sh").args(["-c", &format!("{line} | sha256sum")]).current_dir(folder))
        [..64]
        .into()
}

#[test]
fn the_package_and_the_command_continue_each_others_private_files_and_folders() {
    let node = Node::quiet();
    let (bob, mut package) = (node.user("//Bob"), Package::connect(&node.url()));
    for secret in ["//Bob/soft//hard///word", "\u{feff} //Bob\r\n"] {
        assert_eq!(package.ask(json!(["unlock", secret])), node.user(secret).account("address"));
    }
    assert_says(
        &package.fails(json!(["unlock", "correct horse"])),
        &["badArgument", "this one has 2"],
    );
    let added = |name: &str| bob.json(["log", name])[0]["stored_bytes"].as_u64().unwrap();

    // Format 1, as the command chooses for a small file.
    let mut text = lines(1, 5000);
    let input = bob.path("notes");
    for (version, options) in [(1, json!({})), (2, json!({ "asStream": true }))] {
        text[2000] += " edited";
        write(&input, text.join("\n"));
        assert_eq!(
            package.ask(json!(["store", "putPrivate", "notes", input, options]))["version"],
            version
        );
    }
    assert!(added("notes") < 300);
    assert_eq!(bob.get("notes", text.join("\n").as_bytes(), &[])["public"], false);
    bob.put("notes", b"third", &[]);
    package.get("notes", b"third", json!({}));
    assert_says(
        &package.fails(json!(["store", "putPublic", "notes", input])),
        &["badArgument", "private"],
    );
    let as_pair = json!(["store", "putPrivate", "other", input, { "pair": "//Bob" }]);
    assert_says(&package.fails(as_pair), &["badArgument", "`unlock`"]);
    assert_eq!(package.ask(json!(["instances", "notes"])), 0);
    package.ask(json!(["storeAndReuse", "reused"]));
    bob.get("reused", b"first", &["--path", "b"]);
    assert_says(&package.fails(json!(["storeStalled", "stalled"])), &["timeout"]);
    // A bare pair cannot see the private file, so it makes a namesake.
    let twin = package.ask(json!(["store", "putPublic", "reused", input, { "pair": "//Bob" }]));
    assert_says(&package.fails(json!(["share", twin["target"]])), &["badArgument", "means both"]);

    let entries = |text: &[String]| {
        json!([
            { "path": "a.b", "bytes": "größe" },
            { "path": "a/long.txt", "bytes": text.join("\n") },
            { "path": "a", "kind": "folder" },
            { "path": "a/run", "kind": "executable", "bytes": "" },
            { "path": "link", "kind": "symlink", "bytes": "a/run" },
            { "path": "empty", "kind": "folder" },
        ])
    };
    for (method, name) in [("putPrivate", "frames"), ("putPublic", "stream")] {
        for _ in 0..2 {
            text[100] += " again";
            package.ask(json!(["store", method, name, entries(&text)]));
        }
        assert!(added(name) < 1000, "{name}");
        bob.json(["get", name, "-o", name]);
        assert_eq!(fs::read_to_string(bob.path(name).join("a/long.txt")).unwrap(), text.join("\n"));
        assert_eq!(fs::read_link(bob.path(name).join("link")).unwrap(), Path::new("a/run"));
        let listed = |package: &mut Package, path| {
            package.ask(json!(["list", name, { "path": path }]))["entries"].take()
        };
        let line = |path: &str, kind: &str, size: usize| json!({ "path": path, "kind": kind, "size": size });
        let top = [
            line("a", "folder", text.join("\n").len()),
            line("a.b", "file", 7),
            line("empty", "folder", 0),
            line("link", "symlink", 5),
        ];
        assert_eq!(listed(&mut package, ""), json!(top));
        assert_eq!(listed(&mut package, "a/")[1], line("a/run", "executable", 0));
        assert_eq!(listed(&mut package, "empty"), json!([]));
        assert_says(&package.fails(json!(["list", name, { "path": "b" }])), &["notFound"]);
    }
    assert_eq!(bob.json(["put", "stream", "--public"])["unchanged"], true);
    let framed =
        package.ask(json!(["store", "putPublic", "framed", entries(&text), { "format": 2 }]));
    assert_eq!(framed["fid"], bob.json(["put", "stream", "--public"])["fid"]);
    for paths in [["a", "a"], ["a", "a/b"], ["a", "../b"], ["", "a"]] {
        let entries = paths.map(|path| json!({ "path": path, "bytes": "" }));
        assert_says(
            &package.fails(json!(["store", "putPrivate", "bad", entries])),
            &["a folder cannot have"],
        );
    }
    let before = bob.account("free");
    assert!(package.ask(json!(["store", "quotePrivate", "quoted", input]))["cost"].is_string());
    assert_eq!(bob.account("free"), before);

    let link = package.ask(json!(["share", "frames@1"]));
    assert_eq!(link, bob.text(["share", "frames@1"]).trim());
    package.ask(json!(["unlock", Value::Null]));
    assert_says(&package.fails(json!(["get", "notes"])), &["notFound"]);
    package.get(link.as_str().unwrap(), "größe".as_bytes(), json!({ "path": "a.b" }));
}

#[test]
fn the_package_stores_and_streams_more_than_it_could_hold() {
    let node = Node::quiet();
    let (bob, mut package) = (node.user("//Bob"), Package::connect(&node.url()));
    // Mostly a hole, so that the miners have little to do.
    let (image, size) = (fs::File::create(bob.path("image")).unwrap(), 600_000_000);
    for (seed, start) in [(1, 0), (2, 540_000_000)] {
        image.write_all_at(&bytes(seed, 5 * MIB), start).unwrap();
    }
    image.set_len(size).unwrap();
    package.ask(json!(["unlock", "//Bob"]));
    package.ask(json!(["store", "putPrivate", "image", bob.path("image"), { "pool": 1 }]));
    bob.get("image", &bytes(2, 5 * MIB)[..1000], &["--range", "540000000-540000999"]);
    assert_eq!(bob.json(["put", "image"])["unchanged"], true);

    let all = package.ask(json!(["stream", "image", {}]));
    assert_eq!(
        json!([all["fileSize"], all["hash"]]),
        json!([size, sha256("cat image", &bob.path(""))])
    );
    let end = package
        .ask(json!(["stream", "image", { "range": { "start": -57_000_000, "end": -54_500_000 } }]));
    assert_eq!(end["hash"], sha256("tail -c 57000000 image | head -c 2500000", &bob.path("")));
    assert_eq!(package.ask(json!(["stream", "image", { "most": 1 }]))["length"], 1_000_000);
    assert_eq!(
        package.ask(json!(["stream", "image", { "range": { "start": size } }]))["length"],
        0
    );
    assert_says(&package.fails(json!(["get", "image"])), &["tooLarge", "`stream`"]);

    write(bob.path("folder/small"), "hello");
    for format in ["1", "2"] {
        bob.json(["put", "folder", "--name", format, "--format", format]);
        let small = package.ask(json!(["stream", format, { "path": "small" }]));
        assert_eq!(small["hash"], sha256("cat folder/small", &bob.path("")));
        assert_says(&package.fails(json!(["stream", format, { "path": "none" }])), &["notFound"]);
        assert_says(&package.fails(json!(["stream", format, {}])), &["badArgument"]);
    }
}
