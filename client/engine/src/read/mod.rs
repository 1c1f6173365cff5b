//! Reading a file so that nobody learns which.
//!
//! Nothing that is sent may depend on the record that is wanted, and that includes whether and when
//! the reader goes on. So a read first does all of its talking, the same way for any record, and
//! only then looks at what it got.

mod plan;
mod query;
pub mod rebuild;
mod shelf;
mod spool;

pub use plan::Way;
pub use query::check_answers;
pub use spool::Spool;

use crate::{
    Host, MinerFailures, Name, Progress, Store,
    catalogue::{self, Catalogue, LookupError, PoolView, Shelved},
    history::{History, Layer, Recipe},
    store::Content,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec,
    vec::Vec,
};
use core::sync::atomic::{AtomicU64, Ordering};
use plan::{Plan, Step};
use serde::Serialize;
use tacet_core::{Encoding, Fid, Kind, MinerId, PoolId, Task, api, limits::MAX_BATCH_PROOFS};
use tacet_wire::{MinerError, Refusal};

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
    /// By RLWE PIR, from a solo pool.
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

/// Records that have been fetched and checked against their FIDs, and how that went.
struct Fetched<S: Store> {
    spool: Spool<S>,
    plan: Plan,
    sent_bytes: u64,
    received_bytes: u64,
    failures: MinerFailures,
    /// The catalogue that it started afresh with, if it had to.
    synced: Option<Catalogue>,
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
    let Fetched { spool, plan, sent_bytes, received_bytes, failures, synced } =
        fetch_by(host, catalogue, recipe.pool, &[recipe], way).await?;

    let pool = synced.as_ref().unwrap_or(catalogue).pool(recipe.pool)?;
    let mut versions = pool.files.values().flat_map(|filed| filed.versions.values());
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
        via: plan.via(),
        hidden_among: plan.look_alikes(pool, way) + usize::from(!is_counted),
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
    let (mut synced, mut restarts) = (None, 0..MAX_RESTARTS);
    loop {
        let view = synced.as_ref().unwrap_or(catalogue).pool(pool)?;
        let may_restart = restarts.next().is_some();
        if let Some(fetched) = try_fetch(host, view, recipes, way, may_restart).await? {
            return Ok(Fetched { synced, ..fetched });
        }
        synced = Some(catalogue::sync(host, catalogue.only).await?);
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

/// Gives nothing if the read should start afresh, and `may_restart`.
async fn try_fetch<H: Host>(
    host: &H,
    pool: &PoolView,
    recipes: &[&Recipe],
    way: Option<Way>,
    may_restart: bool,
) -> Result<Option<Fetched<H::Store>>, H::Error> {
    let places = recipes.iter().map(|recipe| recipe.places(pool));
    let places = places.collect::<Result<Vec<_>, _>>()?.concat();
    let plan = Plan::new(pool, &places, way)?;

    let mut spool = Spool::new(&host.store())?;
    let mut read = Read::new(host, pool, plan.expected_bytes(pool));
    for (shelf, step) in &plan.steps {
        let (shelf, wanted) = (&pool.shelves[shelf], plan.wanted_on(*shelf));
        let talked = match *step {
            Step::Query { scheme, count } => {
                read.query(shelf, scheme, count, &wanted, &mut spool).await
            }
            Step::Download => read.download(shelf, &wanted, &mut spool).await,
        };
        let moved_on = read.failures.miners(|error| *error == Refusal::UnknownRoot.into());
        // Miners that cannot be dialled may have stopped with the node, which the next sync waits for.
        let is_down = |error: &_| {
            matches!(error, MinerError::Unreachable(_) | MinerError::Refused(Refusal::NoPool))
        };
        let down = if talked.is_err() { read.failures.miners(is_down).len() } else { 0 };
        if may_restart && moved_on.len().max(down) > pool.info.pool.faults() {
            return Ok(None);
        }
        talked?;
    }

    let fids: Vec<Fid> = places.iter().map(|record| record.leaf.fid).collect();
    let (is_sound, spool) = H::compute(move || Ok((spool.is_sound(&fids)?, spool))).await?;
    if !is_sound {
        return Err(read.failure().into());
    }
    let (sent_bytes, received_bytes) = (read.sent.into_inner(), read.received.into_inner());
    let failures = read.failures;
    Ok(Some(Fetched { spool, plan, sent_bytes, received_bytes, failures, synced: None }))
}

/// The talking part of one read.
struct Read<'a, H> {
    host: &'a H,
    pool: &'a PoolView,
    failures: MinerFailures,
    sent: AtomicU64,
    received: AtomicU64,
    expected: u64,
}

impl<'a, H: Host> Read<'a, H> {
    fn new(host: &'a H, pool: &'a PoolView, expected: u64) -> Self {
        host.report(Progress::Receiving { done: 0, total: expected });
        let (failures, sent, received) = Default::default();
        Self { host, pool, failures, sent, received, expected }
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

    /// The error for a read that cannot be finished, or that ended in wrong bytes.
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
