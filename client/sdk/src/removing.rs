//! Removing an account's files, and records that no file holds.

use crate::{
    Client, Error, Keys, Name, Progress,
    chain::{Call, RecordsCall, VersionsCall},
    history::History,
    put::Footprint,
    reach::Reach,
};
use tacet_core::{Fid, PoolId, RecordStatus, limits::MAX_ORDER_RECORDS};

impl Client {
    /// Removes a file with all its versions, and returns its pool once the deletion of its records
    /// is finalized. The rest of their term is refunded.
    /// Records that another file holds stay, so forks are not harmed.
    pub async fn remove(&self, keys: &Keys, name: &Name) -> Result<PoolId, Error> {
        let at = self.node.settle(keys).await?;
        let catalogue = self.catalogue_for(at, keys, name, Reach::File(None)).await?;
        let history = catalogue.own(&keys.reading, &name.0)?;
        self.detach(keys, (&catalogue, &history), |_| false).await?;
        self.remove_file(keys, &history).await.map(|()| history.pool)
    }

    pub(crate) async fn remove_file(&self, keys: &Keys, history: &History) -> Result<(), Error> {
        self.start_removing(keys, history).await?.await
    }

    /// Removes a file from the chain, and returns the wait for its pool to delete its records.
    pub(crate) async fn start_removing(
        &self,
        keys: &Keys,
        history: &History,
    ) -> Result<impl Future<Output = Result<(), Error>>, Error> {
        let fids: Vec<Fid> = history.filed.records().copied().collect();
        let max_steps = at_once(fids.len() + history.filed.versions.len());
        self.report(Progress::Finalizing);
        let remove = VersionsCall::Remove { file: history.filed.file.id, max_steps };
        let block = self.node.transact(keys, &Call::Versions(remove)).await?;
        let account = (history.pool, keys.account());
        Ok(async move { self.node.until_proved(block, account, &fids).await.map(drop) })
    }

    /// Deletes the account's records that no file holds, and returns how many bytes they had.
    /// A put that is still running loses what it has sent.
    pub async fn remove_unfinished(&self, keys: &Keys) -> Result<u64, Error> {
        let (catalogue, mut bytes) =
            (self.catalogue(self.node.settle(keys).await?, None).await?, 0);
        self.report(Progress::Finalizing);
        for view in &catalogue.0 {
            let account @ (pool, owner) = (view.info.id, keys.account());
            for leaves in view.unheld(owner).chunks(MAX_ORDER_RECORDS as usize) {
                let all: Vec<Fid> = leaves.iter().map(|leaf| leaf.fid).collect();
                // The earlier deletions may have outlasted the node's memory of the catalogue's block.
                let mut block = self.node.finalized().await?;
                let statuses = self.node.statuses(block, account, &all).await?;
                let live =
                    all.iter().zip(statuses).filter(|(_, s)| matches!(s, RecordStatus::Stored(_)));
                let fids: Vec<Fid> = live.map(|(&fid, _)| fid).collect();
                if !fids.is_empty() {
                    let delete = Call::Records(RecordsCall::Delete { pool, fids });
                    block = self.node.transact(keys, &delete).await?;
                }
                self.node.until_proved(block, account, &all).await?;
                bytes += Footprint::of_records(leaves).bytes;
            }
        }
        Ok(bytes)
    }
}

/// How many of `steps` of clearing a call pays for. Blocks do the rest in their spare time.
pub(crate) fn at_once(steps: usize) -> u32 {
    MAX_ORDER_RECORDS.min(steps.try_into().unwrap_or(u32::MAX))
}
