//! `tacet site`, as a program sees it, and what a publisher is told.

use crate::support::*;
use serde_json::json;
use std::{fs, os::unix::fs::symlink, path::Path};

fn small_site(folder: &Path) {
    write(folder.join("index.html"), "<h1>Größe</h1>");
    write(folder.join("guide/index.html"), "guide");
    write(folder.join("files/a b.bin"), bytes(1, 300_000));
    fs::create_dir(folder.join("files/nothing")).unwrap();
    symlink("guide", folder.join("latest")).unwrap();
    symlink("/etc/passwd", folder.join("passwd")).unwrap();
}

#[track_caller]
fn is_small_site(site: &Site) {
    let index = site.send("GET /", &[]);
    assert_eq!(index.body, "<h1>Größe</h1>".as_bytes());
    assert_eq!(index.headers["content-type"], "text/html; charset=utf-8");
    let known = format!("if-none-match: {}", index.headers["etag"]);
    assert_eq!(site.send("GET /index.html", &[&known]).status, 304);
    assert_eq!(site.send("GET /guide/", &[&known]).status, 200);

    assert_eq!(site.send("GET /latest", &[]).headers["location"], "./latest/");
    assert_eq!(site.get("/latest/"), b"guide");
    let listing = String::from_utf8(site.get("/files/")).unwrap();
    assert_says(&listing, &["href=\"./a%20b.bin\"", "300.0 kB", "nothing/"]);
    assert!(site.get("/files/a%20b.bin") == bytes(1, 300_000));
    let part = site.send("GET /files/a%20b.bin", &["range: bytes=65000-199999"]);
    assert!(part.status == 206 && part.body == bytes(1, 300_000)[65_000..200_000]);
    let head = site.send("HEAD /files/a%20b.bin", &[]);
    assert_eq!((&*head.headers["content-length"], head.body.len()), ("300000", 0));
    for path in ["/passwd", "/../../etc/passwd", "/none"] {
        assert_eq!(site.send(&format!("GET {path}"), &[]).status, 404);
    }
}

#[test]
fn a_folder_is_served_in_either_format_from_either_pool_and_from_a_collection() {
    let node = Node::with_solo_pools("3");
    let (alice, reader) = (node.user("//Alice"), node.user("//Nobody"));
    small_site(&alice.path("site"));
    let owner = alice.account("address");
    let kinds: [(_, &[_], _); 4] = [
        ("stream", &["--public", "--format", "1"], true),
        ("frames", &["--public", "--format", "2"], false),
        ("solo", &["--public", "--format", "2", "--pool", "0"], false),
        ("private", &[], false),
    ];
    let pages = at_once(kinds, |(name, options, is_whole)| {
        alice.json([&["put", "site", "--name", name], options].concat());
        let link = alice.text(["share", name]);
        let target = if options.is_empty() { link } else { format!("{owner}/{name}") };
        let site = Site::start(&reader, &[&target, "--via", "pir"]);
        assert_eq!(json!([site.said["whole"], site.said["paths"]]), json!([is_whole, 3]));
        is_small_site(&site);
        let control = site.send("GET /", &[]).headers.remove("cache-control").unwrap();
        assert_eq!(control == "no-store", options.is_empty());
        site.page().split(':').nth(1).unwrap().to_owned()
    });
    assert_eq!(std::collections::HashSet::<_>::from_iter(pages).len(), 4);

    let solo = Site::start(&reader, &[&format!("{owner}/solo")]);
    assert_eq!(solo.said["whole"], true);
    is_small_site(&solo);

    alice.json(["collection", "create", "site", "--name", "lib", "--groups", "2", "--public"]);
    let library = Site::start(&reader, &[&format!("{owner}/lib")]);
    is_small_site(&library);
    alice.json(["collection", "rm", "lib"]);
    wait_until("it is gone", || library.send("GET /files/", &[]).status == 424);
    assert_says(&reader.fails(["site", &format!("{owner}/private")]), &["no public file"]);
}

#[test]
fn a_site_follows_its_newest_version_and_outlives_its_node() {
    let mut node = Node::quiet();
    let alice = node.user("//Alice");
    let publish = |text: &str, format| {
        write(alice.path("site/index.html"), text);
        alice.json(["put", "site", "--public", "--format", format]);
    };
    let scripts = ["main-5013f961.js", "main-20270102.js", "main.js"];
    scripts.iter().for_each(|name| write(alice.path("site").join(name), ""));
    publish("nil", "1");
    let steady = Site::start(&alice, &["site", "--steady", "--via", "shelf"]);
    publish("one", "2");
    let [newest, first] =
        ["site", "site@2"].map(|target| Site::start(&alice, &[target, "--via", "pir"]));
    let shows = |site: &Site, text: &str| {
        wait_until(text, || site.send("GET /", &[]).body == text.as_bytes());
    };
    for (text, format) in [("two", "2"), ("three", "1"), ("four", "2")] {
        publish(text, format);
        shows(&newest, text);
    }
    assert_eq!([first.get("/"), steady.get("/")], [b"one", b"nil"]);
    let own = format!("host: {}", newest.page().split('/').nth(2).unwrap());
    let is_kept = |path: &str, host: &str| {
        let response = newest.send(&format!("GET /{path}"), &[host, "sec-fetch-dest: script"]);
        response.headers["cache-control"].contains("max-age")
    };
    assert_eq!(scripts.map(|path| is_kept(path, &own)), [true, false, false]);
    assert!(!is_kept(scripts[0], "host: 127.0.0.1"));

    node.restart(&[]);
    publish("five", "2");
    shows(&newest, "five");
    alice.json(["rm", "site"]);
    wait_until("it is gone", || newest.send("GET /", &[]).status == 424);
}

#[test]
fn a_site_goes_on_after_its_owner_has_moved_it() {
    let node = Node::with_solo_pools("3");
    let alice = node.user("//Alice");
    small_site(&alice.path("site"));
    alice.json(["put", "site", "--pool", "0"]);
    let site = Site::start(&alice, &["site", "--via", "pir"]);
    alice.json(["move", "site", "--pool", "1"]);
    // Until then it may still be read from the old pool.
    std::thread::sleep(std::time::Duration::from_secs(6));
    wait_until("it is served", || site.send("GET /files/a%20b.bin", &[]).status == 200);
    is_small_site(&site);
}

#[test]
fn a_lone_file_is_streamed_and_nobody_else_is_answered() {
    let node = Node::quiet();
    let (alice, film) = (node.user("//Alice"), bytes(1, 20 * MIB));
    alice.put("films/night.mp4", &film, &[]);
    let site = Site::start(&alice, &["films/night.mp4"]);
    assert_says(&String::from_utf8(site.get("/")).unwrap(), &["./night.mp4"]);
    let end = site.send("GET /night.mp4", &["range: bytes=17000001-"]);
    assert!(end.headers["content-type"] == "video/mp4" && end.body == film[17_000_001..]);
    assert!(site.get("/night.mp4") == film);

    let own = format!("host: {}", site.page().split('/').nth(2).unwrap());
    assert_eq!(site.send("GET /", &[&own, "sec-fetch-site: same-origin"]).status, 200);
    for header in [
        "host: example.org",
        "host: other.localhost",
        "host: 127.0.0.1.example.org",
        "sec-fetch-site: same-site",
        "sec-fetch-site: cross-site",
        "service-worker: script",
    ] {
        let refused = site.send("GET /night.mp4", &[header]);
        assert_eq!(refused.status, 403, "{header}");
        assert!(refused.body.len() < 2000);
    }
    assert_eq!(site.send("PUT /night.mp4", &[]).status, 405);
    let clears = || {
        site.send("GET /", &["sec-fetch-dest: document"]).headers.contains_key("clear-site-data")
    };
    assert_eq!([clears(), clears()], [true, false]);

    let port = site.page().split([':', '/']).nth(4).unwrap().to_owned();
    assert_says(&alice.fails(["site", "films/night.mp4", "--port", &port]), &["cannot listen"]);
    assert_says(&alice.fails(["site", "films/night.mp4", "--port", "9966"]), &["account's page"]);
    let page = site.page().to_owned();
    site.stop();
    assert_eq!(Site::start(&alice, &["films/night.mp4", "--port", &port]).page(), page);
}

#[test]
fn a_publisher_is_told_what_its_readers_will_meet() {
    let node = Node::quiet();
    let (alice, reader) = (node.user("//Alice"), node.user("//Nobody"));
    for seed in 0..200 {
        write(alice.path(format!("site/{seed}.bin")), bytes(seed, 30_000));
    }
    let first = alice.text(["put", "site", "--public", "--name", "it's"]);
    assert_says(&first, &["hide among 1 file of 1 owner", "miners can tell", "for a page view"]);
    let bob = node.user("//Bob");
    bob.json(["put", alice.path("site").to_str().unwrap(), "--public"]);
    let told = alice.json(["put", "site", "--public", "--name", "it's"])["readers"].take();
    let (line, target) =
        (told["command"].as_str().unwrap(), format!("{}/it's", alice.account("address")));
    assert!(first.contains(line) && line.starts_with("tacet site "), "{line}");
    assert!(reader.shell(&line.replacen("site", "ls", 1)).status.success());

    node.until_replicated();
    let traffic = |reader: &User| {
        let read = || reader.get(&target, &bytes(7, 30_000), &["--path", "7.bin"]);
        let report = with_none_late(0, read);
        assert_eq!(report["crowd"], told["crowd"]);
        report["sent_bytes"].as_u64().unwrap() + report["received_bytes"].as_u64().unwrap()
    };
    let [cold, warm] = [(); 2].map(|()| traffic(&reader));
    assert_eq!(json!([told["crowd"]["owners"], told["crowd"]["paths"]]), json!([2, 200]));
    // A request's head is not counted beforehand, and a read that is made again has its index.
    let [index, typical] = ["index_bytes", "typical_bytes"].map(|it| told[it].as_u64().unwrap());
    assert!(
        warm.abs_diff(typical) < 1000 && (cold == warm || cold.abs_diff(index + typical) < 2000)
    );

    let file = alice.put("note", b"hello", &["--public"]);
    assert_eq!(file["readers"]["command"], format!("tacet get {}/note", alice.account("address")));
    assert!(alice.put("secret", b"hello", &[])["readers"].is_null());
}
