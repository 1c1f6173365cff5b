//! What the tests share.

pub mod bulk;
mod cars;
mod chain;
mod clock;
mod disk;
mod gateway;
mod http;
mod js;
mod liar;
mod miner_proxy;
mod node;
mod node_proxy;
mod process;
mod ranges;
mod s3;
mod server;
mod site;
mod socks;
mod specs;
mod trees;
mod user;

pub use cars::{blocks_of, car_with, extents, small_dag};
pub use chain::Chain;
pub use clock::Clock;
pub use disk::SmallDisk;
pub use gateway::{Gateway, elements};
pub use http::{Response, http};
pub use js::{Package, install_package, output_of, repository, run_script};
pub use liar::{Liar, Lie, edit_proof};
pub use miner_proxy::{Exchange, MinerProxy, Tamper};
pub use node::{Node, node_command};
pub use node_proxy::NodeProxy;
pub use process::{Process, peak_memory, signal, watch_memory};
pub use ranges::fetch_range;
pub use s3::{Fault, S3};
pub use server::Server;
pub use site::Site;
pub use socks::Socks;
pub use specs::{QUIET_BLOCKS_A_DAY, quiet_spec, raw_spec, save_spec};
pub use trees::{commit_many, snapshot, write};
pub use user::{User, assert_says};

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use std::{
    fs,
    net::{TcpListener, UdpSocket},
    path::{Path, PathBuf},
    sync::LazyLock,
    thread,
    time::{Duration, Instant},
};
use tokio::io::{AsyncRead, AsyncWrite};

/// No wait comes near this unless something is broken.
pub const PATIENCE: Duration = Duration::from_secs(600);

pub const MIB: usize = 1 << 20;

/// Runs the proxies, and the tests' own requests.
pub static ASYNC: LazyLock<tokio::runtime::Runtime> =
    LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());

/// The audit key of records that tests order by hand.
pub static AUDIT_SECRET: LazyLock<tacet_por::Secret> =
    LazyLock::new(|| tacet_por::Secret::from_seed(&[1; 32]));

/// A term that outlasts any test, at any price.
pub const TERM: tacet_core::Term =
    tacet_core::Term { blocks: 10_000, max_price: tacet_core::Price(u64::MAX) };

/// The folder with both binaries, which `scripts/test` has built.
pub fn binaries() -> PathBuf {
    let folder = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
    assert!(folder.join("tacet-node").exists(), "run scripts/build first");
    folder
}

pub async fn dial(
    miner: &tacet_core::Miner,
) -> Result<tacet_wire::Connection, tacet_wire::MinerError> {
    tacet_wire::Dialer::default().allowing_private().open(miner).await
}

/// A connection to a miner from another address than `tacet`'s, if the miner takes it.
pub async fn dial_as_stranger(
    miner: &tacet_core::Miner,
) -> std::io::Result<impl AsyncRead + AsyncWrite + Unpin + use<>> {
    let socket = tokio::net::TcpSocket::new_v4()?;
    socket.bind("127.0.0.2:0".parse().unwrap())?;
    let stream = socket.connect(miner.endpoint.as_ref().unwrap().as_str().parse().unwrap()).await?;
    tacet_wire::tls::secure(stream, miner.key).await
}

/// A port that stays this test's own, even while nothing listens on it. The kernel hands out none
/// so low, and other tests pass it over because this one holds the UDP port of that number.
pub fn free_port() -> u16 {
    let claim = |&port: &u16| {
        let address = ("127.0.0.1", port);
        UdpSocket::bind(address).map(std::mem::forget).is_ok() && TcpListener::bind(address).is_ok()
    };
    let first = 20_000 + u16::try_from(std::process::id() % 10_000).unwrap();
    (first..32_768).find(claim).unwrap()
}

/// A number from the environment, with which a script makes a longer run of a test.
pub fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |number| number.parse().unwrap())
}

/// An amount of tokens in JSON, in their smallest unit.
pub fn units(amount: &Value) -> i128 {
    let text = amount.as_str().unwrap();
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    format!("{whole}{fraction:0<12}").parse().unwrap()
}

pub fn bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    ChaCha8Rng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// Lines of text that do not compress to nothing.
pub fn lines(seed: u64, count: usize) -> Vec<String> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|row| format!("row {row}: größe {}", rng.next_u64())).collect()
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let start = Instant::now();
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        // A probe that runs a command would otherwise take the cores from the node that it watches.
        thread::sleep(
            (8 * start.elapsed()).clamp(Duration::from_millis(50), Duration::from_secs(1)),
        );
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// The report of a `read` in which no more than `absent` miners were silent. A member that answers
/// 2 s after the others counts as silent too, so on a busy machine it may take several reads.
#[track_caller]
pub fn with_none_late(absent: usize, mut read: impl FnMut() -> Value) -> Value {
    let is_whole = |report: &Value| report["silent"].as_array().unwrap().len() <= absent;
    wait_for("no member is late", || Some(read()).filter(is_whole))
}

/// `work` done on every item at once.
pub fn at_once<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    thread::scope(|scope| {
        let threads: Vec<_> = items.into_iter().map(|item| scope.spawn(|| work(item))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Every file below `dir`.
pub fn files_in(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
    entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// Flips a bit of a file in place, as a failing disk would.
pub fn damage(path: &Path) {
    use std::os::unix::fs::FileExt;
    let flipped = fs::read(path).unwrap()[0] ^ 1;
    fs::File::options().write(true).open(path).unwrap().write_all_at(&[flipped], 0).unwrap();
}
