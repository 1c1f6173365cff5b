//! What a gateway does unasked: pruning, clearing up, renewing, and warning of low funds.

use crate::support::*;

#[test]
fn a_bucket_that_is_rewritten_does_not_grow_and_a_folders_own_history_stays() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let gateway =
        Gateway::start(&alice, &["--pool", "0", "--history", "1s", "--abandon-after", "3s"]);
    let put_twice = || {
        for text in ["first", "second"] {
            write(alice.path("folder/file"), text);
            alice.json(["put", "folder"]);
        }
    };
    at_once([&put_twice as &(dyn Fn() + Sync), &|| gateway.put("daily", b"")], |it| it());
    let begun = gateway.send("POST", "daily/abandoned?uploads=", &[], b"").text();
    assert_eq!(elements(&begun, "UploadId").len(), 1, "{begun}");

    let versions = |name| alice.json(["log", name]).as_array().unwrap().len();
    let indexes = || {
        let cached = files_in(&alice.path("home/cache-v1"));
        cached
            .iter()
            .filter(|it| it.file_name().unwrap().to_str().unwrap().starts_with("index-"))
            .count()
    };
    for day in 0..3 {
        at_once([1, 2], |file| gateway.put(&format!("daily/{file}"), &bytes(10 * day + file, MIB)));
    }
    // The empty first version stays, and the newest.
    wait_until("the old versions have gone", || {
        let stored = alice.json(["ls"])[0]["stored_bytes"].as_u64().unwrap();
        versions("daily") == 2 && stored < 2_300_000 && indexes() <= 2 + 2
    });
    assert!(gateway.get("daily/1") == bytes(21, MIB));
    assert_eq!(versions("folder"), 2);
    wait_until("the upload has gone", || gateway.log().contains("Removed 1 of the uploads"));
    assert!(
        elements(&String::from_utf8(gateway.get("daily?uploads=")).unwrap(), "UploadId").is_empty()
    );
}

#[test]
fn files_are_renewed_up_to_a_limit_that_outlasts_a_restart_and_low_funds_show() {
    let node = Node::quiet();
    let (alice, poor) = (node.user("//Alice"), node.user("//Poor"));
    let address = poor.account("address");
    alice.json(["account", "send", &address, "0.6"]);
    let files = [("soon", "10d", MIB), ("later", "20d", MIB), ("large", "100d", 8 * MIB)];
    at_once(files, |(name, keep, len)| {
        poor.put(name, &bytes(1, len), &["--keep", keep, "--pool", "1"])
    });
    let one = units(&poor.json(["renew", "soon", "--dry-run"])["cost"]);
    let limit = format!("0.{:012}", one * 3 / 2);
    let start = |limit: &str| {
        let gateway = Gateway::start(&poor, &["--max-renewals", limit]);
        wait_for("it has looked at the account", || gateway.metric("unrenewed_files"));
        gateway
    };

    for is_first in [true, false] {
        let gateway = start(&limit);
        assert_eq!(gateway.log().contains("Renewed soon"), is_first, "{}", gateway.log());
        assert_says(
            &gateway.log(),
            &["`later` expires within 60 days", "--max-renewals", "funds are low", &address],
        );
        assert_eq!(["unrenewed_files", "funds_low"].map(|it| gateway.metric(it)), [Some(1.0); 2]);
    }
    let gateway = start(&limit);
    gateway.put("bucket", b"");
    let refused = gateway.send("PUT", "bucket/dear", &[], &bytes(2, 24 * MIB));
    assert_eq!(
        (refused.status, elements(&refused.text(), "Code").concat()),
        (403, "AccountProblem".into())
    );
    assert!(gateway.keys("bucket").is_empty());

    alice.json(["account", "send", &address, "5"]);
    let gateway = start("1");
    assert_says(&gateway.log(), &["Renewed later"]);
    assert_eq!(["unrenewed_files", "funds_low"].map(|it| gateway.metric(it)), [Some(0.0); 2]);
}
