//! A miner that keeps its records in S3.

use crate::support::*;
use std::{fs, path::PathBuf};

const LOCAL: &[&str] = &["--dev-miner=0"];
const IN_BUCKET: &[&str] = &["--dev-miner=0", "--miner-bucket=s3://miners/a b/", "--miner-cache=1"];

#[test]
fn a_miner_on_s3_signs_only_for_what_the_bucket_has_and_outlives_its_folder() {
    let (s3, mut node) = (S3::start(), Node::with(LOCAL).announced());
    let (alice, files) = (node.user("//Alice"), [1, 2].map(|seed| bytes(seed, 700_000)));
    let put = ["put", "second", "--pool", "0"];
    let read_both = || {
        at_once([("first", &files[0]), ("second", &files[1])], |(name, content)| {
            alice.get(name, content, &["--via", "pir"])
        })
    };
    alice.put("first", &files[0], &["--pool", "0"]);
    assert_says(&node.refuses_to_restart(IN_BUCKET), &["needs credentials"]);
    node.variables = s3.variables();
    node.restart(IN_BUCKET);
    assert_eq!(s3.records().len(), 1);

    write(alice.path("second"), &files[1]);
    let promises = || files_in(&node.miner_dir(0).join("promises")).len();
    wait_until("the first file's receipt is spent", || promises() == 0);
    for fault in [Fault::Cut, Fault::Stall] {
        s3.inject(fault);
        assert_says(&alice.fails(put), &["0 of its miners signed", "its disk or its node failed"]);
        assert_eq!((promises(), node.records_of(0).len()), (0, 1));
    }
    s3.inject(Fault::StallOnce);
    alice.json(put);
    read_both();
    assert_eq!(s3.records().len(), 2);
    wait_until("only one record fits the cache", || node.records_of(0).len() <= 1);

    assert_says(&node.refuses_to_restart(LOCAL), &["keeps its records in s3://miners/a b/"]);
    fs::remove_dir_all(node.miner_dir(0)).unwrap();
    node.restart(IN_BUCKET);
    let status = || alice.json(["miner", "status", "0"]);
    let passed = status()["passed"].as_u64().unwrap();
    wait_until("it passes from the bucket alone", || {
        status()["passed"].as_u64() > Some(passed + 1)
    });
    read_both();
    assert_eq!(status()["slashed"], "0");

    // An object that is gone for a while is found again, with no restart.
    let is_cached = |object: &PathBuf| {
        node.records_of(0).iter().any(|copy| {
            object.to_string_lossy().contains(copy.file_name().unwrap().to_str().unwrap())
        })
    };
    let passes =
        || alice.run(["audit", "first", "second", "--scheme", "matrix"], b"").status.success();
    assert!(passes());
    let object = wait_for("one is not cached", || {
        s3.records().into_iter().find(|object| !is_cached(object))
    });
    fs::rename(&object, alice.path("aside")).unwrap();
    wait_until("it is missed", || !passes());
    fs::rename(alice.path("aside"), &object).unwrap();
    wait_until("it is found again", passes);

    at_once(["first", "second"], |name| alice.json(["rm", name]));
    wait_until("the bucket is emptied", || {
        s3.records().is_empty() && node.records_of(0).is_empty()
    });
}
