//! Public files that serve another: a pin's CID index, what audits need, and a collection's rows. They
//! are paid for like any file, and are listed, renewed and removed with the one that they serve.

use crate::{
    Client, Error, Keys, Name, PutOptions, Stored,
    blob::no_room,
    cache::Cache,
    catalogue::{Catalogue, PoolView},
    content::Content,
    history::{History, Recipe, size_of},
};
use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    time::Duration,
};
use tacet_core::{Encoding, Fid, FileId, Leaf, PoolId};

const PREFIX: &str = ".tacet/";
const ROWS: &str = "rows-";

/// How long the deletion of a collection's rows is waited for. Their miner may be gone for good.
const ROWS_PATIENCE: Duration = Duration::from_secs(10);

/// Names go by the file's id, which the chain shows anyway, so a private name stays private.
fn name_of(file: &History, role: &str) -> String {
    format!("{PREFIX}{}/{role}", hex::encode(file.filed.file.id.0))
}

/// What an attachment is for.
pub fn role_of(attachment: &History) -> String {
    attachment.name.to_string().rsplit('/').next().unwrap_or_default().into()
}

/// The role of the rows of a collection's member. They alone stay in a pool of their own.
pub fn rows_role(serial: u32) -> String {
    format!("{ROWS}{serial}")
}

pub fn is_rows_role(role: &str) -> bool {
    role.starts_with(ROWS)
}

pub fn holds_rows(attachment: &History) -> bool {
    is_rows_role(&role_of(attachment))
}

/// The file that this one is attached to, if its name says that it is.
pub fn served_by(attachment: &History) -> Option<FileId> {
    let rest = str::from_utf8(attachment.name.as_bytes()).ok()?.strip_prefix(PREFIX)?;
    let id = hex::decode(rest.split_once('/')?.0).ok()?;
    attachment.is_public().then_some(FileId(id.try_into().ok()?))
}

/// An account's files, each with its attachments. One whose file is gone counts as a file.
pub fn gather(histories: impl Iterator<Item = History>) -> Vec<(History, Vec<History>)> {
    let (attached, plain): (Vec<_>, Vec<_>) = histories.partition(|any| served_by(any).is_some());
    let mut files: Vec<_> = plain.into_iter().map(|file| (file, Vec::new())).collect();
    let places: HashMap<_, _> =
        files.iter().zip(0..).map(|((file, _), at)| (file.filed.file.id, at)).collect();
    for attachment in attached {
        match served_by(&attachment).and_then(|id| places.get(&id)) {
            Some(&at) => files[at].1.push(attachment),
            None => files.push((attachment, Vec::new())),
        }
    }
    files
}

/// All of a file's attachments.
pub fn of(catalogue: &Catalogue, file: &History) -> Vec<History> {
    let public = catalogue.histories(None, file.owner());
    public.filter(|other| served_by(other) == Some(file.filed.file.id)).collect()
}

/// The recipe of each version of a file's attachment, if it has one that can be read.
pub fn find(catalogue: &Catalogue, file: &History, role: &str) -> Option<(History, Vec<Recipe>)> {
    let found = catalogue.find(None, file.owner(), name_of(file, role).as_bytes())?;
    let versions = found.filed.versions.keys().map(|&number| {
        let recipe = found.recipe(number).ok().filter(is_whole)?;
        recipe.places(catalogue.pool(file.pool).ok()?).is_ok().then_some(recipe)
    });
    let recipes: Vec<_> = versions.collect::<Option<_>>()?;
    (found.pool == file.pool && !recipes.is_empty()).then_some((found, recipes))
}

/// Whether its records hold its content as it is, so that a miner can read that.
pub fn is_whole(recipe: &Recipe) -> bool {
    matches!(&recipe.layers[..], [only] if only.encoding == Encoding::Plain && only.key.is_none())
}

/// The distinct records of a file and its attachments.
pub fn leaves_with(pool: &PoolView, file: &History, attached: &[History]) -> Vec<Leaf> {
    let all = attached.iter().chain([file]).flat_map(|one| pool.leaves_of(&one.filed));
    all.map(|leaf| (leaf.fid, leaf)).collect::<BTreeMap<_, _>>().into_values().collect()
}

/// The same in each pool that has any of them, and is not lost.
pub fn leaves_by_pool<'a>(
    catalogue: &'a Catalogue,
    file: &History,
    attached: &[History],
) -> impl Iterator<Item = (&'a PoolView, Vec<Leaf>)> {
    let ids: BTreeSet<_> = attached.iter().chain([file]).map(|one| one.pool).collect();
    let pools = ids.into_iter().filter_map(|id| catalogue.pool(id).ok());
    pools
        .filter(|pool| !pool.info.pool.is_lost())
        .map(|pool| (pool, leaves_with(pool, file, attached)))
}

impl Client {
    /// Stores `bytes` as the next version of a file's attachment, for as long as the file is kept.
    pub(crate) async fn attach(
        &self,
        keys: &Keys,
        (file, role): (&History, &str),
        bytes: &[u8],
    ) -> Result<Stored, Error> {
        let content = Content::of_bytes(&self.home, bytes)?;
        let stored = self.attach_in(keys, (file, role), file.pool, &content).await?;
        self.cache_of(file).write(&cache_name(content.fid), bytes);
        Ok(stored)
    }

    /// The same in any pool, and with no copy in the home folder.
    pub(crate) async fn attach_in(
        &self,
        keys: &Keys,
        (file, role): (&History, &str),
        pool: PoolId,
        content: &Content,
    ) -> Result<Stored, Error> {
        let (best, clock) = (self.node.best().await?, self.clock().await?);
        let expires = self.expiry(best, keys, file.pool, &file.newest_records()?).await?;
        let expires = expires.ok_or_else(|| Error::Gone(file.name.clone().into()))?;
        let keep = clock.time(expires.saturating_sub(best.number).max(1));
        let options = PutOptions::whole_and_public(Some(pool), Some(keep));
        self.put_content(keys, &Name::new(name_of(file, role))?, (content, false), &options).await
    }

    /// Removes a file's attachments, but for those whose role is `spared`.
    pub(crate) async fn detach(
        &self,
        keys: &Keys,
        (catalogue, file): (&Catalogue, &History),
        is_spared: impl Fn(&str) -> bool,
    ) -> Result<(), Error> {
        let mut attached = of(catalogue, file);
        attached.retain(|one| !is_spared(&role_of(one)));
        let remove = async |one: &History| {
            let deleted = self.start_removing(keys, one).await?;
            if holds_rows(one) {
                tokio::time::timeout(ROWS_PATIENCE, deleted).await.unwrap_or(Ok(()))
            } else {
                deleted.await
            }
        };
        let removals: Vec<_> = attached.iter().map(remove).collect();
        futures::future::try_join_all(removals).await.map(drop)
    }

    /// What attachments hold. Those that are not in the home folder are read in one batch.
    pub(crate) async fn attached(
        &self,
        catalogue: &Catalogue,
        recipes: &[Recipe],
    ) -> Result<Vec<Vec<u8>>, Error> {
        let place = |recipe: &Recipe| {
            (
                Cache::new(&self.home, &self.node.genesis, recipe.pool),
                cache_name(recipe.details.fid),
            )
        };
        let cached = |recipe: &Recipe| {
            let (cache, name) = place(recipe);
            cache.read(&name).filter(|bytes| Fid::of(bytes) == recipe.details.fid)
        };
        let mut all: Vec<_> = recipes.iter().map(cached).collect();
        let lacking: Vec<_> = (0..all.len()).filter(|&at| all[at].is_none()).collect();
        let wanted: Vec<_> = lacking.iter().map(|&at| recipes[at].clone()).collect();
        let check = |recipe: &Recipe, len: u64| {
            let (name, cause) = (recipe.name.clone().into(), "it is too large".into());
            let fits = len <= tacet_wire::MAX_AUDIT_MATERIAL as u64;
            if fits { Ok(len) } else { Err(Error::Malformed { name, cause }) }
        };
        wanted.iter().try_for_each(|recipe| check(recipe, size_of(&recipe.details)).map(drop))?;
        for (at, content) in lacking.into_iter().zip(self.contents(catalogue, &wanted).await?) {
            let len = check(&recipes[at], content.bytes.len())?;
            let bytes = content.bytes.read_range(0..len).map_err(no_room)?;
            let (cache, name) = place(&recipes[at]);
            cache.write(&name, &bytes);
            all[at] = Some(bytes);
        }
        Ok(all.into_iter().flatten().collect())
    }

    fn cache_of(&self, file: &History) -> Cache {
        Cache::new(&self.home, &self.node.genesis, file.pool)
    }
}

fn cache_name(content: Fid) -> String {
    format!("attachment-{content}")
}
