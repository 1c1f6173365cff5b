//! Four validators in separate processes, and what can befall one of them. Each hosts a member of
//! pool 1, which withstands one fault, and the first also pool 0's only miner.

use crate::support::*;
use rand::{Rng, seq::IndexedRandom};
use rustix::process::Signal;
use serde_json::json;
use std::{fs, os::unix::fs::FileExt, path::PathBuf};
use tacet_core::{MinerId, api};

const VALIDATORS: [&str; 4] = ["--alice", "--bob", "--charlie", "--dave"];

/// Long enough for a fault and a restart on a machine that other tests keep busy.
const GRACE_PERIODS: u32 = 30;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Kill,
    Pause,
    /// The node loses its peers. Clients can still reach both it and its miner.
    Cut,
    FullDisk,
    FlippedBit,
}

pub const FAULTS: [Fault; 5] =
    [Fault::Kill, Fault::Pause, Fault::Cut, Fault::FullDisk, Fault::FlippedBit];

/// A node's network identity and address, which stay the same across restarts.
struct Peer {
    key: tempfile::NamedTempFile,
    id: String,
    address: String,
}

impl Peer {
    fn new(seed: u64) -> Self {
        let key = tempfile::NamedTempFile::new().unwrap();
        fs::write(&key, hex::encode(bytes(seed, 32))).unwrap();
        let id = node_command(&["key", "inspect-node-key", "--file", key.path().to_str().unwrap()]);
        Self { key, id: id.trim().into(), address: format!("/ip4/127.0.0.1/tcp/{}", free_port()) }
    }

    fn full_address(&self) -> String {
        format!("{}/p2p/{}", self.address, self.id)
    }
}

pub struct Network {
    pub nodes: Vec<Node>,
    /// The record of a file that is never removed, so that damage to it must be mended.
    anchor: String,
    peers: Vec<Peer>,
    spec: (tempfile::NamedTempFile, String),
}

impl Network {
    pub fn start() -> Self {
        let spec =
            raw_spec("local", |genesis| genesis["audits"]["gracePeriods"] = json!(GRACE_PERIODS));
        let spec = save_spec(&spec);
        let peers = Vec::from_iter((0..VALIDATORS.len() as u64).map(Peer::new));
        let start = |at| Node::with_small_disk(&words(&arguments(&spec.1, &peers, at)));
        let nodes = at_once(0..VALIDATORS.len(), start);
        let mut network = Self { nodes, anchor: String::new(), peers, spec };

        let (chain, alice) = (network.chain(0), network.nodes[0].user("//Alice"));
        wait_until("the miners have announced", || {
            chain.view(api::miners(MinerId(0))).iter().all(|miner| miner.endpoint.is_some())
        });
        let stored = at_once(["1", "0"], |pool| alice.put(pool, &bytes(1, MIB), &["--pool", pool]));
        network.anchor = stored[0]["records"][0]["fid"].as_str().unwrap().into();
        network
    }

    /// Has one node suffer `fault` for some blocks, and returns once it is well again.
    pub fn suffer(&mut self, fault: Fault, rng: &mut impl Rng) {
        let (victim, blocks) = (rng.random_range(0..VALIDATORS.len()), rng.random_range(2..8));
        let witness = self.chain((victim + 1) % VALIDATORS.len());
        println!("block {}: {fault:?} on node {victim}", witness.best());
        let endure = || witness.finalize(blocks);
        match fault {
            Fault::Kill => {
                self.nodes[victim].kill();
                endure();
                self.nodes[victim].relaunch(&words(&arguments(&self.spec.1, &self.peers, victim)));
            }
            Fault::Pause => {
                self.nodes[victim].signal(Signal::STOP);
                endure();
                self.nodes[victim].signal(Signal::CONT);
            }
            Fault::Cut => {
                self.tell_both_ends(victim, "system_removeReservedPeer", |peer| peer.id.clone());
                let chain = self.chain(victim);
                wait_until("it has no peers", || chain.rpc("system_peers", &[]) == Ok(json!([])));
                endure();
                self.tell_both_ends(victim, "system_addReservedPeer", Peer::full_address);
            }
            Fault::FullDisk => {
                self.nodes[victim].disk().fill();
                endure();
                self.nodes[victim].disk().free();
            }
            Fault::FlippedBit => self.flip_and_await_mending(victim, rng),
        }
        let (chain, reached) = (self.chain(victim), witness.finalized());
        wait_until("it has caught up with the chain", || chain.finalized() > reached);
        let miners = [0, u32::try_from(victim).unwrap() + 1].map(MinerId);
        wait_until("it owes no audit", || {
            miners.iter().all(|&miner| witness.view(api::standing(miner)).unanswered == 0)
        });
    }

    /// Flips a bit in the victim's copy of the anchor or of its audit tags, and waits for the repair.
    fn flip_and_await_mending(&self, victim: usize, rng: &mut impl Rng) {
        let folder = self.nodes[victim].miner_dir(u32::try_from(victim).unwrap() + 1);
        let is_anchors =
            |path: &PathBuf| path.file_stem().is_some_and(|stem| *stem == *self.anchor);
        let paths = wait_for("it holds the anchor", || {
            let paths = ["records", "audit"].map(|part| files_in(&folder.join(part))).concat();
            let mut paths = Vec::from_iter(paths.into_iter().filter(is_anchors));
            paths.sort();
            Some(paths).filter(|paths| paths.len() == 2)
        });
        let path = paths.choose(rng).unwrap();
        let sound = fs::read(path).unwrap();
        let at = rng.random_range(0..sound.len());
        let flipped = [sound[at] ^ 1 << rng.random_range(0..8)];
        fs::File::options()
            .write(true)
            .open(path)
            .unwrap()
            .write_all_at(&flipped, at as u64)
            .unwrap();
        wait_until("it has mended that", || fs::read(path).is_ok_and(|bytes| bytes == sound));
    }

    /// Calls `method` at each end of each of a node's links, about the other end.
    fn tell_both_ends(&self, at: usize, method: &str, about: impl Fn(&Peer) -> String) {
        for other in (0..self.nodes.len()).filter(|&other| other != at) {
            for (from, to) in [(at, other), (other, at)] {
                self.chain(from).rpc(method, &[json!(about(&self.peers[to]))]).unwrap();
            }
        }
    }

    fn chain(&self, at: usize) -> Chain {
        Chain::at(&self.nodes[at].url())
    }
}

fn arguments(spec: &str, peers: &[Peer], at: usize) -> String {
    let others = peers.iter().filter(|peer| peer.id != peers[at].id).map(Peer::full_address);
    let (key, address) = (peers[at].key.path().display(), &peers[at].address);
    // Without the zero limits a cut would fail: the node would keep a peer that is no longer reserved.
    let links = "--reserved-only --in-peers=0 --out-peers=0 --reserved-nodes";
    // The node keeps all states, because the test reads every block's fees at the end.
    format!(
        "{spec} {} --dev-miner={} {} --state-pruning=archive --node-key-file={key} \
         --listen-addr={address} {links} {}",
        VALIDATORS[at],
        at + 1,
        if at == 0 { "--dev-miner=0" } else { "" },
        Vec::from_iter(others).join(" "),
    )
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}
