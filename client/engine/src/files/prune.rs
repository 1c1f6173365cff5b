//! Dropping versions of a file: choose them, store anew what builds on them, and tell the chain.

use super::{PruneOptions, repack::Repack, steps_at_once};
use crate::{
    Name, Owner, attachments,
    catalogue::{LookupError, Reach},
    chain::VersionsCall,
    cost,
    frames::Reframe,
    history::History,
    kind::Role,
    put::{Draft, Footprint, Plan, PutOptions, Snapshot, Upload, UploadError, replanning},
    target::split_suffix,
};
use alloc::{boxed::Box, collections::BTreeSet, vec::Vec};
use async_lock::OnceCell;
use serde::Serialize;
use tacet_core::Fid;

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

/// What pruning did, and to which versions. `N` is the caller's type for names.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PruneReport<N> {
    /// The file's name.
    pub name: N,
    /// The count and the sizes.
    #[serde(flatten)]
    pub totals: Pruned,
    /// The numbers of the versions that it dropped, in order.
    pub dropped: Vec<u32>,
    /// The numbers of those that are left, in order.
    pub kept: Vec<u32>,
    /// About how many stored bytes of dropped content stay, in records that are mostly still needed.
    pub unfreed_bytes: u64,
}

/// Why a file cannot be pruned as asked.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum PruneError {
    #[error("nothing says which versions of `{0}` to keep")]
    NoRule(Name),
    #[error("version {version} is the newest of `{name}`, and that one is always kept")]
    IsNewest { name: Name, version: u32 },
    #[error("stored anew, version {version} of `{name}` would make a later one too large to read")]
    CannotRepack { name: Name, version: u32 },
}

/// Drops the versions of a file that `options` do not keep. If those have no rule, `target` names the
/// one version to drop. What builds on a dropped version is stored anew first, so that the old content
/// is really deleted.
pub async fn prune<O: Owner<Error: From<PruneError>>, N: From<Name>>(
    owner: &O,
    target: &Name,
    options: PruneOptions,
) -> Result<PruneReport<N>, O::Error> {
    let start = &OnceCell::new();
    replanning(|| try_prune(owner, target, Rule::Options(options), start)).await
}

/// The same for the versions that `outdated` finds in a file. The newest is kept all the same.
pub async fn prune_where<O: Owner<Error: From<PruneError>>, N: From<Name>>(
    owner: &O,
    name: &Name,
    outdated: &Outdated<'_>,
) -> Result<PruneReport<N>, O::Error> {
    let start = &OnceCell::new();
    replanning(|| try_prune(owner, name, Rule::Where(outdated), start)).await
}

type Outdated<'a> = dyn Fn(&History) -> BTreeSet<u32> + Sync + 'a;

#[derive(Clone, Copy)]
enum Rule<'a> {
    Options(PruneOptions),
    Where(&'a Outdated<'a>),
}

impl Rule<'_> {
    fn options(self) -> PruneOptions {
        if let Self::Options(options) = self { options } else { PruneOptions::default() }
    }
}

/// The file as the first plan found it. A later plan may find some of the work done.
struct Start {
    dropped: Vec<u32>,
    stored_bytes: u64,
}

async fn try_prune<O: Owner<Error: From<PruneError>>, N: From<Name>>(
    owner: &O,
    target: &Name,
    rule: Rule<'_>,
    start: &OnceCell<Start>,
) -> Result<Result<PruneReport<N>, UploadError>, O::Error> {
    let (mut snapshot, mut selection) = select(owner, target, rule, start.get()).await?;
    // What an interrupted run has stored anew cannot be read until the pool has proved it.
    let unproved = unproved(&snapshot, &selection.file)?;
    if !unproved.is_empty() {
        owner.records(selection.file.pool).until_proved(snapshot.head, &unproved).await?;
        (snapshot, selection) = select(owner, target, rule, start.get()).await?;
    }
    let Selection { file, kept, dropped } = &selection;
    let mut draft = snapshot.draft_of(file.clone())?;
    let stored_bytes =
        |draft: &Draft| draft.len_of(BTreeSet::from_iter(draft.history.filed.records()));
    let first = Start { dropped: dropped.clone(), stored_bytes: stored_bytes(&draft) };
    let start = start.get_or_init(|| async { first }).await;
    let reframe = &Reframe::read(owner, &snapshot, &draft, kept, rule.options().thorough).await?;
    let has_spare_sheets = !file.clone().drop_unlisted_sheets().is_empty();
    if !dropped.is_empty() || reframe.has_work() || has_spare_sheets {
        let repack = &Repack::read(owner.host(), &snapshot, file, kept).await?;
        snapshot.catch_up(owner.host()).await?;
        let plan = &Plan::new(
            owner.host(),
            &snapshot,
            &draft,
            file.pool,
            Footprint::default(),
            &PutOptions::default(),
        )
        .await?;
        let (snapshot, whole) = (&snapshot, &draft);
        let carry_out = |owner: O| async move {
            let (owner, mut draft) = (&owner, whole.clone());
            attachments::detach(owner, &snapshot.catalogue, file, Role::is_outdated_by_pruning)
                .await?;
            let upload = Upload::begin(owner, snapshot, &mut draft, plan).await?;
            let pruning = async {
                repack.send(owner, &upload, &mut draft).await?;
                reframe.before_dropping(owner, &upload, &mut draft).await?;
                // The newest goes first, so that none is still another's base.
                for &number in dropped.iter().rev() {
                    let max_records = steps_at_once(file.version(number)?.body.records.len());
                    let version = file.id(number);
                    upload.call(VersionsCall::Prune { version, max_records }).await;
                    draft.history.filed.versions.remove(&number);
                }
                reframe.after_dropping(owner, &upload, &mut draft).await?;
                for removal in draft.history.drop_unlisted_sheets() {
                    upload.call(removal).await;
                }
                Ok(())
            };
            let outcome = upload.run(Box::pin(pruning)).await?;
            if let Ok(((), uploaded)) = &outcome {
                owner.records(file.pool).until_proved(uploaded.block, &draft.records()).await?;
            }
            Ok(outcome.map(|_| draft))
        };
        match cost::afford(owner, carry_out).await? {
            Ok(pruned) => draft = pruned,
            Err(rejection) => return Ok(Err(UploadError::Rejected(rejection))),
        }
    }
    let dropped = BTreeSet::from_iter(start.dropped.iter().chain(dropped).copied());
    let dropped = Vec::from_iter(dropped.difference(kept).copied());
    let totals = Pruned {
        pruned: dropped.len(),
        oldest: kept.first().copied().unwrap_or_default(),
        stored_bytes_before: start.stored_bytes,
        stored_bytes: stored_bytes(&draft),
    };
    let (name, kept) = (file.name.clone().into(), kept.iter().copied().collect());
    Ok(Ok(PruneReport { name, totals, dropped, kept, unfreed_bytes: reframe.unfreed }))
}

/// A file, and what becomes of each of its versions.
struct Selection {
    file: History,
    kept: BTreeSet<u32>,
    dropped: Vec<u32>,
}

/// Reads the chain, and works out what `target` and `rule` mean there.
async fn select<O: Owner<Error: From<PruneError>>>(
    owner: &O,
    target: &Name,
    rule: Rule<'_>,
    start: Option<&Start>,
) -> Result<(Snapshot, Selection), O::Error> {
    let mut snapshot = Snapshot::take(owner, target, Reach::File(None)).await?;
    let own = |name| snapshot.catalogue.only_own(owner.keys(), name);
    let numbers = |file: &History| BTreeSet::from_iter(file.filed.versions.keys().copied());
    let options = rule.options();
    let (file, kept) = match (own(target), split_suffix(target.as_bytes())) {
        (file, _) if let Rule::Where(outdated) = rule => {
            let file = file?;
            let mut kept = &numbers(&file) - &outdated(&file);
            kept.insert(file.latest());
            (file, kept)
        }
        (Ok(file), _) if options.has_rules() => {
            let time_of = |number| file.details(number).map(|details| details.time);
            let kept = options.kept(&numbers(&file), time_of)?;
            (file, kept)
        }
        (Ok(file), _) if options.thorough => {
            let kept = numbers(&file);
            (file, kept)
        }
        (Ok(file), _) => return Err(PruneError::NoRule(file.name).into()),
        (Err(LookupError::IsVersion { .. }), (stem, Some(suffix))) if !options.has_rules() => {
            let file = own(&Name::new(stem)?)?;
            // Once the version of a day is gone, that day names the one before it.
            let chosen = start.and_then(|start| start.dropped.first().copied());
            let version = chosen.map_or_else(|| suffix.number_in(&file), Ok)?;
            let mut kept = numbers(&file);
            if version == file.latest() {
                return Err(PruneError::IsNewest { name: file.name, version }.into());
            }
            kept.remove(&version);
            snapshot.track(owner, file.pool, file.filed.records().copied().collect()).await?;
            (file, kept)
        }
        (Err(error), _) => return Err(error.into()),
    };
    let dropped = numbers(&file).difference(&kept).copied().collect();
    Ok((snapshot, Selection { file, kept, dropped }))
}

/// A file's records that are paid for, and have no index yet.
fn unproved(snapshot: &Snapshot, file: &History) -> Result<Vec<Fid>, LookupError> {
    let pool = snapshot.catalogue.pool(file.pool)?;
    let is_unproved =
        |&fid: &Fid| pool.place(file.owner(), fid).is_none() && snapshot.expiry(&[fid]).is_some();
    Ok(file.filed.records().copied().filter(is_unproved).collect())
}
