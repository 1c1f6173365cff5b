//! Reading a file so that nobody learns which.
//!
//! Nothing that is sent may depend on the bytes that are wanted, and that includes whether and when
//! the reader goes on. So a read first does all of its talking, the same way for any of its shape, and
//! only then looks at what it got.

mod attempt;
mod batch;
mod census;
mod course;
mod cover;
mod crowd;
mod demand;
mod exposure;
mod groups;
mod journal;
mod members;
mod outlook;
mod part;
mod peers;
mod plan;
pub mod rebuild;
mod report;
mod rest;
mod restarts;
mod resume;
mod rlwe;
mod rounds;
mod scan;
mod shamir;
mod shapes;
mod shelf;
mod spool;
#[cfg(test)]
mod tests;

pub use cover::{Cover, Manner};
pub use exposure::{Crowd, Exposure, warn_of_shelves};
pub use journal::{Kept, Lasting};
pub use outlook::{Outlook, Sought, outlook};
pub use part::{Extent, fetch_extents, fetch_index};
pub use plan::{Room, Way};
pub use report::{ReadReport, report};
pub use restarts::{Fetched, fetch_ranges};
pub use rounds::{PAGE_LEN, Page, Pages, Rounds};
pub use spool::Spool;

use crate::{
    Host, MinerFailures, Name, Store,
    catalogue::{self, Catalogue, LookupError, PoolView, Shelved},
    history::{History, Layer, Recipe},
    store::Content,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    string::ToString,
    sync::Arc,
    vec,
    vec::Vec,
};
use attempt::Read;
use core::ops::Range;
use crowd::Scope;
use serde::Serialize;
use tacet_core::{Account, Encoding, Fid, MinerId, PoolId, Task, api, limits::MAX_BATCH_PROOFS};
use tacet_wire::page_count;

/// Why a version that was found could not be read.
#[derive(Clone, Debug, thiserror::Error)]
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

    fn is_whole(&self) -> bool {
        self.range == (0..self.record.leaf.len)
    }

    /// Its pages, counted within the record.
    fn pages(&self, page_len: u32) -> Range<usize> {
        (self.range.start / page_len) as usize..page_count(self.range.end, page_len)
    }

    /// All of one of those.
    fn page(&self, number: usize, page_len: u32) -> Self {
        let start = u32::try_from(number).unwrap_or(u32::MAX).saturating_mul(page_len);
        Self::part(self.record, start..start.saturating_add(page_len))
    }
}

/// Fetches what `recipe` needs, and says how that went. `version` is the one that it makes, unless
/// it is a bare record's. The user is warned beforehand of a crowd that hides little.
pub async fn read<H: Host, N: From<Name>>(
    host: &H,
    catalogue: &Catalogue,
    recipe: &Recipe,
    version: Option<u32>,
    manner: impl Into<Manner>,
) -> Result<(Spool<H::Store>, ReadReport<N>), H::Error> {
    let mut cover = Cover::of_whole(catalogue.pool(recipe.pool)?, recipe, manner.into());
    let fetched = fetch_by(host, catalogue, recipe.pool, &[recipe], &mut cover).await?;
    let report = report(catalogue, recipe, version, &cover, &[&fetched])?;
    Ok((fetched.spool, report))
}

/// What each recipe makes, checked against its hash. Those of one pool are read in one batch.
pub async fn contents<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipes: &[Recipe],
) -> Result<Vec<Content<H::Store>>, H::Error> {
    // Every pool is read before any failure counts, or a later pool's miners would see that one has.
    let mut fetches = Vec::new();
    for pool in recipes.iter().map(|recipe| recipe.pool).collect::<BTreeSet<_>>() {
        let wanted: Vec<_> = recipes.iter().filter(|recipe| recipe.pool == pool).collect();
        fetches.push(fetch(host, catalogue, pool, &wanted).await.map(|it| (pool, Arc::new(it))));
    }
    let spools = fetches.into_iter().collect::<Result<BTreeMap<_, _>, _>>()?;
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

/// Scans for one record as a reader of it would, and returns what went wrong with each member.
pub async fn try_record<H: Host>(
    host: &H,
    pool: PoolId,
    (owner, fid): (Account, Fid),
) -> Result<MinerFailures, H::Error> {
    let gone = || Name::new(fid.to_string()).map_or_else(|error| error, LookupError::Gone);
    let catalogue = catalogue::around(host, pool, (owner, fid)).await?.ok_or_else(gone)?;
    let wanted =
        |view: &PoolView| Ok(vec![Wanted::whole(view.place(owner, fid).ok_or_else(gone)?)]);
    Ok(fetch_ranges(host, &catalogue, pool, &wanted, Some(Way::Pir)).await?.failures)
}

/// The records of `recipes`, which are all in `pool`, fetched as one batch.
pub async fn fetch<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    recipes: &[&Recipe],
) -> Result<Spool<H::Store>, H::Error> {
    Ok(fetch_by(host, catalogue, pool, recipes, &mut Cover::default()).await?.spool)
}

async fn fetch_by<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    recipes: &[&Recipe],
    cover: &mut Cover,
) -> Result<Fetched<H::Store>, H::Error> {
    for recipe in recipes {
        places(host, catalogue, recipe).await?;
    }
    let wanted = |view: &PoolView| {
        let places = recipes.iter().map(|recipe| recipe.needs(view));
        Ok(places.collect::<Result<Vec<_>, _>>()?.concat().into_iter().map(Wanted::whole).collect())
    };
    restarts::fetch_records(host, catalogue, pool, Scope::Whole, &wanted, cover).await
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
