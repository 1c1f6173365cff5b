//! `tacet s3` with the tools that people have: boto3, rclone and restic.

use crate::support::*;
use std::fs;

/// Some small files, an empty one, and one that rclone sends in parts.
fn make_folder(user: &User) {
    for number in 0..24 {
        write(user.path(format!("folder/{}/file é {number}.txt", number % 3)), bytes(number, 3000));
    }
    write(user.path("folder/empty"), "");
    write(user.path("folder/film.mp4"), bytes(99, 6 * MIB));
}

#[test]
fn boto3_has_every_operation_and_the_phrase_alone_restores_the_bucket() {
    let node = Node::quiet();
    let (alice, elsewhere) = (node.user("//Alice"), node.user("//Alice"));
    at_once([("a-file", &[][..]), ("published", &["--public"])], |(name, it)| {
        alice.put(name, b"x", it)
    });
    let gateway = Gateway::start(&alice, &[]);
    let (python, script) =
        (binaries().join("../python/tests/bin/python"), repository().join("e2e/s3/operations.py"));
    assert_says(
        &gateway.shell(&alice, &format!("{python:?} -B {script:?}")),
        &["10 checks passed"],
    );
    assert!(gateway.metric("versions_total").unwrap() < gateway.metric("writes_total").unwrap());

    let second = Gateway::start(&elsewhere, &[]);
    assert_eq!(second.get("things"), gateway.get("things"));
    let head = second.send("HEAD", "things/note", &["--head"], b"").text();
    assert_says(&head, &["content-type: text/x-note", "x-amz-meta-mtime: 12.5"]);

    // Odd keys stay within the folder, and the plain ones are its paths.
    let link = alice.json(["share", "things"])["link"].as_str().unwrap().to_owned();
    let reader = node.user("//Nobody");
    fs::create_dir(reader.path("room")).unwrap();
    reader.json(["get", &link, "-o", "room/things"]);
    assert_eq!(fs::read_dir(reader.path("room")).unwrap().count(), 1);
    assert_eq!(files_in(&reader.path("room/things")).len(), gateway.keys("things").len());
    assert_eq!(fs::read(reader.path("room/things/signed")).unwrap(), b"by URL");
    assert_says(&alice.warnings(["share", "things@2"]), &["will prune it"]);
    assert_says(&alice.text(["log", "things"]), &["tacet s3: made", " written, 0 deleted"]);
}

/// Some SDKs send a checksum after the body. boto3 does so only over TLS.
#[test]
fn a_checksum_that_follows_the_body_is_checked_and_bad_requests_store_nothing() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let gateway = Gateway::start(&alice, &[]);
    gateway.put("bucket", b"");
    let chunked = |len: &str, body: &str| {
        let len = format!("x-amz-decoded-content-length: {len}");
        let headers = [
            "x-amz-content-sha256: STREAMING-UNSIGNED-PAYLOAD-TRAILER",
            "content-encoding: aws-chunked",
            "x-amz-trailer: x-amz-checksum-crc32",
            &len,
        ];
        let answer = gateway.send(
            "PUT",
            "bucket/key",
            &headers.map(|it| ["--header", it]).concat(),
            body.as_bytes(),
        );
        (answer.status, elements(&answer.text(), "Code").concat())
    };
    let body = "9\r\n123456789\r\n0\r\nx-amz-checksum-crc32:y/Q5Jg==\r\n\r\n";
    assert_eq!(chunked("9", &body.replace("56", "65")), (400, "BadDigest".into()));
    for (len, body) in [("10", body), ("8", body), ("9", &body[..8]), ("9", &body[..17])] {
        assert_eq!(chunked(len, body), (400, "IncompleteBody".into()), "{len} {body:?}");
    }
    assert_eq!(chunked("6000000000", body), (400, "EntityTooLarge".into()));
    let unsigned = format!("x-amz-content-sha256: {}", "0".repeat(64));
    assert_eq!(gateway.send("PUT", "bucket/key", &["--header", &unsigned], b"other").status, 400);
    assert_eq!(
        gateway
            .send(
                "POST",
                "bucket",
                &["--header", "content-type: multipart/form-data; boundary=x"],
                b""
            )
            .status,
        501
    );
    assert_eq!(http(&gateway.url, "GET /metrics", &["host: example.org"], b"").status, 403);
    assert!(gateway.keys("bucket").is_empty());
    assert_eq!(chunked("9", body).0, 200);
    for (method, query, header) in [
        ("PUT", "?partNumber=1", "a: b"),
        ("PUT", "?renameObject=", "a: b"),
        ("PUT", "", "if-unmodified-since: Sat, 01 Jan 2000 00:00:00 GMT"),
        ("DELETE", "", "if-none-match: *"),
    ] {
        let answer =
            gateway.send(method, &format!("bucket/key{query}"), &["--header", header], b"");
        assert_eq!(answer.status, 501, "{method} {query} {header}");
    }
    assert_eq!(gateway.get("bucket/key"), b"123456789");
    gateway.put("bucket/named?x-amz-meta-by=a%20URL", b"");
    let head = gateway.send("HEAD", "bucket/named?response-content-language=fr", &["--head"], b"");
    assert_says(&head.text(), &["x-amz-meta-by: a URL", "content-language: fr"]);
    let split = "bucket/named?response-content-language=a%0D%0Ab";
    assert_eq!(gateway.send("HEAD", split, &["--head"], b"").status, 400);

    let with_keys = |access: &str, secret: &str| {
        let mut user = node.user("//Alice");
        user.variables =
            vec![("TACET_S3_ACCESS_KEY", access.into()), ("TACET_S3_SECRET_KEY", secret.into())];
        user.fails(["s3", "--port", "0"])
    };
    assert_says(&with_keys("me", ""), &["set both"]);
    assert_says(&with_keys("me", "short"), &["8 characters"]);
    assert_says(&alice.fails(["s3", "--keep", "30d"]), &["longer than --renew-within"]);
}

#[test]
fn rclone_syncs_and_checks_a_folder_that_tacet_get_then_restores() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let gateway = Gateway::start(&alice, &["--pool", "0"]);
    make_folder(&alice);
    let sync = "rclone sync folder :s3:synced --transfers 32 --s3-upload-cutoff 5M --retries 1
        rclone check --download folder :s3:synced && rclone check folder :s3:synced";
    gateway.shell(&alice, sync);
    let stored = || alice.json(["ls"])[0]["stored_bytes"].as_u64().unwrap();
    let before = stored();

    fs::remove_dir_all(alice.path("folder/1")).unwrap();
    write(alice.path("folder/empty"), "no longer");
    fs::rename(alice.path("folder/film.mp4"), alice.path("folder/2/film.mp4")).unwrap();
    gateway
        .shell(&alice, &format!("rclone moveto :s3:synced/film.mp4 :s3:synced/2/film.mp4\n{sync}"));
    assert!(stored() - before < 10_000, "the film was stored again");
    alice.json(["get", "synced", "-o", "restored"]);
    assert_eq!(snapshot(&alice.path("restored")), snapshot(&alice.path("folder")));
}

#[test]
#[ignore = "it needs FUSE, and scripts/test runs it where that works"]
fn rclone_mounts_a_folder_that_was_put() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    make_folder(&alice);
    alice.json(["put", "folder"]);
    let gateway = Gateway::start(&alice, &[]);
    gateway.shell(
        &alice,
        "mkdir drive
        rclone mount :s3:folder drive >mount.log 2>&1 &
        trap 'fusermount3 -uz drive; wait' EXIT
        until mountpoint -q drive; do kill -0 $!; sleep 0.1; done
        diff -r folder drive
        echo written >drive/new.txt",
    );
    assert_eq!(gateway.get("folder/new.txt"), b"written\n");
}

#[test]
fn restic_backs_up_checks_forgets_and_restores() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let gateway = Gateway::start(&alice, &[]);
    make_folder(&alice);
    gateway.shell(
        &alice,
        "export RESTIC_REPOSITORY=s3:$S3/backups RESTIC_PASSWORD=password
        restic init && restic backup folder
        rm folder/film.mp4 && echo new >folder/new.txt
        restic backup folder && restic forget --keep-last 1 --prune
        restic check --read-data --no-lock
        restic restore latest --no-cache --no-lock --target restored",
    );
    assert_eq!(snapshot(&alice.path("restored/folder")), snapshot(&alice.path("folder")));
    assert!(alice.json(["ls"])[0]["size"].as_u64().unwrap() < MIB as u64);
}
