//! One bucket: keeping up with its newest version, and making and removing it.

use crate::{
    Body, Condition, Failure, Object, Shared, Staged, View, body::Bodies, contents::Contents,
    is_bucket, writing::Writes,
};
use std::{sync::Arc, time::Instant};
use tacet_engine::{
    Name, Owner,
    catalogue::{self, Catalogue, LookupError, Purpose},
    chain::{Block, Node},
    files,
    frames::{self, Revision, Scanned, Visit},
    history::{GATEWAY_MESSAGE, History, Recipe},
    put,
    read::{self, Cover},
};
use tacet_frames::Listing;
use tacet_native::{Error, Native, scan::unlistable};
use tokio::sync::{Mutex, MutexGuard};

/// For how many blocks a request waits for a pool to prove the newest version.
const PROOF_PATIENCE: u32 = 30;

/// A bucket, which need not exist.
pub struct Bucket {
    pub(crate) name: Name,
    pub(crate) shared: Arc<Shared>,
    pub(crate) writes: Writes,
    seen: Mutex<Seen>,
    /// The last that was seen, for those who need not wait for a look.
    last: parking_lot::Mutex<Option<View>>,
}

/// What the last look at the chain found.
#[derive(Default)]
pub struct Seen {
    /// When it began.
    asked: Option<Instant>,
    found: Option<(Block, Result<View, Failure>)>,
}

impl Bucket {
    pub(crate) fn new(name: Name, shared: Arc<Shared>) -> Self {
        let (writes, seen, last) = Default::default();
        Self { name, shared, writes, seen, last }
    }

    /// Its newest version, which has every write that any gateway had acknowledged before this call.
    pub async fn view(&self) -> Result<View, Failure> {
        self.view_by(&self.shared.reader).await
    }

    pub(crate) async fn view_by(&self, host: &Native) -> Result<View, Failure> {
        let asked = Instant::now();
        let mut seen = self.hold().await;
        match &seen.found {
            Some((_, found)) if seen.asked > Some(asked) => found.clone(),
            _ => self.look(host, &mut seen).await,
        }
    }

    /// Has all who want its newest version wait.
    pub(crate) async fn hold(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().await
    }

    pub(crate) async fn look(&self, host: &Native, seen: &mut Seen) -> Result<View, Failure> {
        let (asked, mut head) = (Instant::now(), host.finalized().await?);
        let patience = head.number.saturating_add(PROOF_PATIENCE);
        let found = loop {
            if let Some((at, found)) =
                seen.found.as_ref().filter(|(at, _)| at.number >= head.number)
            {
                break (*at, found.clone());
            }
            let keys = Some(self.shared.owner.keys());
            let catalogue =
                Arc::new(catalogue::look_up(host, keys, &self.name, Purpose::Read).await?);
            match Box::pin(self.open(host, &catalogue)).await {
                Err(Failure::Other(error))
                    if matches!(*error, Error::NotReady(_)) && head.number < patience =>
                {
                    head = host.finalized_after(catalogue.at).await?;
                }
                Err(failure @ Failure::Other(_)) => return Err(failure),
                found => break (catalogue.at, found),
            }
        };
        *self.last.lock() = found.1.clone().ok();
        *seen = Seen { asked: Some(asked), found: Some(found.clone()) };
        found.1
    }

    async fn open(&self, host: &Native, catalogue: &Arc<Catalogue>) -> Result<View, Failure> {
        let file = self.file(catalogue).ok_or(Failure::NoSuchBucket)?;
        let (version, recipe) = readable(catalogue, &file).map_err(Error::from)?;
        if !is_bucket(&recipe) {
            return Err(Failure::NoSuchBucket);
        }
        read::places(host, catalogue, &recipe).await?;
        let (fingerprint, scans) = (recipe.fingerprint(Some(version)), &self.shared.scans);
        let known = self.last.lock().clone().filter(|it| it.contents.fingerprint == fingerprint);
        if let Some(View { contents, .. }) = known {
            return Ok(View { catalogue: catalogue.clone(), contents });
        }
        scans.recall(fingerprint.0)?;
        let visit = Visit::begin(host, catalogue, &recipe, Cover::from(scans.way)).await;
        let opened = visit.map_err(|error| scans.remember(fingerprint.0, error.into()))?.opened;
        Ok(View {
            catalogue: catalogue.clone(),
            contents: Contents::new(recipe, version, opened)?.into(),
        })
    }

    pub(crate) fn file(&self, catalogue: &Catalogue) -> Option<History> {
        let keys = self.shared.owner.keys();
        catalogue.find(Some(keys), keys.account, self.name.as_bytes())
    }

    /// The version that was seen last, if any has been.
    pub(crate) async fn any_view(&self) -> Result<View, Failure> {
        let last = self.last.lock().clone();
        match last {
            Some(view) => Ok(view),
            None => self.view().await,
        }
    }

    /// Refuses a put that would be refused if it were made now.
    pub async fn foresee(&self, key: &str, condition: &Condition) -> Result<(), Failure> {
        match condition.if_match.is_some() || condition.if_none_match.is_some() {
            true => condition.check(self.view().await?.contents.listing(), key),
            false => self.any_view().await.map(drop),
        }
    }

    /// Makes the first `len` bytes of `body` ready for a put.
    pub async fn stage(&self, body: Arc<dyn Body>, len: u64) -> Result<Staged, Failure> {
        let (key, chunker) = {
            let contents = self.any_view().await?.contents;
            (contents.recipe.chunk_key(), contents.opened.chunker.clone())
        };
        Staged::cut(body, len, key, chunker).await
    }

    /// The same for the bytes of one of its own objects, which are neither read nor stored again.
    pub fn stage_copy(object: &Object) -> Staged {
        let key = object.view.contents.recipe.chunk_key();
        Staged { chunks: object.entry().chunks.clone(), body: None, key }
    }

    /// Makes it, unless it exists.
    pub async fn create(&self) -> Result<(), Failure> {
        let (Shared { owner, terms, .. }, _turn) = (&*self.shared, self.writes.turn().await);
        match self.view_by(&owner.host).await {
            Err(Failure::NoSuchBucket) => {}
            Err(Failure::Other(error)) if matches!(*error, Error::Gone(_)) => {}
            found => return found.map(drop),
        }
        let mut options = terms.clone();
        (options.message, options.if_version) = (format!("{GATEWAY_MESSAGE}made"), Some(0));
        let making = async {
            let (key, listing) =
                (frames::chunk_key(owner, &self.name, &options).await?, Listing::default());
            let fid = listing.digest().map_err(unlistable)?;
            let content = Scanned { listing: listing.into(), key, fid, files: Bodies::default() };
            put::put(owner, &self.name, &Revision { content, base: None }, &options).await
        };
        let is_taken = match Box::pin(making).await {
            Ok(_) => false,
            Err(Error::Outdated(_) | Error::IsPublic(_) | Error::OtherPool { .. }) => true,
            Err(error) => return Err(error.into()),
        };
        match self.view_by(&owner.host).await {
            Err(Failure::NoSuchBucket) if is_taken => Err(Failure::NameTaken),
            found => found.map(drop),
        }
    }

    /// Removes it with all its versions, if it is empty.
    pub async fn delete(&self) -> Result<(), Failure> {
        let (owner, _turn) = (&self.shared.owner, self.writes.turn().await);
        let view = self.view_by(&owner.host).await?;
        if !view.contents.listing().entries.is_empty() {
            return Err(Failure::NotEmpty);
        }
        match Box::pin(files::remove(owner, &self.name, Some(view.contents.version))).await {
            Err(Error::Outdated(_)) => return Err(Failure::NotEmpty),
            removed => removed?,
        };
        self.forget_records(&view).await;
        Ok(())
    }
}

/// The newest version, or the one before while the newest has only just come. Its pool has yet to prove
/// that, so nobody has acknowledged it.
fn readable(catalogue: &Catalogue, file: &History) -> Result<(u32, Recipe), LookupError> {
    let (latest, pool) = (file.latest(), catalogue.pool(file.pool)?);
    let newest = file.recipe(latest)?;
    if newest.places(pool).is_err()
        && file.version(latest)?.created == catalogue.at.number
        && let Ok(before) = file.recipe(latest - 1)
        && before.places(pool).is_ok()
    {
        return Ok((latest - 1, before));
    }
    Ok((latest, newest))
}
