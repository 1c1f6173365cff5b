//! A replicated pool on four validators in separate processes, spawned by Zombienet.

use crate::support::*;
use rustix::process::Signal;
use serde_json::{Value, json};
use std::{
    fs,
    path::PathBuf,
    process::{Command, Stdio},
};
use tacet_core::{MinerId, PoolId, api};
use tempfile::TempDir;

/// The hosts of miners 1 to 4.
const NODES: [&str; 4] = ["alice", "bob", "charlie", "dave"];

struct Network {
    /// What Zombienet wrote down of the nodes that it started.
    spawned: Value,
    restarted: Vec<Process>,
    _zombienet: Process,
    dir: TempDir,
}

impl Network {
    fn spawn() -> Self {
        let (dir, home) = (tempfile::tempdir().unwrap(), repository().join("zombienet"));
        let (log, nodes) = (dir.path().join("log"), dir.path().join("nodes"));
        let mut command = on_path(home.join("node_modules/.bin/zombienet"));
        command.args([
            "--provider",
            "native",
            "--spawn-concurrency",
            "4",
            "--logType",
            "text",
            "--dir",
        ]);
        command.arg(&nodes).arg("spawn").arg(home.join("replicated.toml"));
        let mut zombienet = Process::logging_to(&mut command, &log);
        let spawned = wait_for("Zombienet has spawned the network", || {
            assert!(
                zombienet.0.try_wait().unwrap().is_none(),
                "{}",
                fs::read_to_string(&log).unwrap()
            );
            serde_json::from_slice(&fs::read(nodes.join("zombie.json")).ok()?).ok()
        });
        Self { spawned, restarted: Vec::new(), _zombienet: zombienet, dir }
    }

    fn url(&self, node: &str) -> &str {
        self.spawned["nodesByName"][node]["wsUri"].as_str().unwrap()
    }

    fn signal(&self, node: &str, which: Signal) {
        let pid = self.spawned["client"]["processMap"][node]["pid"].as_u64().unwrap();
        signal(pid.try_into().unwrap(), which);
    }

    fn restart(&mut self, node: &str) {
        let line = self.spawned["client"]["processMap"][node]["cmd"][0].as_str().unwrap();
        let mut command = on_path("bash".into());
        let log = self.dir.path().join(format!("{node}-again.log"));
        self.restarted
            .push(Process::logging_to(command.args(["-c", &format!("exec {line}")]), &log));
    }

    fn folder(&self, miner: usize, name: &str) -> Vec<PathBuf> {
        files_in(
            &self.dir.path().join(format!("nodes/{}/data/miners/{miner}/{name}", NODES[miner - 1])),
        )
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        NODES.iter().for_each(|node| self.signal(node, Signal::KILL));
    }
}

fn on_path(program: PathBuf) -> Command {
    let mut command = Command::new(program);
    command.env("PATH", format!("{}:{}", binaries().display(), std::env::var("PATH").unwrap()));
    command
}

#[test]
fn a_pool_outlives_a_killed_primary_and_a_stalled_member() {
    let mut network = Network::spawn();
    let (chain, alice) = (Chain::at(network.url("alice")), User::new(network.url("alice"), None));
    let primary = || chain.view(api::backlog(PoolId(1))).primaries[0];
    let read = |name: &str, content: &[u8], absent| {
        let report = with_none_late(absent, || alice.get(name, content, &["--via", "pir"]));
        json!([report["liars"], report["silent"]])
    };
    let (first, second, third) = (bytes(1, 2 * MIB), bytes(2, 26 * MIB), bytes(3, 3 * MIB));
    wait_until("the miners have announced", || {
        chain.view(api::miners(MinerId(0))).iter().all(|miner| miner.endpoint.is_some())
    });
    assert_eq!(alice.put("first", &first, &[])["pool"], 1);
    assert_eq!(read("first", &first, 0), json!([[], []]));

    // The client talks to Alice's node, so move the turn on if it is her miner's.
    while primary() == MinerId(1) {
        alice.put(&format!("filler-{}", chain.best()), b"", &[]);
    }
    let victim = primary().0 as usize;
    let held = network.folder(victim, "records").len();
    fs::write(alice.path("second"), &second).unwrap();
    let mut put = Process(alice.command(["put", "second"]).stdout(Stdio::null()).spawn().unwrap());
    wait_until("the primary has part of the file", || {
        network.folder(victim, "records").len() > held
    });
    network.signal(NODES[victim - 1], Signal::KILL);
    assert!(wait_for("the put ends", || put.0.try_wait().unwrap()).success());
    assert_eq!(read("second", &second, 1), json!([[], [victim]]));

    alice.put("third", &third, &[]);
    alice.json(["rm", "first"]);
    network.restart(NODES[victim - 1]);
    let names = |miner| {
        let paths = network.folder(miner, "records");
        paths
            .iter()
            .map(|path| path.file_name().unwrap().to_owned())
            .collect::<std::collections::BTreeSet<_>>()
    };
    wait_until("it holds what the others do", || names(victim) == names(1));
    wait_until("it answers rightly", || read("third", &third, 0) == json!([[], []]));
    assert_eq!(read("second", &second, 0), json!([[], []]));

    let stalled = if victim == 4 { 3 } else { 4 };
    network.signal(NODES[stalled - 1], Signal::STOP);
    assert_eq!(read("third", &third, 1), json!([[], [stalled]]));
    alice.get("third", &third, &["--via", "shelf"]);
}
