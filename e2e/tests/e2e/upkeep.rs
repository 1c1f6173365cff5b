//! Renewing all that would soon expire.

use crate::support::*;
use serde_json::{Value, json};

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()).collect()
}

#[test]
fn all_that_is_due_is_renewed_once_and_low_funds_show_long_before() {
    let node = Node::quiet();
    let (alice, poor) = (node.user("//Alice"), node.user("//Poor"));
    let address = poor.account("address");
    alice.json(["account", "send", &address, "0.3"]);
    let files =
        [("soon", "10d", 1), ("large", "20d", 12 * MIB), ("later", "50d", 2), ("far", "1y", 3)];
    at_once(files, |(name, keep, len)| poor.put(name, &bytes(1, len), &["--keep", keep]));
    poor.json(["fork", "later", "fork"]);
    assert_says(&poor.warnings(["ls"]), &["4 files that will expire", "send it more"]);
    assert_says(&poor.fails(["renew", "--all", "--keep", "60d"]), &["longer than --within"]);

    let quote = poor.json(["renew", "--all", "--within", "30d", "--dry-run"]);
    assert_eq!(names(&quote["renewed"]), ["soon", "large"]);
    let partial = poor.run(["--json", "renew", "--all"], b"");
    let said: Value = serde_json::from_slice(&partial.stdout).unwrap();
    assert_eq!((partial.status.code(), names(&said["failed"])), (Some(3), vec!["large"]));
    // A fork and its source share their records, so one renewal does for both.
    assert_eq!(names(&said["renewed"]), ["soon", "fork"]);

    alice.json(["account", "send", &address, "5"]);
    assert_eq!(poor.run(["renew", "--all", "--max-cost", "0.01"], b"").status.code(), Some(3));
    assert_eq!(names(&poor.json(["renew", "--all"])["renewed"]), ["large"]);
    let again = poor.json(["renew", "--all", "--within", "300d"]);
    assert_eq!(json!([again["renewed"], again["cost"]]), json!([[], "0"]));
    assert_eq!(poor.warnings(["ls"]), "");
}
