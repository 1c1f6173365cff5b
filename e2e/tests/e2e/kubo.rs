//! A real kubo, as a peer of `tacet ipfs` and of `tacet serve`.

use crate::support::*;
use serde_json::json;
use std::fs;

#[test]
#[ignore = "it needs kubo's `ipfs` on the PATH: `micromamba create -p DIR -c conda-forge kubo` has one"]
fn kubo_and_tacet_take_each_others_cars_and_pins() {
    let node = Node::quiet();
    let mut alice = node.user("//Alice");
    alice.variables = vec![
        ("IPFS_PATH", alice.path("ipfs").display().to_string()),
        ("IPFS_TELEMETRY", "off".into()),
    ];
    let run = |line: &str| {
        let output = alice.shell(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    };
    // This profile listens on loopback alone, and has no bootstrap peers and no mDNS.
    run("ipfs init --profile test && ipfs config Routing.Type none");

    let small = "x".repeat(120);
    write(alice.path("site/small"), &small);
    write(alice.path("site/zeros"), vec![0; 3 << 18]);
    write(alice.path("site/a name that keeps this folder from being inlined"), "a");
    let root =
        run("ipfs add -rQ --cid-version 1 --chunker size-262144 --inline --inline-limit 128 site");
    run(&format!("ipfs dag export {root} >site.car && truncate -s 1M site.car"));
    assert_eq!(alice.json(["ipfs", "import", "site.car"])["roots"], json!([root]));

    let server = Server::start(&alice, &[]);
    let get = |path: &str, headers: &[&str]| {
        http(&server.url, &format!("GET /ipfs/{path}"), headers, b"")
    };
    let inline = run(&format!("ipfs resolve /ipfs/{root}/small | cut -d/ -f3"));
    assert_eq!(get(&format!("{inline}?format=raw"), &[]).body, small.as_bytes());
    assert_eq!(get(&format!("{root}/small?format=car"), &[]).status, 200);
    fs::write(
        alice.path("dups.car"),
        get(&root, &["accept: application/vnd.ipld.car; dups=y"]).body,
    )
    .unwrap();
    run(&format!(
        "export IPFS_PATH=$PWD/other && ipfs init --profile test && ipfs dag import dups.car
        ipfs get {root} -o copy && diff -r site copy"
    ));

    // It gives every address that it listens on as an origin, and serves the blocks as a gateway.
    let (port, addresses) = (
        free_port(),
        json!(Vec::from_iter((1..=25).map(|host| format!("/ip4/127.0.0.{host}/tcp/0")))),
    );
    run(&format!(
        "ipfs config --json Addresses.Swarm '{addresses}' && ipfs config Addresses.Gateway /ip4/127.0.0.1/tcp/{port}"
    ));
    let mut daemon = std::process::Command::new("ipfs");
    let _daemon = Process::logging_to(
        daemon.arg("daemon").envs(alice.variables.clone()),
        &alice.path("daemon.log"),
    );
    wait_until("kubo is up", || {
        fs::read_to_string(alice.path("daemon.log")).unwrap().contains("is ready")
    });
    let bob = node.user("//Bob");
    let service = Server::start(&bob, &["--gateway", &format!("http://127.0.0.1:{port}")]);
    run(&format!("ipfs pin remote service add tacet {} {}", service.url, service.token));
    assert_says(
        &run(&format!("ipfs pin remote add --service tacet --name site {root}")),
        &["pinned"],
    );
    assert_eq!(bob.json(["ls"])[0]["name"], format!("ipfs/{root}"));
}
