//! Storing a version in frames. Its files are read as its records are sent, so it takes no scratch.

use super::{Opened, Parent, Reader, packing::Packing};
use crate::{
    Name, Owner, Store,
    catalogue::{LookupError, Reach},
    cost::{self, Cost},
    history::{Layer, ReadingKeys, Recipe},
    put::{
        self, Change, Draft, Footprint, Format, Plan, PlanError, PutOptions, Snapshot, Stored,
        Upload, UploadError,
    },
};
use alloc::{boxed::Box, collections::BTreeSet, sync::Arc, vec::Vec};
use core::future::ready;
use tacet_core::{Fid, Kind, VersionId};
use tacet_encryption::RecordKey;
use tacet_frames::{Bases, Listing, Sealer, Source};

/// Content that has been cut into chunks, and can be read again from `files`.
#[derive(Clone)]
pub struct Scanned<F> {
    /// Its chunks.
    pub listing: Arc<Listing>,
    /// What they were cut with.
    pub key: Option<RecordKey>,
    /// The hash of its packed bytes, or the listing's if it is private and a tree or vast.
    pub fid: Fid,
    /// Where they are read.
    pub files: F,
}

/// A bucket as a gateway has changed it. Storing it reads no content, so no miner can make that fail for
/// what it holds.
pub struct Revision<F> {
    /// All that it is to hold.
    pub content: Scanned<F>,
    /// The version that it was made from, which must still be the newest, unless it is the first.
    pub base: Option<(Recipe, Opened)>,
}

/// The key that the next version of `name` must be cut with to share the chunks of its last.
pub async fn chunk_key<O: Owner>(
    owner: &O,
    name: &Name,
    options: &PutOptions,
) -> Result<Option<RecordKey>, O::Error> {
    if options.public {
        return Ok(None);
    }
    let snapshot = Snapshot::take(owner, name, Reach::File(options.pool)).await?;
    Ok(snapshot.draft(owner.keys(), name, options)?.chunk_key(owner.keys())?)
}

impl Draft {
    /// What its next version is cut with. A fork keeps its source's key.
    pub fn chunk_key(&self, keys: &ReadingKeys) -> Result<Option<RecordKey>, PlanError> {
        let own = self.sealer(keys)?.map(|sealer| sealer.account.chunks(&sealer.name));
        Ok(self.framed_parent().and_then(|parent| parent.chunk_key()).or(own))
    }

    pub(crate) fn sealer(&self, keys: &ReadingKeys) -> Result<Option<Sealer>, PlanError> {
        let name = self.history.name.as_bytes().into();
        Ok(self.root_in_frames(keys)?.map(|account| Sealer { account, name }))
    }

    /// Its newest version, if that is in format 2.
    pub fn framed_parent(&self) -> Option<Recipe> {
        self.history.recipe(self.history.latest()).ok().filter(Recipe::is_framed)
    }
}

enum Work<F, S: Store> {
    /// An earlier version has this very content, in these layers.
    Relist(Vec<Layer>),
    Pack(Box<Packing<F, S>>),
}

impl<O, F> Change<O> for Scanned<F>
where
    O: Owner,
    F: Source<Error = O::Error> + Clone + Send + Sync + 'static,
{
    fn identity(&self) -> (Kind, Fid) {
        self.identity()
    }

    async fn add(
        &self,
        owner: &O,
        snapshot: Snapshot,
        draft: Draft,
        options: &PutOptions,
        merged: Option<VersionId>,
    ) -> Result<Result<Stored, UploadError>, O::Error> {
        let (host, catalogue) = (owner.host(), &snapshot.catalogue);
        let parent = Parent::open(host, catalogue, &draft, self.key, None).await?;
        let mut content = self.clone();
        if let Some(parent) = &parent
            && let Some(all) = parent.with_objects(host, self, merged.is_some()).await?
        {
            if merged.is_none() && draft.ends_with(all.identity(), None) {
                return put::leave_as_it_is(owner, &snapshot, &draft, options).await.map(Ok);
            }
            content = all;
        }
        let bases = match &parent {
            Some(parent) if draft.earlier(content.identity(), Format::Frames).is_none() => {
                parent.bases(host, catalogue, content.listing.clone()).await?
            }
            _ => None,
        };
        let work = content.work(owner, &draft, parent, bases).await?;
        work.store(owner, snapshot, draft, content.identity(), options, merged).await
    }
}

impl<O, F> Change<O> for Revision<F>
where
    O: Owner,
    F: Source<Error = O::Error> + Clone + Send + Sync + 'static,
{
    fn identity(&self) -> (Kind, Fid) {
        self.content.identity()
    }

    async fn add(
        &self,
        owner: &O,
        snapshot: Snapshot,
        draft: Draft,
        options: &PutOptions,
        merged: Option<VersionId>,
    ) -> Result<Result<Stored, UploadError>, O::Error> {
        let Self { content, base } = self;
        // A number would not do: a bucket that has been removed and made again has the same ones.
        let newest = draft.history.details(draft.history.latest()).ok().map(|it| it.fid);
        if newest != base.as_ref().map(|(recipe, _)| recipe.details.fid)
            || draft.is_new() != base.is_none()
        {
            return Err(LookupError::Outdated(draft.history.name).into());
        }
        let parent =
            Parent::open(owner.host(), &snapshot.catalogue, &draft, content.key, base.as_ref())
                .await?;
        let work = content.work(owner, &draft, parent, None).await?;
        work.store(owner, snapshot, draft, content.identity(), options, merged).await
    }
}

impl<F> Scanned<F> {
    fn identity(&self) -> (Kind, Fid) {
        (if self.listing.is_tree() { Kind::Tree } else { Kind::Bytes }, self.fid)
    }

    async fn work<O: Owner>(
        &self,
        owner: &O,
        draft: &Draft,
        parent: Option<Parent<O::Store>>,
        bases: Option<(Bases, Reader<O::Store>)>,
    ) -> Result<Work<F, O::Store>, O::Error>
    where
        F: Source<Error = O::Error> + Clone + Send + Sync + 'static,
    {
        Ok(match draft.earlier(self.identity(), Format::Frames) {
            Some(layers) => Work::Relist(layers),
            None => Work::Pack(Packing::begin(owner, draft, self, parent, bases).await?.into()),
        })
    }
}

impl<F: Source<Error = S::Error> + Clone + Send + Sync + 'static, S: Store> Work<F, S> {
    async fn store<O: Owner<Store = S, Error = S::Error>>(
        &self,
        owner: &O,
        mut snapshot: Snapshot,
        draft: Draft,
        (kind, fid): (Kind, Fid),
        options: &PutOptions,
        merged: Option<VersionId>,
    ) -> Result<Result<Stored, UploadError>, O::Error> {
        let details = &put::details(owner, kind, fid, &options.message)?;
        let (first, footprint, is_small) = match self {
            Self::Relist(_) => (None, Footprint::default(), true),
            Self::Pack(packing) => packing.foresee(),
        };
        let point = ready(Ok(first.unwrap_or(fid)));
        let pool = put::pool_for(owner, &mut snapshot, &draft, footprint, point, options).await?;
        let plan = &Plan::new(owner.host(), &snapshot, &draft, pool, footprint, options).await?;
        let (snapshot, draft) = (&snapshot, &draft);
        let carry_out = |owner: O| async move {
            let (owner, mut draft) = (&owner, draft.clone());
            let upload = Upload::begin(owner, snapshot, &mut draft, plan).await?;
            let explain = draft.explain_rejection();
            let sending = async {
                let (had, mut details) = (BTreeSet::from_iter(draft.records()), details.clone());
                let layers = match self {
                    Self::Relist(layers) => layers.clone(),
                    Self::Pack(packing) => {
                        Packing::clone(packing)
                            .send(owner, &upload, &mut draft, &mut details)
                            .await?
                    }
                };
                upload.call(draft.append(&layers, details, merged)).await;
                Ok(Vec::from_iter(draft.records().into_iter().filter(|fid| !had.contains(fid))))
            };
            // On the heap, or an unoptimised build would have several copies of it on the stack.
            match upload.run(Box::pin(sending)).await? {
                Ok((new, uploaded)) => put::confirm(owner, &draft, &new, uploaded).await.map(Ok),
                Err(rejection) => Ok(Err(explain(rejection))),
            }
        };
        // A rehearsal would read and compress a large content twice.
        if is_small {
            return cost::afford(owner, carry_out).await;
        }
        if !owner.purse().budget().is_limited() {
            let rent = plan.pool.rent(footprint.chunks, plan.term.blocks);
            cost::check_funds(owner, Cost { rent, ..Cost::default() }).await?;
        }
        cost::afford_if_limited(owner, carry_out).await
    }
}
