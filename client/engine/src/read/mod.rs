//! Reading a file so that nobody learns which.
//!
//! Nothing that is sent may depend on the bytes that are wanted, and that includes whether and when
//! the reader goes on. So a read first does all of its talking, the same way for any of its shape, and
//! only then looks at what it got.

mod crowd;
mod members;
mod plan;
pub mod rebuild;
mod rlwe;
mod scan;
mod shamir;
mod shapes;
mod shelf;
mod spool;
#[cfg(test)]
mod tests;

pub use plan::Way;
pub use spool::Spool;

use crate::{
    Host, MinerFailures, Name, Progress, Store,
    catalogue::{self, Catalogue, LookupError, PoolView, Shelved},
    chain::{Block, NodeError},
    history::{History, Layer, Recipe},
    store::Content,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec,
    vec::Vec,
};
use async_lock::OnceCell;
use core::{
    iter,
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
};
use plan::{Planner, Step};
use scan::Scanning;
use serde::Serialize;
use shapes::Route;
use tacet_core::{Encoding, Fid, Kind, MinerId, PoolId, Task, api, limits::MAX_BATCH_PROOFS};
use tacet_wire::{MinerError, PirScheme, Refusal, page_count};

/// How often a read starts afresh because miners are down, or no longer have the state that it began with.
const MAX_RESTARTS: usize = 2;

/// Why a version that was found could not be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum ReadError {
    #[error("too few of pool {pool}'s miners answered rightly{failures}")]
    Unreadable { pool: PoolId, failures: MinerFailures },
    #[error("miner {miner} of pool {pool} returned other bytes than were stored")]
    WrongBytes { pool: PoolId, miner: MinerId },
    #[error("`{0}` does not hash to the FID that its owner gave for it")]
    WrongFid(Name),
    #[error("`{name}` has an increment in format {format}, which this release cannot read")]
    NewerIncrement { name: Name, format: u8 },
    #[error("cannot make or read a private query: {0}")]
    Pir(tacet_pir::Error),
}

/// How a file was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Via {
    /// By RLWE PIR, from one miner.
    Rlwe,
    /// By Goldberg's PIR, from a replicated pool.
    Shamir,
    /// By downloading whole shelves.
    Shelf,
    /// By XORs of a collection's rows.
    Xor,
}

/// What happened in a read. `N` is the caller's type for names.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReadReport<N> {
    /// The file's name, or the FID that it was asked for by.
    pub name: N,
    /// The version that was read, unless a FID named a bare record.
    pub version: Option<u32>,
    /// The length of its content. A tree's includes its paths.
    pub size: u64,
    /// Whether it is a directory tree.
    pub tree: bool,
    /// Whether it was stored unencrypted.
    pub public: bool,
    /// The pool that it was read from.
    pub pool: PoolId,
    /// The kind of PIR, if any shelf was read by PIR.
    pub via: Via,
    /// How many versions' reads look the same to the miners, this one's included.
    pub hidden_among: usize,
    /// The bytes of queries sent to miners.
    pub sent_bytes: u64,
    /// The bytes of answers and shelves received from miners.
    pub received_bytes: u64,
    /// The miners whose replies came and were wrong.
    pub liars: Vec<MinerId>,
    /// The miners that were asked, and refused or did not reply in time.
    pub silent: Vec<MinerId>,
}

/// A range of a record that a read wants.
#[derive(Clone, Debug)]
pub struct Wanted {
    record: Shelved,
    range: Range<u32>,
}

impl Wanted {
    /// All of it, which is checked against its FID.
    pub fn whole(record: Shelved) -> Self {
        Self { range: 0..record.leaf.len, record }
    }

    /// What it has of `range`. Unless that is all of it, only the caller can check the bytes.
    pub fn part(record: Shelved, range: Range<u32>) -> Self {
        let end = range.end.min(record.leaf.len);
        Self { range: if range.start < end { range.start..end } else { 0..0 }, record }
    }

    /// Its pages, counted within the record.
    fn pages(&self, page_len: u32) -> Range<usize> {
        (self.range.start / page_len) as usize..page_count(self.range.end, page_len)
    }
}

/// What has been fetched, and how that went.
pub struct Fetched<S: Store> {
    /// The bytes.
    pub spool: Spool<S>,
    via: Via,
    /// All that the miners have seen, the attempts that failed included.
    attempts: Vec<Attempt>,
    sent_bytes: u64,
    received_bytes: u64,
    failures: MinerFailures,
    /// The catalogues that it started afresh with, if it had to.
    synced: Vec<Catalogue>,
}

/// What one attempt at a read was planned from.
struct Attempt {
    /// How often the read had started afresh by then.
    restarts: usize,
    wanted: Vec<Wanted>,
    route: Route,
}

/// Fetches what `recipe` needs, and says how that went. `version` is the one that it makes, unless
/// it is a bare record's.
pub async fn read<H: Host, N: From<Name>>(
    host: &H,
    catalogue: &Catalogue,
    recipe: &Recipe,
    version: Option<u32>,
    way: Option<Way>,
) -> Result<(Spool<H::Store>, ReadReport<N>), H::Error> {
    let Fetched { spool, via, attempts, sent_bytes, received_bytes, failures, synced } =
        fetch_by(host, catalogue, recipe.pool, &[recipe], way).await?;

    let views = iter::once(catalogue).chain(&synced).map(|it| it.pool(recipe.pool));
    let views = views.collect::<Result<Vec<_>, _>>()?;
    let seen = attempts.iter().map(|it| (views[it.restarts], &it.wanted[..], it.route));
    let mut versions = views[synced.len()].files.values().flat_map(|filed| filed.versions.values());
    let is_counted = version.is_some()
        || versions
            .any(|other| other.body.base.is_none() && other.body.records == [recipe.details.fid]);
    let report = ReadReport {
        name: recipe.name.clone().into(),
        version,
        size: recipe.layers.last().map_or(0, |layer| layer.size),
        tree: recipe.details.kind == Kind::Tree,
        public: recipe.layers.iter().all(|layer| layer.key.is_none()),
        pool: recipe.pool,
        via,
        hidden_among: (crowd::size(seen, way) + usize::from(!is_counted)).max(1),
        sent_bytes,
        received_bytes,
        liars: failures.liars(),
        silent: failures.silent(),
    };
    Ok((spool, report))
}

/// What each recipe makes, checked against its hash. Those of one pool are read in one batch.
pub async fn contents<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipes: &[Recipe],
) -> Result<Vec<Content<H::Store>>, H::Error> {
    let mut spools = BTreeMap::new();
    for pool in recipes.iter().map(|recipe| recipe.pool).collect::<BTreeSet<_>>() {
        let wanted: Vec<_> = recipes.iter().filter(|recipe| recipe.pool == pool).collect();
        spools.insert(pool, fetch(host, catalogue, pool, &wanted).await?);
    }
    let (recipes, store) = (recipes.to_vec(), host.store());
    let content = move |recipe: &Recipe| rebuild::content(&store, &spools[&recipe.pool], recipe);
    H::compute(move || recipes.iter().map(content).collect()).await
}

/// What a recipe's layers make. They may be only the first few of a version's, so there is no hash
/// to check it against.
pub async fn base<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipe: &Recipe,
) -> Result<<H::Store as Store>::Blob, H::Error> {
    let spool = fetch(host, catalogue, recipe.pool, &[recipe]).await?;
    let (recipe, store) = (recipe.clone(), host.store());
    H::compute(move || rebuild::layers(&store, &spool, &recipe)).await
}

/// Some records of a file's owner in that file's pool, as the miners hold them.
pub async fn records<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    file: &History,
    records: Vec<Fid>,
) -> Result<Spool<H::Store>, H::Error> {
    if records.is_empty() {
        return Spool::new(&host.store());
    }
    let raw = Layer { records, encoding: Encoding::Plain, size: 0, key: None, makes: None };
    let recipe = Recipe { layers: vec![raw], ..file.recipe(file.latest())? };
    fetch(host, catalogue, file.pool, &[&recipe]).await
}

/// The records of `recipes`, which are all in `pool`, fetched as one batch.
pub async fn fetch<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    recipes: &[&Recipe],
) -> Result<Spool<H::Store>, H::Error> {
    Ok(fetch_by(host, catalogue, pool, recipes, None).await?.spool)
}

async fn fetch_by<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    recipes: &[&Recipe],
    way: Option<Way>,
) -> Result<Fetched<H::Store>, H::Error> {
    for recipe in recipes {
        places(host, catalogue, recipe).await?;
    }
    let wanted = |view: &PoolView| {
        let places = recipes.iter().map(|recipe| recipe.places(view));
        Ok(places.collect::<Result<Vec<_>, _>>()?.concat().into_iter().map(Wanted::whole).collect())
    };
    fetch_ranges(host, catalogue, pool, &wanted, way).await
}

/// Fetches ranges of a pool's records privately. Every read is made of this. It may have to start
/// afresh from a later block, so `wanted` says what it wants of any view of the pool.
pub async fn fetch_ranges<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    wanted: &(dyn Fn(&PoolView) -> Result<Vec<Wanted>, LookupError> + Sync),
    way: Option<Way>,
) -> Result<Fetched<H::Store>, H::Error> {
    let (mut synced, mut attempts, mut route) = (Vec::<Catalogue>::new(), Vec::new(), Route::Pages);
    loop {
        let latest = synced.last().unwrap_or(catalogue);
        let view = latest.pool(pool)?;
        let mut read = Read::new(host, view, latest.at);
        let attempt = Attempt { restarts: synced.len(), wanted: wanted(view)?, route };
        let outcome = read.run(attempt.wanted.clone(), way, route).await?;
        attempts.push(attempt);
        // Only more than f members can change a read's course, so no liar can do that alone.
        let most = |whose: &dyn Fn(&MinerError) -> bool| {
            read.failures.miners(whose).len() > view.info.pool.faults()
        };
        let is_older = most(&|error| *error == Refusal::Unsupported.into());
        let has_moved_on = most(&|error| *error == Refusal::UnknownRoot.into());
        // Miners that cannot be dialled may have stopped with the node, which the next sync waits for.
        let is_down = most(&|error| {
            matches!(error, MinerError::Unreachable(_) | MinerError::Refused(Refusal::NoPool))
        });
        let can_fall_back = way != Some(Way::Rlwe) || view.info.pool.faults() == 0;
        match outcome {
            Err(_) if is_older && can_fall_back && route == Route::Pages => route = Route::Records,
            Err(_) if (has_moved_on || is_down) && synced.len() < MAX_RESTARTS => {
                let fresh = catalogue::sync(host, catalogue.only).await?;
                synced.push(fresh);
            }
            outcome => return Ok(Fetched { attempts, synced, ..outcome? }),
        }
    }
}

/// Where a recipe's records stand. If some do not, the pool's queue tells whether they are yet to come
/// or have expired. Asking about the records themselves would show the node which they are.
pub async fn places<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipe: &Recipe,
) -> Result<Vec<Shelved>, H::Error> {
    let places = recipe.places(catalogue.pool(recipe.pool)?);
    if let Err(LookupError::NotReady(name)) = &places {
        let (queue, records) =
            (host.view(catalogue.at, api::backlog(recipe.pool)).await?.tasks, recipe.records());
        let is_ours =
            |task: &Task| matches!(task, Task::Upload(leaf) if records.contains(&leaf.fid));
        if queue.len() < MAX_BATCH_PROOFS as usize && !queue.iter().any(is_ours) {
            return Err(LookupError::Gone(name.clone()).into());
        }
    }
    Ok(places?)
}

/// One attempt at a read.
struct Read<'a, H> {
    host: &'a H,
    pool: &'a PoolView,
    /// The block that it is as of.
    at: Block,
    /// The records that the pool has declared lost, once a download has met a bad one.
    lost: OnceCell<BTreeSet<Fid>>,
    failures: MinerFailures,
    /// The miners whose answers were taken with no other's to hold them to.
    trusted: BTreeSet<MinerId>,
    sent: AtomicU64,
    received: AtomicU64,
    expected: u64,
}

impl<'a, H: Host> Read<'a, H> {
    fn new(host: &'a H, pool: &'a PoolView, at: Block) -> Self {
        let (lost, failures, trusted, sent, received, expected) = Default::default();
        Self { host, pool, at, lost, failures, trusted, sent, received, expected }
    }

    /// The inner error is that of the talking, for which the miners' failures may have a remedy. The
    /// outer one is never tried again, since wrong bytes can depend on what was wanted.
    async fn run(
        &mut self,
        wanted: Vec<Wanted>,
        way: Option<Way>,
        route: Route,
    ) -> Result<Result<Fetched<H::Store>, H::Error>, H::Error> {
        let planner = Planner::new(self.pool, way);
        let steps = planner.steps(&wanted, route);
        let steps =
            steps.ok_or_else(|| NodeError::bad_reply("a shelf is beyond the protocol's limits"))?;
        // All picks are made first, since the time that takes depends on what is wanted.
        let picks = Vec::from_iter(steps.iter().map(|step| match step {
            Step::Scan(scan) => planner.picks(scan, &wanted),
            Step::Download(_) => Vec::new(),
        }));
        self.expected = planner.expected_bytes(&steps);
        self.count_received(0);

        let (mut spool, mut scans) = (Spool::new(&self.host.store())?, Vec::new());
        let mut refused = None;
        for (step, picks) in steps.iter().zip(picks) {
            let before = self.failures.clone();
            let talked = match step {
                Step::Download(shelves) => self.download_all(shelves, &wanted, &mut spool).await,
                Step::Scan(scan) => {
                    let start = spool.reserve(picks.len() as u64 * u64::from(scan.shape.page_len));
                    let scanning = &mut Scanning { scan, picks: &picks, spool: &mut spool, start };
                    let talked = match scan.scheme {
                        PirScheme::Rlwe(layout) => self.scan_by_rlwe(scanning, layout).await,
                        PirScheme::Shamir { .. } => self.scan_by_shares(scanning).await,
                    };
                    scans.extend(talked.is_ok().then(|| (start, scan.scheme.width(), picks)));
                    talked
                }
            };
            match talked {
                Ok(()) => {}
                // Nothing may be wanted of the shelves that lack a record, so that is judged at the end.
                Err(error) if self.is_catching_up() => {
                    (refused, self.failures) = (Some(error), before);
                }
                Err(error) => return Ok(Err(error)),
            }
        }

        let check = move || {
            for (start, page_len, picks) in scans {
                if !spool.add_pages(start, page_len, &picks, &wanted)? {
                    return Ok(None);
                }
            }
            Ok(spool.is_sound(&wanted)?.then_some(spool))
        };
        let Some(spool) = H::compute(check).await? else {
            return Err(refused.unwrap_or_else(|| self.wrong_bytes().into()));
        };
        Ok(Ok(Fetched {
            spool,
            via: plan::via(&steps),
            attempts: Vec::new(),
            sent_bytes: self.sent.load(Ordering::Relaxed),
            received_bytes: self.received.load(Ordering::Relaxed),
            failures: self.failures.clone(),
            synced: Vec::new(),
        }))
    }

    fn count_received(&self, len: usize) {
        let done = self.received.fetch_add(len as u64, Ordering::Relaxed) + len as u64;
        self.host.report(Progress::Receiving { done, total: self.expected.max(done) });
    }

    /// A miner that has lied stays a liar, whatever it does next.
    fn blame(&mut self, miner: MinerId, error: MinerError) {
        if !self.failures.liars().contains(&miner) {
            self.failures.0.insert(miner, error);
        }
    }

    /// Whether more than f members lack a record.
    fn is_catching_up(&self) -> bool {
        let lacking = self.failures.miners(|error| *error == Refusal::CatchingUp.into());
        lacking.len() > self.pool.info.pool.faults()
    }

    /// The error for a read that ended in wrong bytes.
    fn wrong_bytes(&self) -> ReadError {
        match Vec::from_iter(&self.trusted)[..] {
            // One that fell silent in a later download may have said nothing wrong.
            [&miner] if !self.failures.silent().contains(&miner) => {
                ReadError::WrongBytes { pool: self.pool.info.id, miner }
            }
            _ => self.failure(),
        }
    }

    /// The error for a read that cannot be finished.
    fn failure(&self) -> ReadError {
        let (pool, failures) = (self.pool.info.id, self.failures.clone());
        match &self.pool.info.members[..] {
            [miner] if failures.silent().is_empty() => {
                ReadError::WrongBytes { pool, miner: miner.id }
            }
            _ => ReadError::Unreadable { pool, failures },
        }
    }
}
