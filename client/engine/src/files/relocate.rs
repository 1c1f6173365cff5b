//! Moving a file to another pool, with all its versions.

use super::steps_at_once;
use crate::{
    Host, Name, Owner, Progress, attachments,
    catalogue::{LookupError, Reach},
    chain::{self, Call, Node, NodeError, Rejection, VersionsCall},
    cost,
    history::{FRAMES_MARK, History},
    placement::SoundMiners,
    put::{self, Draft, Footprint, Plan, PutOptions, Record, Snapshot, Upload, UploadError},
    read::{self, Spool},
};
use alloc::{sync::Arc, vec::Vec};
use futures_util::{StreamExt, stream};
use serde::Serialize;
use tacet_core::{Balance, Fid, Leaf, PoolId, RecordStatus, api};

/// Where to move a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MoveOptions {
    /// The pool. By default another is chosen as for a new file. The file's own pool gives up a
    /// move that was interrupted.
    pub pool: Option<PoolId>,
    /// How many members a pool that is chosen must have.
    pub replicas: Option<u32>,
}

/// What moving a file did.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Moved {
    /// The pool that it was in.
    pub from: PoolId,
    /// The pool that it is in.
    pub pool: PoolId,
    /// How many versions it has.
    pub versions: usize,
    /// What one miner keeps for them, and for its attachments.
    pub stored_bytes: u64,
    /// The rent that this call prepaid. What was left of the old pool's is refunded.
    #[serde(skip)]
    pub cost: Balance,
}

/// Why a file cannot be moved as asked.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum MoveError {
    #[error("`{name}` is on its way from pool {from} to pool {to}")]
    Moving { name: Name, from: PoolId, to: PoolId },
}

/// Moves a file and the attachments in its pool. They can be read throughout.
pub async fn relocate<O: Owner<Error: From<MoveError>>>(
    owner: &O,
    name: &Name,
    options: MoveOptions,
) -> Result<Moved, O::Error> {
    put::replanning(|| try_relocate(owner, name, options)).await
}

async fn try_relocate<O: Owner<Error: From<MoveError>>>(
    owner: &O,
    name: &Name,
    options: MoveOptions,
) -> Result<Result<Moved, UploadError>, O::Error> {
    let (host, mut snapshot) = (owner.host(), Snapshot::take(owner, name, Reach::All).await?);
    let file = snapshot.catalogue.own(owner.keys(), name)?;
    let (from, mut attached) = (file.pool, attachments::of(&snapshot.catalogue, &file));
    attached.retain(|one| one.history.pool == from && !one.role.has_own_pool());
    let leaves = attachments::leaves_with(snapshot.catalogue.pool(from)?, &file, &attached);
    let files: Vec<_> = attached.into_iter().map(|one| one.history).chain([file.clone()]).collect();
    let (versions, whole) = (file.filed.versions.len(), Footprint::of_records(&leaves));
    let (first, draft) = (file.filed.records().next().copied(), snapshot.draft_of(file.clone())?);

    let mut under_way = None;
    for file in &files {
        under_way =
            under_way.or(host.view(snapshot.head, api::moving_to(file.filed.file.id)).await?);
    }
    let pool = match (options.pool, under_way) {
        (Some(asked), Some(to)) if asked != to && asked != from => {
            return Err(MoveError::Moving { name: name.clone(), from, to }.into());
        }
        (Some(pool), _) | (None, Some(pool)) => pool,
        (None, None) => {
            let first = first.ok_or_else(|| LookupError::Gone(name.clone()))?;
            snapshot.sound = SoundMiners::read(host, snapshot.head, &snapshot.catalogue).await?;
            let options = PutOptions { replicas: options.replicas, ..PutOptions::default() };
            Plan::choose_pool(&snapshot, &draft, first, whole, &options)?
        }
    };
    let settle = |History { filed, .. }: &History| {
        // They share one transaction, which has room for the steps of four.
        let max_steps = steps_at_once(filed.records().count() + filed.versions.len())
            .min(steps_at_once(usize::MAX) * 4 / u32::try_from(files.len()).unwrap_or(u32::MAX));
        Call::Versions(VersionsCall::Settle { file: filed.file.id, pool, max_steps })
    };
    let settlement = &Call::all_of(files.iter().map(settle).collect());
    let settled = if pool != from {
        let copy = &Copying::plan(owner, snapshot, draft, pool, files, &leaves).await?;
        let carry_out = |owner: O| async move {
            match copy.carry_out(&owner).await? {
                Ok(()) => chain::try_transact(&owner, settlement).await,
                Err(rejection) => Ok(Err(rejection)),
            }
        };
        cost::afford(owner, carry_out).await?.map(drop)
    } else if under_way.is_some() {
        owner.report(Progress::Finalizing);
        chain::try_transact(owner, settlement).await?.map(drop)
    } else {
        Ok(())
    };
    let (stored_bytes, cost) = (whole.bytes, owner.purse().spent().await.rent);
    let moved = Moved { from, pool, versions, stored_bytes, cost };
    Ok(settled.map(|()| moved).map_err(UploadError::Rejected))
}

/// What another pool needs before files can settle there.
struct Copying {
    snapshot: Snapshot,
    draft: Draft,
    plan: Plan,
    files: Vec<History>,
    /// The records that it has already.
    there: Vec<Leaf>,
    lacking: Vec<Leaf>,
}

impl Copying {
    async fn plan<O: Owner>(
        owner: &O,
        mut snapshot: Snapshot,
        draft: Draft,
        pool: PoolId,
        files: Vec<History>,
        leaves: &[Leaf],
    ) -> Result<Self, O::Error> {
        // If the file has just left this pool, its records are still being deleted there.
        let statuses = owner.records(pool).until_proved(snapshot.head, &fids(leaves)).await?;
        let mut is_stored = statuses.iter().map(|status| matches!(status, RecordStatus::Stored(_)));
        let (there, lacking): (Vec<Leaf>, Vec<Leaf>) =
            leaves.iter().partition(|_| is_stored.next() == Some(true));
        snapshot.catch_up(owner.host()).await?;
        let plan = Plan::new(
            owner.host(),
            &snapshot,
            &draft,
            pool,
            Footprint::of_records(&lacking),
            &PutOptions::default(),
        )
        .await?;
        if let Some(last) = put::last_price(owner, snapshot.head, &draft.history).await? {
            owner.purse().budget().check_price(pool, last, plan.pool.price())?;
        }
        Ok(Self { snapshot, draft, plan, files, there, lacking })
    }

    /// Returns once the pool has indexed every record, and has a copy of every version.
    async fn carry_out<O: Owner>(&self, owner: &O) -> Result<Result<(), Rejection>, O::Error> {
        let (pool, mut draft) = (self.plan.pool.id, self.draft.clone());
        let mut needed = fids(&self.lacking);
        needed.retain(|&fid| fid != Fid::of(&FRAMES_MARK));
        // A record's cost follows from its length, so a rehearsal downloads none.
        let spool = match owner.purse().is_rehearsal() {
            true => None,
            false => Some(
                read::records(owner.host(), &self.snapshot.catalogue, &draft.history, needed)
                    .await?,
            ),
        };
        let upload = Upload::begin(owner, &self.snapshot, &mut draft, &self.plan).await?;
        upload.sender.reuse(&self.there).await;
        let copying = async {
            send_all(&upload, spool, self.lacking.clone()).await?;
            for file in &self.files {
                for version in file.filed.versions.values() {
                    let max_records = version.body.records.len().try_into().unwrap_or(u32::MAX);
                    upload
                        .call(VersionsCall::Copy { version: version.id, pool, max_records })
                        .await;
                }
            }
            Ok(())
        };
        let outcome = upload.run(copying).await?;
        if let Ok(((), uploaded)) = &outcome {
            owner.records(pool).until_proved(uploaded.block, &fids(&self.lacking)).await?;
        }
        Ok(outcome.map(drop))
    }
}

fn fids(leaves: &[Leaf]) -> Vec<Fid> {
    leaves.iter().map(|leaf| leaf.fid).collect()
}

/// Records move as they are, still encrypted, so their FIDs and every version's note stay true.
async fn send_all<O: Owner>(
    upload: &Upload<'_, O>,
    spool: Option<Spool<O::Store>>,
    leaves: Vec<Leaf>,
) -> Result<(), O::Error> {
    let (spool, total, mut end) = (spool.map(Arc::new), Footprint::of_records(&leaves).bytes, 0);
    let records = stream::iter(leaves).then(move |Leaf { fid, len, .. }| {
        end += u64::from(len);
        let spool = spool.clone();
        O::Host::compute(move || {
            let bytes = match spool {
                // All of an owner's files share it, so its loss must not keep any from moving.
                _ if fid == Fid::of(&FRAMES_MARK) => Some(Ok(FRAMES_MARK.into())),
                Some(spool) => spool.part(fid, 0..len),
                None => Some(Ok(Vec::new())),
            };
            let bytes = bytes.ok_or_else(|| NodeError::bad_reply("a record is not listed"))??;
            Ok(Record { fid, len, bytes: bytes.into(), end })
        })
    });
    upload.send_records(records, total).await.map(drop)
}
