//! Storing a version: take a [`Snapshot`], make a [`Plan`] from it, and carry that out in an [`Upload`],
//! which is first rehearsed for its cost.
//!
//! Increments, cutting and encryption are deterministic, and each step first asks whether it has been
//! done. So a put that was interrupted is resumed by running it again, with no state kept between.

mod batch;
mod cutting;
mod draft;
mod guard;
mod options;
mod packing;
mod plan;
mod receipts;
mod replans;
mod snapshot;
mod stored;
mod term;
mod upload;

pub use cutting::Footprint;
pub(crate) use cutting::Record;
pub use draft::{Draft, details};
pub use options::{Format, PutOptions, format_for};
pub use packing::{Basis, Packing};
pub use plan::{Plan, PlanError, Quote};
pub use replans::{Replans, replanning};
pub use snapshot::Snapshot;
pub use stored::{Stored, StoredRecord, unchanged};
pub use upload::{Upload, UploadError, Uploaded};
pub(crate) use {stored::confirm, term::Renewals, upload::last_price};

use crate::{
    Name, Owner, attachments,
    catalogue::{LookupError, Reach},
    cost::{self, Purse},
    files,
    store::Content,
};
use alloc::boxed::Box;
use tacet_core::{Fid, Kind, PoolId, VersionId};

/// How often a put tries again after a gateway has got in first. Each try can cost a fee.
const MAX_RACES: usize = 8;

/// Content that can be added to a file: a [`Content`] in format 1, and a [`Scanned`](crate::frames::Scanned) in format 2.
#[allow(async_fn_in_trait, reason = "a host's futures are `Send` only where it has threads")]
pub trait Change<O: Owner> {
    /// What its version's note would say that it is.
    fn identity(&self) -> (Kind, Fid);

    /// Adds it as a file's next version, whose second parent is `merged`. The inner error is the chain's
    /// refusal.
    async fn add(
        &self,
        owner: &O,
        snapshot: Snapshot,
        draft: Draft,
        options: &PutOptions,
        merged: Option<VersionId>,
    ) -> Result<Result<Stored, UploadError>, O::Error>;
}

/// Stores `content` as the next version of `name`, and returns once that can be read.
pub async fn put<O: Owner>(
    owner: &O,
    name: &Name,
    content: &impl Change<O>,
    options: &PutOptions,
) -> Result<Stored, O::Error> {
    let (mut race, mut races, mut replans) = (None, 0, Replans::default());
    loop {
        let snapshot = Snapshot::take(owner, name, Reach::File(options.pool)).await?;
        let draft = snapshot.draft(owner.keys(), name, options)?;
        attachments::check_not_frozen(&snapshot.catalogue, &draft.history)?;
        let keep = draft.keep(snapshot.head.number, options.keep);
        let options = &PutOptions { keep, ..options.clone() };
        if draft.ends_with(content.identity(), options.format) {
            return leave_as_it_is(owner, &snapshot, &draft, options).await;
        } else if options.if_version.is_some_and(|it| it != draft.history.latest()) {
            return Err(LookupError::Outdated(draft.history.name).into());
        } else if let Some(lost) = race.take() {
            // A put keeps a bucket's objects, so it can go on top of what a gateway has written.
            races += 1;
            if races > MAX_RACES || !draft.history.is_by_gateway(draft.history.latest()) {
                return Err(UploadError::into(lost));
            }
        }
        match Box::pin(content.add(owner, snapshot, draft, options, None)).await? {
            // The winner may have been this very put, run twice, so look once more.
            Err(lost @ UploadError::Raced { .. }) => race = Some(lost),
            Err(error) if replans.allow(&error) => {}
            outcome => return Ok(outcome?),
        }
    }
}

/// What a put does if the newest version has its content already.
pub(crate) async fn leave_as_it_is<O: Owner>(
    owner: &O,
    snapshot: &Snapshot,
    draft: &Draft,
    options: &PutOptions,
) -> Result<Stored, O::Error> {
    let asked = files::lengthen(owner, snapshot, &draft.history, options.keep).await?;
    let stored = unchanged(owner, snapshot, draft).await?;
    Ok(Stored { blocks: stored.blocks.max(asked), ..stored })
}

impl<O: Owner> Change<O> for Content<O::Store> {
    fn identity(&self) -> (Kind, Fid) {
        (self.kind, self.fid)
    }

    async fn add(
        &self,
        owner: &O,
        mut snapshot: Snapshot,
        draft: Draft,
        options: &PutOptions,
        merged: Option<VersionId>,
    ) -> Result<Result<Stored, UploadError>, O::Error> {
        let details = &details(owner, self.kind, self.fid, &options.message)?;
        let packing =
            &Packing::choose(owner.host(), &snapshot.catalogue, &draft, self, options).await?;
        let first = packing.first_record(owner, &draft, self);
        let pool =
            pool_for(owner, &mut snapshot, &draft, packing.footprint, first, options).await?;
        let plan =
            &Plan::new(owner.host(), &snapshot, &draft, pool, packing.footprint, options).await?;
        let (snapshot, draft) = (&snapshot, &draft);
        let carry_out = |owner: O| async move {
            let (owner, mut draft) = (&owner, draft.clone());
            let upload = Upload::begin(owner, snapshot, &mut draft, plan).await?;
            let explain = draft.explain_rejection();
            let sending = async {
                let layers = upload.send(&mut draft, self, packing).await?;
                upload.call(draft.append(&layers, details.clone(), merged)).await;
                Ok(layers.last().filter(|_| packing.is_new()).map(|top| top.records.clone()))
            };
            match upload.run(sending).await? {
                Ok((new, uploaded)) => {
                    confirm(owner, &draft, &new.unwrap_or_default(), uploaded).await.map(Ok)
                }
                Err(rejection) => Ok(Err(explain(rejection))),
            }
        };
        cost::afford(owner, carry_out).await
    }
}

/// What [`put`] would cost. The base is read, and nothing is sent or paid.
pub async fn quote<O: Owner>(
    owner: &O,
    name: &Name,
    content: &impl Change<O>,
    options: &PutOptions,
) -> Result<Quote, O::Error> {
    let owner = &owner.with_purse(Purse::quote());
    let Stored { size, pool, stored_bytes, blocks, version, unchanged, .. } =
        put(owner, name, content, options).await?;
    let full_cost = owner.purse().spent().await;
    Ok(Quote {
        size,
        pool,
        stored_bytes,
        blocks,
        version,
        unchanged,
        cost: full_cost.rent,
        full_cost,
    })
}

/// The pool for a version that has been packed: its file's, or the one asked for, or else the nearest.
pub async fn pool_for<O: Owner>(
    owner: &O,
    snapshot: &mut Snapshot,
    draft: &Draft,
    footprint: Footprint,
    first_record: impl Future<Output = Result<Fid, O::Error>>,
    options: &PutOptions,
) -> Result<PoolId, O::Error> {
    snapshot.catch_up(owner.host()).await?;
    if let Some(pool) = if draft.is_new() { options.pool } else { Some(draft.history.pool) } {
        return Ok(pool);
    }
    let first = first_record.await?;
    // A single record is ordered together with its version, so an interrupted put leaves none behind.
    if footprint.records > 1 {
        snapshot.catalogue.add_pools_with(owner, snapshot.head, first).await?;
    }
    Ok(Plan::choose_pool(snapshot, draft, first, footprint, options)?)
}
