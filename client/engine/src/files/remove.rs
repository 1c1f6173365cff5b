//! Removing an account's files, and records that no file holds.

use super::steps_at_once;
use crate::{
    Name, Owner, Progress, attachments,
    catalogue::{self, Catalogue, LookupError, Reach},
    chain::{self, Block, Call, Node, Reason, RecordsCall, Rejection, VersionsCall},
    cost,
    history::History,
    put::Footprint,
    sheets,
};
use alloc::vec::Vec;
use tacet_core::{BlockNumber, Fid, FileId, PoolId, RecordStatus, limits::MAX_ORDER_RECORDS};

/// Removes a file with all its versions, and returns its pool once its records are deleted. With
/// `if_version`, that must still be its newest.
pub async fn remove<O: Owner>(
    owner: &O,
    name: &Name,
    if_version: Option<u32>,
) -> Result<PoolId, O::Error> {
    let catalogue = Reach::File(None).sync(owner, chain::settle(owner).await?, name).await?;
    let (catalogue, file) = (&catalogue, &catalogue.only_own(owner.keys(), name)?);
    if if_version.is_some_and(|it| it != file.latest()) {
        return Err(LookupError::Outdated(file.name.clone()).into());
    }
    let carry_out = |owner: O| async move {
        remove_with_attachments(&owner, catalogue, file, if_version).await
    };
    cost::afford(owner, carry_out).await.map(|()| file.pool)
}

/// The attachments go first, so that an interruption leaves none without its file.
pub async fn remove_with_attachments<O: Owner>(
    owner: &O,
    catalogue: &Catalogue,
    file: &History,
    if_version: Option<u32>,
) -> Result<(), O::Error> {
    attachments::detach(owner, catalogue, file, |_| true).await?;
    start_removing(owner, file, if_version).await?.await
}

/// Removes a file from the chain, and returns the wait for its pool to delete its records.
pub async fn start_removing<O: Owner>(
    owner: &O,
    file: &History,
    if_version: Option<u32>,
) -> Result<impl Future<Output = Result<(), O::Error>>, O::Error> {
    let fids: Vec<Fid> = file.filed.records().copied().collect();
    let max_steps = steps_at_once(fids.len() + file.filed.versions.len());
    owner.report(Progress::Finalizing);
    let id = file.filed.file.id;
    let remove = VersionsCall::Remove { file: id, max_steps };
    let block =
        match chain::try_transact(owner, &guarded(owner, id, if_version, remove).await?).await? {
            Err(Rejection::Refused { reason: Reason::Stale, .. }) if if_version.is_some() => {
                return Err(LookupError::Outdated(file.name.clone()).into());
            }
            outcome => outcome?,
        };
    Ok(async move { until_deleted(owner, file.pool, block, &fids).await })
}

/// A `call` that the chain refuses unless `latest`, if it is given, is the newest version of `file`.
async fn guarded<O: Owner>(
    owner: &O,
    file: FileId,
    latest: Option<u32>,
    call: VersionsCall,
) -> Result<Call, O::Error> {
    let host = owner.host();
    let has_guard = latest.is_some() && chain::has_guards(host, host.finalized().await?).await?;
    let guard = VersionsCall::EnsureUnchanged { file, since: BlockNumber::MAX, latest };
    Ok(Call::all_of(
        has_guard.then_some(guard).into_iter().chain([call]).map(Call::Versions).collect(),
    ))
}

/// A suspended pool is not waited for. The rent is back already, and the deposits follow its return.
async fn until_deleted<O: Owner>(
    owner: &O,
    pool: PoolId,
    since: Block,
    fids: &[Fid],
) -> Result<(), O::Error> {
    if !owner.host().pool(owner.host().finalized().await?, pool).await?.pool.is_suspended() {
        owner.records(pool).until_proved(since, fids).await?;
    }
    Ok(())
}

/// Deletes the account's records that no file holds, and its sheets that have no file, and returns how many bytes they had.
pub async fn remove_unfinished<O: Owner>(owner: &O) -> Result<u64, O::Error> {
    let catalogue = &catalogue::sync_at(owner.host(), chain::settle(owner).await?, None).await?;
    cost::afford(owner, |owner: O| async move { delete_unheld(&owner, catalogue).await }).await
}

async fn delete_unheld<O: Owner>(owner: &O, catalogue: &Catalogue) -> Result<u64, O::Error> {
    let (host, mut bytes) = (owner.host(), 0);
    owner.report(Progress::Finalizing);
    for (served, sheet) in sheets::without_files(catalogue, owner.account()) {
        let view = catalogue.pool(sheet.pool)?;
        let (file, own) = (sheet.filed.file.id, view.leaves_only_of(&sheet.filed));
        let remove = VersionsCall::Remove { file, max_steps: steps_at_once(usize::MAX) };
        // A put that is still running may yet make the file.
        chain::transact(owner, &guarded(owner, served, Some(0), remove).await?).await?;
        bytes += Footprint::of_records(&own).bytes;
    }
    for view in &catalogue.pools {
        let (pool, records) = (view.info.id, owner.records(view.info.id));
        for leaves in view.unheld(owner.account()).chunks(MAX_ORDER_RECORDS as usize) {
            let all: Vec<Fid> = leaves.iter().map(|leaf| leaf.fid).collect();
            // The node may have pruned the catalogue's block during the earlier deletions.
            let mut block = host.finalized().await?;
            let statuses = records.statuses(block, &all).await?;
            let live = all
                .iter()
                .zip(statuses)
                .filter(|(_, status)| matches!(status, RecordStatus::Stored(_)));
            let fids: Vec<Fid> = live.map(|(&fid, _)| fid).collect();
            if !fids.is_empty() {
                block = chain::transact(owner, &Call::Records(RecordsCall::Delete { pool, fids }))
                    .await?;
            }
            until_deleted(owner, pool, block, &all).await?;
            bytes += Footprint::of_records(leaves).bytes;
        }
    }
    Ok(bytes)
}
