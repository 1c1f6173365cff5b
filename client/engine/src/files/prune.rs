//! Dropping a file's old versions.

use super::steps_at_once;
use crate::{
    Name, Owner, attachments,
    catalogue::{LookupError, Reach},
    chain::VersionsCall,
    cost,
    history::{History, Recipe},
    kind::Role,
    put::{
        Basis, Draft, Footprint, Packing, Plan, PutOptions, Snapshot, Upload, UploadError,
        replanning,
    },
    read,
    store::Content,
};
use alloc::{collections::BTreeSet, vec::Vec};
use core::num::NonZeroU32;
use serde::Serialize;

/// What pruning did.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Pruned {
    /// How many versions it dropped.
    pub pruned: usize,
    /// The number of the oldest that is left.
    pub oldest: u32,
    /// What one miner kept for the file before.
    pub stored_bytes_before: u64,
    /// What it keeps now.
    pub stored_bytes: u64,
}

/// Drops all but the newest `keep` versions of a file. Those that were increments to dropped ones are
/// stored anew first, so that the old content is really deleted.
pub async fn prune<O: Owner>(owner: &O, name: &Name, keep: NonZeroU32) -> Result<Pruned, O::Error> {
    replanning(|| try_prune(owner, name, keep)).await
}

async fn try_prune<O: Owner>(
    owner: &O,
    name: &Name,
    keep: NonZeroU32,
) -> Result<Result<Pruned, UploadError>, O::Error> {
    let mut snapshot = Snapshot::take(owner, name, Reach::File(None)).await?;
    let before = snapshot.catalogue.only_own(owner.keys(), name)?;
    let mut draft = snapshot.draft_of(before.clone())?;
    let numbers: Vec<u32> = before.filed.versions.keys().copied().collect();
    let (dropped, kept) = numbers.split_at(numbers.len().saturating_sub(keep.get() as usize));
    let stored_bytes =
        |draft: &Draft| draft.len_of(BTreeSet::from_iter(draft.history.filed.records()));
    let (oldest, stored_bytes_before) =
        (kept.first().copied().unwrap_or_default(), stored_bytes(&draft));
    if !dropped.is_empty() {
        let stale = &stale_recipes(&before, kept)?;
        let contents = &read::contents(owner.host(), &snapshot.catalogue, stale).await?;
        snapshot.catch_up(owner.host()).await?;
        let plan = &Plan::new(
            &snapshot,
            &draft,
            before.pool,
            Footprint::default(),
            &PutOptions::default(),
        )?;
        let (snapshot, before, whole) = (&snapshot, &before, &draft);
        let carry_out = |owner: O| async move {
            let (owner, mut draft) = (&owner, whole.clone());
            attachments::detach(owner, &snapshot.catalogue, before, Role::is_outdated_by_pruning)
                .await?;
            let upload = Upload::begin(owner, snapshot, &mut draft, plan).await?;
            let pruning = async {
                repack(owner, &upload, &mut draft, stale, contents).await?;
                // The newest goes first, so that none is still another's base.
                for &number in dropped.iter().rev() {
                    let max_records = steps_at_once(before.version(number)?.body.records.len());
                    upload
                        .call(VersionsCall::Prune { version: before.id(number), max_records })
                        .await;
                    draft.history.filed.versions.remove(&number);
                }
                Ok(())
            };
            let outcome = upload.run(pruning).await?;
            if let Ok(((), uploaded)) = &outcome {
                owner.records(before.pool).until_proved(uploaded.block, &draft.records()).await?;
            }
            Ok(outcome.map(|_| draft))
        };
        match cost::afford(owner, carry_out).await? {
            Ok(pruned) => draft = pruned,
            Err(rejection) => return Ok(Err(UploadError::Rejected(rejection))),
        }
    }
    Ok(Ok(Pruned {
        pruned: dropped.len(),
        oldest,
        stored_bytes_before,
        stored_bytes: stored_bytes(&draft),
    }))
}

/// Stores the first of these versions whole, and each of the others as an increment to it.
async fn repack<O: Owner>(
    owner: &O,
    upload: &Upload<'_, O>,
    draft: &mut Draft,
    recipes: &[Recipe],
    contents: &[Content<O::Store>],
) -> Result<(), O::Error> {
    let mut first = None;
    for (recipe, content) in recipes.iter().zip(contents) {
        let number = recipe.layers.last().and_then(|top| top.makes).unwrap_or_default();
        let (basis, base) = match first.clone() {
            Some((recipe, base)) => (Basis::Base(recipe), base),
            None => (Basis::Whole, Default::default()),
        };
        let packing = Packing::new(owner.host(), draft, content, basis, base).await?;
        let layers = upload.send(draft, content, &packing).await?;
        let max_records = steps_at_once(draft.history.version(number)?.body.records.len());
        let (version, body) =
            (draft.history.id(number), draft.remember(number, &layers, recipe.details.clone()));
        upload.call(VersionsCall::Repack { version, body, max_records }).await;
        if first.is_none() {
            first = Some((draft.history.recipe(number)?, content.bytes.clone()));
        }
    }
    Ok(())
}

/// The kept versions that build on older content, with the oldest kept one before them.
fn stale_recipes(history: &History, kept: &[u32]) -> Result<Vec<Recipe>, LookupError> {
    let mut stale = Vec::new();
    for &number in kept {
        let is_stale = match history.version(number)?.body.base {
            Some(base) => base < kept[0],
            None => history.details(number)?.pieces.len() > 1,
        };
        if is_stale {
            if stale.is_empty() && number != kept[0] {
                stale.push(history.recipe(kept[0])?);
            }
            stale.push(history.recipe(number)?);
        }
    }
    Ok(stale)
}
