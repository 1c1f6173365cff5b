//! An upgrade in its real order, from the first release's own binaries: the node, and then the runtime.

use crate::support::*;
use serde_json::{Value, json};
use std::{env, path::PathBuf, process::Command};
use tacet_core::{MinerId, api};

#[test]
#[ignore = "it needs the first release's binaries, which `scripts/build-released` makes"]
fn a_released_chain_takes_a_new_node_and_then_a_new_runtime_and_released_programs_go_on() {
    let released = PathBuf::from(env::var("TACET_RELEASED").unwrap());
    let build_spec = ["build-spec", "--chain=dev", "--raw", "--disable-default-bootnode"];
    let spec = Command::new(released.join("tacet-node")).args(build_spec).output().unwrap().stdout;
    let (_file, spec) = save_spec(&serde_json::from_slice(&spec).unwrap());
    let mut node = Node::with(&[&spec]).announced();
    let (alice, url) = (node.user("//Alice"), node.url());
    let old = |line: &str| -> Value {
        let output = alice.shell(&format!("{} --json {line}", released.join("tacet").display()));
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    };

    // Each stage adds a version with either client, and reads all that there is with both.
    let mut stages = 0;
    let mut work_on = |node: &Node| {
        let chain = Chain::at(&url);
        let standings = || chain.view(api::standings((0..5).map(MinerId).collect()));
        stages += 1;
        let content = |stage: u64| bytes(stage, 70_000);
        write(alice.path("file"), content(stages));
        at_once([0, 1], |pool| old(&format!("put file --name old{pool} --pool {pool}")));
        alice.put("new", &content(stages), &[]);
        at_once(
            (1..=stages).flat_map(|stage| ["old0", "old1", "new"].map(|name| (stage, name))),
            |(stage, name)| {
                let (target, copy) =
                    (format!("{name}@{stage}"), format!("{name}-{stage}-{stages}"));
                alice.get(&target, &content(stage), &["--via", "pir"]);
                old(&format!("get {target} -o {copy}"));
                assert_eq!(std::fs::read(alice.path(copy)).unwrap(), content(stage));
            },
        );
        let before = standings();
        wait_until("every miner has passed", || {
            standings().iter().zip(&before).all(|(now, before)| now.passed > before.passed)
        });
        assert!(
            standings().iter().all(|standing| standing.slashed == 0)
                && !node.log().contains("cannot follow")
        );
    };
    let terms =
        || Vec::from_iter(old("ls").as_array().unwrap().iter().map(|file| file["expires"].clone()));

    node.binaries = released.clone();
    node.restart(&[&spec]);
    work_on(&node);
    // Such a miner hangs up on a long request for pages, to the package's relay too.
    let mut package = Package::connect(&url);
    for name in ["old0", "old1"] {
        let link = alice.text(["share", name]);
        package.get(link.trim(), &bytes(1, 70_000), json!({ "via": "pir" }));
    }
    drop(package);
    node.binaries = binaries();
    node.restart(&[&spec]);
    work_on(&node);

    let (chain, before) = (Chain::at(&url), terms());
    chain.set_code(tacet_runtime::wasm::WASM_BINARY.unwrap().into());
    chain.finalize(2);
    assert_eq!(terms(), before);
    work_on(&node);
    chain.try_state();

    // An operator who has not upgraded goes on proving.
    node.binaries = released.clone();
    node.restart(&[&spec]);
    work_on(&node);
    at_once(["renew old0 --keep 1d", "rm old1", "pool ls", "miner status"], old);
    Chain::at(&url).try_state();
}
