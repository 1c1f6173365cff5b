//! A real `tacet-node`.

use super::{
    Chain, Process, SmallDisk, User, binaries, files_in, free_port, process::peak_of, quiet_spec,
    signal, wait_for, wait_until,
};
use rustix::process::Signal;
use serde_json::Value;
use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};
use tacet_core::{MinerId, api};
use tempfile::TempDir;

const DEV: &str = "--dev";

pub struct Node {
    process: Process,
    port: u16,
    /// What its miners' folders are on, if that is not where its chain is.
    disk: Option<SmallDisk>,
    dir: TempDir,
    /// The option that names its chain, if that is a quiet one.
    chain: Option<String>,
    /// The folder of the `tacet-node` that its next start runs.
    pub binaries: PathBuf,
    /// What its next start adds to the environment.
    pub variables: Vec<(&'static str, String)>,
}

impl Node {
    /// A development node whose five miners have announced themselves.
    pub fn dev() -> Self {
        Self::starting().announced()
    }

    /// The same with no audits and two blocks a second, for a test that needs no audit.
    pub fn quiet() -> Self {
        Self::quiet_with(&[]).announced()
    }

    pub fn quiet_with(args: &[&str]) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let spec = dir.path().join("spec.json");
        fs::write(&spec, quiet_spec()).unwrap();
        let chain = format!("--chain={}", spec.display());
        let mut node = Self::launched(dir, &[&[DEV, &chain], args].concat());
        node.chain = Some(chain);
        node
    }

    /// A development node with extra solo pools, as collections need, and audits that are a day apart.
    pub fn with_solo_pools(count: &str) -> Self {
        let node = Self::with(&["--extra-solo-pools", count]);
        // That option cannot be combined with a quiet spec.
        Chain::at(&node.url()).set_audit_period(86_400);
        node.announced()
    }

    /// Returns once commands can find every development miner that it hosts.
    pub fn announced(self) -> Self {
        let chain = Chain::at(&self.url());
        wait_until("the miners have announced", || {
            let miners = chain.finalized_view(api::miners(MinerId(0)));
            miners.iter().all(|it| it.endpoint.is_some() || !self.miner_dir(it.id.0).exists())
        });
        self
    }

    /// Returns once a miner that it hosts has found its pool on chain, and so takes requests.
    pub fn until_seated(&self, miner: u32) {
        let line = format!("Miner {miner} serves pool");
        wait_until("the miner serves its pool", || self.log().contains(&line));
    }

    /// A development node whose RPC port has only just opened.
    pub fn starting() -> Self {
        Self::with(&[])
    }

    pub fn with(args: &[&str]) -> Self {
        Self::launched(tempfile::tempdir().unwrap(), &[&[DEV], args].concat())
    }

    /// A node of whatever chain `args` name, with `dir` as its base path.
    pub fn launched(dir: TempDir, args: &[&str]) -> Self {
        Self::launched_on(None, dir, args)
    }

    /// The same in a new folder, with its miners on a disk that can be filled.
    pub fn with_small_disk(args: &[&str]) -> Self {
        let dir = tempfile::tempdir().unwrap();
        Self::launched_on(Some(SmallDisk::at(&dir.path().join("miners"))), dir, args)
    }

    fn launched_on(disk: Option<SmallDisk>, dir: TempDir, args: &[&str]) -> Self {
        let (process, port) =
            launch(node_in(&binaries(), disk.as_ref(), dir.path(), free_port(), args), dir.path());
        Self { process, port, disk, dir, chain: None, binaries: binaries(), variables: Vec::new() }
    }

    pub fn disk(&self) -> &SmallDisk {
        self.disk.as_ref().unwrap()
    }

    /// A node that follows this one's chain, and is no validator.
    pub fn follower(&self, args: &[&str]) -> Self {
        let own =
            [self.chain.as_deref().unwrap_or("--chain=dev"), "--bootnodes", &self.p2p_address()];
        Self::launched(tempfile::tempdir().unwrap(), &[&own, args].concat())
    }

    pub fn p2p_address(&self) -> String {
        let addresses = Chain::at(&self.url()).rpc("system_localListenAddresses", &[]);
        addresses.unwrap()[0].as_str().unwrap().into()
    }

    /// A node that goes on from this stopped one's chain, with the same keys and no peers.
    pub fn twin(&self, args: &[&str]) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let database = dir.path().join("chains/dev");
        fs::create_dir_all(&database).unwrap();
        let mut copy = Command::new("cp");
        copy.arg("-r").arg(self.dir.path().join("chains/dev/paritydb")).arg(database);
        assert!(copy.status().unwrap().success());
        Self::launched(dir, &[&[DEV], self.chain.as_deref().as_slice(), args].concat())
    }

    pub fn pid(&self) -> u32 {
        self.process.0.id()
    }

    pub fn signal(&self, which: Signal) {
        signal(self.pid(), which);
    }

    /// The most memory that it has had.
    pub fn peak_memory(&self) -> usize {
        peak_of(&self.process).unwrap()
    }

    /// What its Prometheus endpoint serves.
    pub fn metrics(&self) -> String {
        use std::io::{Read, Write};
        let log = fs::read_to_string(self.dir.path().join("log")).unwrap();
        let address = log.split_once("exporter started at ").unwrap().1.split_whitespace().next();
        let (mut stream, mut text) =
            (std::net::TcpStream::connect(address.unwrap()).unwrap(), String::new());
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut text).unwrap();
        text
    }

    /// Ends the node with SIGKILL.
    pub fn kill(&mut self) {
        self.process.kill();
    }

    /// Lets the node end in its own time.
    pub fn stop(&mut self) {
        self.signal(Signal::TERM);
        wait_for("the node exits", || self.process.0.try_wait().unwrap());
    }

    /// Kills the node, and starts it again on the same port and folder.
    pub fn restart(&mut self, args: &[&str]) {
        self.relaunch(&[&[DEV], args].concat());
    }

    /// The same under a `client` of miner 0. A client gives up after 30 s or more, so it is paused
    /// for all but the first 10 s of a slow start.
    pub fn restart_under(&mut self, client: &Process, args: &[&str]) {
        let (pid, (starting, started)) = (client.0.id(), mpsc::channel::<()>());
        let pauser = thread::spawn(move || {
            if started.recv_timeout(Duration::from_secs(10)) == Err(RecvTimeoutError::Timeout) {
                signal(pid, Signal::STOP);
            }
        });
        self.restart(args);
        self.until_seated(0);
        drop(starting);
        pauser.join().unwrap();
        signal(pid, Signal::CONT);
    }

    /// As [`Self::restart`], on whatever chain `args` name.
    pub fn relaunch(&mut self, args: &[&str]) {
        self.process = launch(self.successor(args), self.dir.path()).0;
    }

    /// Kills the node, and returns why it will not start again with these arguments.
    pub fn refuses_to_restart(&mut self, args: &[&str]) -> String {
        let log = self.dir.path().join("log");
        let mut process = Process::logging_to(&mut self.successor(&[&[DEV], args].concat()), &log);
        assert!(!wait_for("the node exits", || process.0.try_wait().unwrap()).success());
        fs::read_to_string(log).unwrap()
    }

    fn successor(&mut self, args: &[&str]) -> Command {
        self.kill();
        let mut command =
            node_in(&self.binaries, self.disk.as_ref(), self.dir.path(), self.port, args);
        command.args(&self.chain).envs(self.variables.clone());
        command
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.dir.path().join("log")).unwrap()
    }

    pub fn url(&self) -> String {
        format!("ws://127.0.0.1:{}", self.port)
    }

    pub fn user(&self, secret: &str) -> User {
        User::new(&self.url(), Some(secret))
    }

    pub fn base_path(&self) -> &Path {
        self.dir.path()
    }

    pub fn miner_dir(&self, miner: u32) -> PathBuf {
        let all =
            self.disk.as_ref().map_or(self.base_path().join("miners"), |disk| disk.path.clone());
        all.join(miner.to_string())
    }

    pub fn records_of(&self, miner: u32) -> Vec<PathBuf> {
        files_in(&self.miner_dir(miner).join("records"))
    }

    /// Returns once pool 1's members all hold the same records. A put waits for only three of them.
    pub fn until_replicated(&self) {
        let names = |miner| -> BTreeSet<_> {
            self.records_of(miner).iter().map(|path| path.file_name().unwrap().to_owned()).collect()
        };
        wait_until("every member has every record", || (2..=4).all(|it| names(it) == names(1)));
    }

    /// Where a miner keeps the first record of a file that `put --json` described.
    pub fn record_path(&self, miner: u32, stored: &Value) -> PathBuf {
        self.miner_dir(miner).join("records").join(stored["records"][0]["fid"].as_str().unwrap())
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if thread::panicking() {
            let log = fs::read_to_string(self.dir.path().join("log")).unwrap_or_default();
            let lines: Vec<_> =
                log.lines().filter(|line| !line.contains(['🙌', '🔖', '🏆'])).collect();
            eprintln!(
                "the node's log ends:\n{}",
                lines[lines.len().saturating_sub(25)..].join("\n")
            );
        }
    }
}

/// What a subcommand of `tacet-node`, which must succeed, prints.
pub fn node_command(args: &[&str]) -> String {
    let output = Command::new(binaries().join("tacet-node")).args(args).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn node_in(
    binaries: &Path,
    disk: Option<&SmallDisk>,
    dir: &Path,
    port: u16,
    args: &[&str],
) -> Command {
    let program = binaries.join("tacet-node");
    let mut command = disk.map_or(Command::new(&program), |disk| disk.command(&program));
    command.args(["--no-telemetry", "--no-mdns", "--prometheus-port=0"]).args(args);
    command.args(["--rpc-port", &port.to_string(), "--base-path"]).arg(dir);
    // A test must never reach the developer's own bucket.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("AWS_"))
    {
        command.env_remove(name);
    }
    command
}

fn launch(mut command: Command, dir: &Path) -> (Process, u16) {
    let log = dir.join("log");
    let mut process = Process::logging_to(&mut command, &log);
    let port = wait_for("the node listens", || {
        let log = fs::read_to_string(&log).unwrap();
        assert!(process.0.try_wait().unwrap().is_none(), "the node exited:\n{log}");
        log.split_once("JSON-RPC server: addr=127.0.0.1:")?.1.split_once([',', ' '])?.0.parse().ok()
    });
    (process, port)
}
