//! Public files that serve another, each in some [`Role`]. They are paid for like any file, and are
//! listed, renewed, moved and removed with the one that they serve.

use crate::{
    Clock, Host, Name, Owner, Timer,
    catalogue::{Catalogue, LookupError, PoolView},
    chain::Node,
    files,
    history::{History, Recipe, size_of},
    kind::{FileKind, Role},
    put::{self, PlanError, PutOptions, Stored},
    read,
    replies::until,
    store::Content,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    format,
    string::String,
    vec::Vec,
};
use core::time::Duration;
use futures_util::future::try_join_all;
use tacet_core::{BlockNumber, Fid, FileId, Leaf, PoolId};
use tacet_wire::MAX_AUDIT_MATERIAL;

/// How long a deletion in an attachment's own pool is waited for. Its miner may be gone for good.
const OWN_POOL_PATIENCE: Duration = Duration::from_secs(10);

/// A file that serves another.
#[derive(Clone)]
pub struct Attachment {
    /// What it is for.
    pub role: Role,
    /// Its versions.
    pub history: History,
}

/// The role of `other`, if it is an attachment of `file`.
pub(crate) fn role_for(file: FileId, other: &History) -> Option<Role> {
    match other.kind() {
        FileKind::Attachment(served, role) if served == file => Some(role),
        _ => None,
    }
}

/// An account's files, each with its attachments. One whose file is gone counts as a file.
pub fn gather(histories: impl Iterator<Item = History>) -> Vec<(History, Vec<Attachment>)> {
    let (attached, plain): (Vec<_>, Vec<_>) =
        histories.partition(|any| matches!(any.kind(), FileKind::Attachment(..)));
    let places: BTreeMap<_, _> = plain.iter().map(|file| file.filed.file.id).zip(0..).collect();
    let mut files: Vec<_> = plain.into_iter().map(|file| (file, Vec::new())).collect();
    for history in attached {
        if let FileKind::Attachment(served, role) = history.kind()
            && let Some(&at) = places.get(&served)
        {
            files[at].1.push(Attachment { role, history });
        } else {
            files.push((history, Vec::new()));
        }
    }
    files
}

/// All of a file's attachments.
pub fn of(catalogue: &Catalogue, file: &History) -> Vec<Attachment> {
    let attachment =
        |history| Some(Attachment { role: role_for(file.filed.file.id, &history)?, history });
    catalogue.histories(None, file.owner()).filter_map(attachment).collect()
}

/// A file's attachment in the same pool, with the recipe of each version, if all can be read.
pub fn find(catalogue: &Catalogue, file: &History, role: Role) -> Option<(History, Vec<Recipe>)> {
    let found = catalogue.find(
        None,
        file.owner(),
        &FileKind::Attachment(file.filed.file.id, role).encode(),
    )?;
    let versions = found.filed.versions.keys().map(|&number| {
        let recipe = found.recipe(number).ok().filter(Recipe::is_plain)?;
        recipe.places(catalogue.pool(file.pool).ok()?).is_ok().then_some(recipe)
    });
    let recipes: Vec<_> = versions.collect::<Option<_>>()?;
    (found.pool == file.pool && !recipes.is_empty()).then_some((found, recipes))
}

/// Refuses a file whose attachments a new version or a fork would make useless.
pub fn check_not_frozen(catalogue: &Catalogue, file: &History) -> Result<(), PlanError> {
    if of(catalogue, file).iter().any(|attachment| attachment.role.freezes_file()) {
        return Err(PlanError::Frozen(file.name.clone()));
    }
    Ok(())
}

/// The distinct records that a file and its attachments have in one pool.
pub fn leaves_with(pool: &PoolView, file: &History, attached: &[Attachment]) -> Vec<Leaf> {
    let all = attached
        .iter()
        .map(|one| &one.history)
        .chain([file])
        .flat_map(|one| pool.leaves_of(&one.filed));
    all.map(|leaf| (leaf.fid, leaf)).collect::<BTreeMap<_, _>>().into_values().collect()
}

/// The same in each pool that has any of them, and is not lost.
pub fn leaves_by_pool<'a>(
    catalogue: &'a Catalogue,
    file: &History,
    attached: &[Attachment],
) -> Vec<(&'a PoolView, Vec<Leaf>)> {
    let ids: BTreeSet<_> = attached.iter().map(|one| one.history.pool).chain([file.pool]).collect();
    let pools = ids.into_iter().filter_map(|id| catalogue.pool(id).ok());
    pools
        .filter(|pool| !pool.info.pool.is_lost())
        .map(|pool| (pool, leaves_with(pool, file, attached)))
        .collect()
}

/// A file that is to be given attachments, which are kept as long as it is.
pub struct Parent<'a> {
    /// The file.
    pub file: &'a History,
    /// When its term ends.
    pub expires: BlockNumber,
}

impl<'a> Parent<'a> {
    /// One that is on chain.
    pub async fn find<O: Owner>(owner: &O, file: &'a History) -> Result<Self, O::Error> {
        let expires = owner
            .records(file.pool)
            .expiry(owner.host().finalized().await?, &file.newest_records()?)
            .await?;
        Ok(Self { file, expires: expires.ok_or_else(|| LookupError::Gone(file.name.clone()))? })
    }

    /// Stores `bytes` as the next version of an attachment in its own pool, and caches them.
    pub async fn attach<O: Owner>(
        &self,
        owner: &O,
        role: Role,
        bytes: &[u8],
    ) -> Result<Stored, O::Error> {
        let (host, pool) = (owner.host(), self.file.pool);
        let (content, at) = (Content::of_bytes(&host.store(), bytes)?, host.finalized().await?);
        // An index comes with its file, whose own put has looked at the price.
        if role != Role::Index
            && let Some(last) = put::last_price(owner, at, self.file).await?
        {
            owner.purse().budget().check_price(pool, last, host.pool(at, pool).await?.price())?;
        }
        let stored = self.attach_in(owner, role, pool, &content).await?;
        host.cache(pool, &cache_name(content.fid), bytes);
        Ok(stored)
    }

    /// The same in any pool, and with no copy in the cache.
    pub async fn attach_in<O: Owner>(
        &self,
        owner: &O,
        role: Role,
        pool: PoolId,
        content: &Content<O::Store>,
    ) -> Result<Stored, O::Error> {
        let clock = Clock::read(owner.host()).await?;
        let keep = clock.time(self.expires.saturating_sub(clock.now).max(1));
        let name = Name::new(FileKind::Attachment(self.file.filed.file.id, role).encode())?;
        put::put(owner, &name, content, &PutOptions::whole_and_public(Some(pool), Some(keep))).await
    }
}

/// Removes those of a file's attachments whose role `is_unwanted`.
pub async fn detach<O: Owner>(
    owner: &O,
    catalogue: &Catalogue,
    file: &History,
    is_unwanted: impl Fn(&Role) -> bool,
) -> Result<(), O::Error> {
    let unwanted = of(catalogue, file).into_iter().filter(|one| is_unwanted(&one.role));
    let removals: Vec<_> = unwanted.map(|one| remove(owner, one)).collect();
    try_join_all(removals).await.map(drop)
}

async fn remove<O: Owner>(owner: &O, attachment: Attachment) -> Result<(), O::Error> {
    let deleted = files::start_removing(owner, &attachment.history, None).await?;
    if !attachment.role.has_own_pool() {
        return deleted.await;
    }
    let deadline = <O::Host as Node>::Timer::now() + OWN_POOL_PATIENCE;
    until::<<O::Host as Node>::Timer, _>(deadline, deleted).await.unwrap_or(Ok(()))
}

/// What small public files, such as attachments, hold. Those that are not cached are read in one batch.
pub async fn read_cached<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipes: &[Recipe],
) -> Result<Vec<Vec<u8>>, H::Error> {
    let too_large = |recipe: &Recipe| LookupError::Malformed {
        name: recipe.name.clone(),
        cause: "it is too large".into(),
    };
    let (mut all, mut lacking) = (Vec::new(), Vec::new());
    for recipe in recipes {
        let cached = host.cached(recipe.pool, &cache_name(recipe.details.fid)).await;
        let cached = cached.filter(|bytes| Fid::of(bytes) == recipe.details.fid);
        if size_of(&recipe.details) > MAX_AUDIT_MATERIAL as u64 {
            return Err(too_large(recipe).into());
        }
        lacking.extend(cached.is_none().then(|| recipe.clone()));
        all.push(cached);
    }
    let read = lacking.iter().zip(read::contents(host, catalogue, &lacking).await?);
    for (gap, (recipe, content)) in all.iter_mut().filter(|bytes| bytes.is_none()).zip(read) {
        let bytes = content.to_vec(MAX_AUDIT_MATERIAL)?.ok_or_else(|| too_large(recipe))?;
        host.cache(recipe.pool, &cache_name(content.fid), gap.insert(bytes));
    }
    Ok(all.into_iter().flatten().collect())
}

fn cache_name(content: Fid) -> String {
    format!("attachment-{content}")
}
