//! Reading a file so that nobody learns which.
//!
//! Nothing that is sent may depend on the record that is wanted, and that includes whether and when
//! the reader goes on. So a read first does all of its talking, the same way for any record, and
//! only then looks at what it got.

mod contact;
mod download;
mod plan;
mod query;
mod rebuild;
mod shelf;
mod spool;

pub use download::{Download, Item};
pub use plan::Method;

use crate::{
    Client, Error, Keys, MinerFailures, Name, Progress,
    blob::Blob,
    blocking,
    catalogue::{Catalogue, PoolView},
    content::Content,
    history::Recipe,
    target,
};
use plan::{Plan, Step};
use serde::Serialize;
use spool::Spool;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::atomic::{AtomicU64, Ordering},
};
use tacet_core::{Fid, Kind, MinerId, PoolId};
use tacet_wire::{LinkError, Refusal};

/// How often a read starts afresh because miners no longer have the state that it began with.
const MAX_RESTARTS: usize = 2;

/// How to read a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GetOptions {
    /// The only pool to look in. By default every pool's table is synced.
    pub pool: Option<PoolId>,
    /// How to read each shelf. By default, whichever way moves fewer bytes.
    pub method: Option<Method>,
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
}

/// What happened in a read.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReadReport {
    /// The file's name, or the FID that it was asked for by.
    pub name: Name,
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
struct Fetched {
    spool: Spool,
    plan: Plan,
    sent_bytes: u64,
    received_bytes: u64,
    failures: MinerFailures,
}

impl Client {
    /// Reads `target` privately, as of the last finalized block. It is `NAME` for a file of
    /// `keys`' account, `OWNER/NAME` or a FID for a public one, or a share link. All but a FID may
    /// end in `@VERSION`.
    pub async fn get(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        options: GetOptions,
    ) -> Result<Download, Error> {
        let options =
            GetOptions { pool: options.pool.or_else(|| target::pool_of(target)), ..options };
        let catalogue = self.catalogue(self.node.finalized().await?, options.pool).await?;
        let (recipe, version) = match target::record(&catalogue, keys, target) {
            Some(record) => (record, None),
            None => {
                let found = target::resolve(&catalogue, self.node.chain_mark(), keys, target)?;
                (found.recipe()?, Some(found.number))
            }
        };
        let (fetched, synced) = self.fetch(&catalogue, recipe.pool, &[&recipe], options).await?;
        let Fetched { spool, plan, sent_bytes, received_bytes, failures } = fetched;

        let pool = synced.as_ref().unwrap_or(&catalogue).pool(recipe.pool)?;
        let mut versions = pool.files.values().flat_map(|filed| filed.versions.values());
        let is_counted = version.is_some()
            || versions.any(|other| {
                other.body.base.is_none() && other.body.records == [recipe.details.fid]
            });
        let report = ReadReport {
            name: recipe.name.clone(),
            version,
            size: recipe.layers.last().map_or(0, |layer| layer.size),
            tree: recipe.details.kind == Kind::Tree,
            public: recipe.layers.iter().all(|layer| layer.key.is_none()),
            pool: recipe.pool,
            via: plan.via(),
            hidden_among: plan.look_alikes(pool, options.method) + usize::from(!is_counted),
            sent_bytes,
            received_bytes,
            liars: failures.liars(),
            silent: failures.silent(),
        };
        let home = self.home.clone();
        blocking(move || Download::new(report, spool, recipe, &home)).await
    }

    /// What each recipe makes, checked against its hash. Those of one pool are read in one batch.
    pub(crate) async fn contents(
        &self,
        catalogue: &Catalogue,
        recipes: &[Recipe],
    ) -> Result<Vec<Content>, Error> {
        let mut spools = BTreeMap::new();
        for pool in recipes.iter().map(|recipe| recipe.pool).collect::<BTreeSet<_>>() {
            let wanted: Vec<_> = recipes.iter().filter(|recipe| recipe.pool == pool).collect();
            let fetched = self.fetch(catalogue, pool, &wanted, GetOptions::default()).await?.0;
            spools.insert(pool, fetched.spool);
        }
        let (recipes, home) = (recipes.to_vec(), self.home.clone());
        let content = move |recipe: &Recipe| spools[&recipe.pool].content(recipe, &home);
        blocking(move || recipes.iter().map(content).collect()).await
    }

    /// What a recipe's layers make. They may be only the first few of a version's.
    pub(crate) async fn rebuild_one(
        &self,
        catalogue: &Catalogue,
        recipe: &Recipe,
    ) -> Result<Blob, Error> {
        let spool =
            self.fetch(catalogue, recipe.pool, &[recipe], GetOptions::default()).await?.0.spool;
        let (recipe, home) = (recipe.clone(), self.home.clone());
        blocking(move || spool.rebuild(&recipe, &home)).await
    }

    /// Fetches the records of `recipes`. If it had to start afresh, it returns the new catalogue.
    async fn fetch(
        &self,
        catalogue: &Catalogue,
        pool: PoolId,
        recipes: &[&Recipe],
        options: GetOptions,
    ) -> Result<(Fetched, Option<Catalogue>), Error> {
        let (mut synced, mut restarts) = (None, 0..MAX_RESTARTS);
        loop {
            let view = synced.as_ref().unwrap_or(catalogue).pool(pool)?;
            let may_restart = restarts.next().is_some();
            if let Some(fetched) =
                self.try_fetch(view, recipes, options.method, may_restart).await?
            {
                return Ok((fetched, synced));
            }
            synced = Some(self.catalogue(self.node.finalized().await?, options.pool).await?);
        }
    }

    /// Gives nothing if the read should start afresh, and `may_restart`.
    async fn try_fetch(
        &self,
        pool: &PoolView,
        recipes: &[&Recipe],
        method: Option<Method>,
        may_restart: bool,
    ) -> Result<Option<Fetched>, Error> {
        let places = recipes.iter().map(|recipe| recipe.places(pool));
        let places = places.collect::<Result<Vec<_>, _>>()?.concat();
        let plan = Plan::new(pool, &places, method)?;

        let mut spool = Spool::new(&self.home)?;
        let mut read = Read::new(self, pool, plan.expected_bytes(pool));
        for (shelf, step) in &plan.steps {
            let (shelf, wanted) = (&pool.shelves[shelf], plan.wanted_on(*shelf));
            let talked = match *step {
                Step::Query { scheme, count } => {
                    read.query(shelf, scheme, count, &wanted, &mut spool).await
                }
                Step::Download => read.download(shelf, &wanted, &mut spool).await,
            };
            let moved_on = read.failures.miners(|error| *error == Refusal::UnknownRoot.into());
            if may_restart && moved_on.len() > pool.info.pool.faults() {
                return Ok(None);
            }
            talked?;
        }

        let fids: Vec<Fid> = places.iter().map(|record| record.leaf.fid).collect();
        let (is_sound, spool) = blocking(move || Ok((spool.is_sound(&fids)?, spool))).await?;
        if !is_sound {
            return Err(read.failure());
        }
        let (sent_bytes, received_bytes) = (read.sent.into_inner(), read.received.into_inner());
        Ok(Some(Fetched { spool, plan, sent_bytes, received_bytes, failures: read.failures }))
    }
}

/// The talking part of one read.
struct Read<'a> {
    client: &'a Client,
    pool: &'a PoolView,
    failures: MinerFailures,
    sent: AtomicU64,
    received: AtomicU64,
    expected: u64,
}

impl<'a> Read<'a> {
    fn new(client: &'a Client, pool: &'a PoolView, expected: u64) -> Self {
        client.report(Progress::Receiving { done: 0, total: expected });
        let (failures, sent, received) = Default::default();
        Self { client, pool, failures, sent, received, expected }
    }

    fn count_received(&self, len: usize) {
        let done = self.received.fetch_add(len as u64, Ordering::Relaxed) + len as u64;
        self.client.report(Progress::Receiving { done, total: self.expected.max(done) });
    }

    /// A miner that has lied stays a liar, whatever it does next.
    fn blame(&mut self, miner: MinerId, error: LinkError) {
        if !self.failures.liars().contains(&miner) {
            self.failures.0.insert(miner, error);
        }
    }

    /// The error for a read that cannot be finished, or that ended in wrong bytes.
    fn failure(&self) -> Error {
        let (pool, failures) = (self.pool.info.id, self.failures.clone());
        match &self.pool.info.members[..] {
            [miner] if failures.silent().is_empty() => Error::WrongBytes { pool, miner: miner.id },
            _ => Error::Unreadable { pool, failures },
        }
    }
}
