//! Moving a file to another pool, with all its versions.

use crate::{
    Client, Error, Keys, Name, Progress, attachments, blocking,
    chain::{Call, VersionsCall},
    get::Spool,
    history::History,
    put::{Footprint, Opened, Record, Upload},
    reach::Reach,
    removing::at_once,
};
use serde::Serialize;
use std::sync::Arc;
use tacet_core::{Balance, Leaf, PoolId, RecordStatus, api};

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

impl Client {
    /// Moves a file, which keeps its versions, its term and its links, and can be read throughout.
    /// If it is interrupted, the same call sends and pays only for what is lacking.
    pub async fn move_file(
        &self,
        keys: &Keys,
        name: &Name,
        options: MoveOptions,
    ) -> Result<Moved, Error> {
        let (at, catalogue) = self.settled_catalogue(keys, name, Reach::All).await?;
        let history = catalogue.own(&keys.reading, &name.0)?;
        let (from, mut files) = (history.pool, attachments::of(&catalogue, &history));
        files.retain(|attachment| attachment.pool == from && !attachments::holds_rows(attachment));
        let leaves = attachments::leaves_with(catalogue.pool(from)?, &history, &files);
        files.push(history.clone());
        let (versions, whole) = (history.filed.versions.len(), Footprint::of_records(&leaves));
        let first = history.filed.records().next().copied();
        let mut opened = self.open_known(keys, (at, catalogue), history).await?;

        let mut under_way = None;
        for file in &files {
            under_way =
                under_way.or(self.node.view(at, api::moving_to(file.filed.file.id)).await?);
        }
        let pool = match (options.pool, under_way) {
            (Some(asked), Some(to)) if asked != to && asked != from => {
                return Err(Error::Moving { name: name.clone(), from, to });
            }
            (Some(pool), _) | (None, Some(pool)) => pool,
            (None, None) => {
                let first = first.ok_or_else(|| Error::Gone(name.clone()))?;
                self.place(keys, &opened, (first, whole), (options.replicas, None)).await?
            }
        };
        let cost = if pool == from {
            0
        } else {
            self.copy(keys, &mut opened, pool, (&files, &leaves)).await?
        };

        self.report(Progress::Finalizing);
        let settle = |History { filed, .. }: &History| {
            let max_steps = at_once(filed.records().count() + filed.versions.len());
            Call::Versions(VersionsCall::Settle { file: filed.file.id, pool, max_steps })
        };
        self.node.transact(keys, &Call::all_of(files.iter().map(settle).collect())).await?;
        Ok(Moved { from, pool, versions, stored_bytes: whole.bytes, cost })
    }

    /// Returns the rent, once `pool` has indexed every record and has a copy of every version.
    async fn copy(
        &self,
        keys: &Keys,
        opened: &mut Opened,
        pool: PoolId,
        (files, leaves): (&[History], &[Leaf]),
    ) -> Result<Balance, Error> {
        // If the file has just left this pool, its records are still being deleted there.
        let (all, account) =
            (Vec::from_iter(leaves.iter().map(|it| it.fid)), (pool, keys.account()));
        let statuses = self.node.until_proved(opened.at, account, &all).await?;
        let mut is_stored = statuses.iter().map(|status| matches!(status, RecordStatus::Stored(_)));
        let (there, lacking): (Vec<Leaf>, Vec<Leaf>) =
            leaves.iter().partition(|_| is_stored.next() == Some(true));
        let deal = self.deal(keys, opened, Footprint::of_records(&lacking), (pool, None)).await?;
        let fids = lacking.iter().map(|leaf| leaf.fid).collect();
        let spool = self.fetch_records(&opened.catalogue, &opened.draft.history, fids).await?;
        let sender = self.accept(keys, opened, &deal).await?;
        sender.reuse(there.iter().map(|leaf| (leaf.fid, leaf.len)));

        let working = sender.run(|upload| async move {
            send_all(&upload, spool, lacking).await?;
            for version in files.iter().flat_map(|file| file.filed.versions.values()) {
                let max_records = version.body.records.len().try_into().unwrap_or(u32::MAX);
                upload.call(VersionsCall::Copy { version: version.id, pool, max_records }).await;
            }
            Ok(())
        });
        let ((), uploaded) = working.await?;
        self.node.until_proved(uploaded.block, account, &all).await?;
        Ok(uploaded.cost)
    }
}

/// Records move as they are, still sealed, so their FIDs and every version's note stay true.
async fn send_all(upload: &Upload<'_>, spool: Spool, leaves: Vec<Leaf>) -> Result<(), Error> {
    let (spool, total) = (Arc::new(spool), Footprint::of_records(&leaves).bytes);
    let ends = leaves.into_iter().scan(0, |end, leaf| {
        *end += u64::from(leaf.len);
        Some((leaf, *end))
    });
    let records =
        futures::StreamExt::then(futures::stream::iter(ends), |(Leaf { fid, len, .. }, end)| {
            let spool = spool.clone();
            blocking(move || {
                let bytes = spool
                    .part(fid, 0..len)
                    .ok_or_else(|| Error::bad_node("a record is not listed"))??;
                Ok(Record { fid, len, bytes: bytes.into(), end })
            })
        });
    upload.send_records(records, total).await.map(drop)
}
