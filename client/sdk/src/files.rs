//! Listing and removing an account's files.

use crate::{
    Client, Error, Keys, Name, Progress,
    catalogue::Entry,
    chain::{Call, RecordsCall, VersionsCall},
};
use serde::Serialize;
use tacet_core::{
    BlockNumber, Fid, PoolId, RecordStatus,
    limits::{MAX_FILE_RECORDS, MAX_ORDER_RECORDS},
};

/// One of an account's files.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileInfo {
    /// Its name.
    pub name: Name,
    /// Its length in bytes, once every record has its index.
    pub size: Option<u64>,
    /// Whether anyone can read it.
    pub public: bool,
    /// The hash of its content, if it is public.
    pub fid: Option<Fid>,
    /// The pool that holds it.
    pub pool: PoolId,
    /// The block in which it was made.
    pub created: BlockNumber,
}

impl From<Entry<'_>> for FileInfo {
    fn from(entry: Entry<'_>) -> Self {
        let fid = entry.public_fid();
        let lens = entry.pool.records_of(entry.file).map(|all| all.into_iter().map(|r| r.leaf.len));
        Self {
            size: lens.map(|lens| content_len(lens, fid.is_some())),
            name: entry.name,
            public: fid.is_some(),
            fid,
            pool: entry.pool.info.id,
            created: entry.file.created,
        }
    }
}

/// How many bytes of content there are in records of these lengths.
pub(crate) fn content_len(lens: impl Iterator<Item = u32>, public: bool) -> u64 {
    let overhead = if public { 0 } else { tacet_seal::OVERHEAD as u64 };
    lens.map(|len| u64::from(len).saturating_sub(overhead)).sum()
}

/// All that an account has stored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Its files, by name.
    pub files: Vec<FileInfo>,
    /// The bytes of its records that no file holds, such as those of a put that was interrupted.
    pub unfinished_bytes: u64,
}

impl Client {
    /// The files of `keys`' account, as of the last finalized block.
    pub async fn list(&self, keys: &Keys) -> Result<Listing, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        let me = keys.account();
        let mine = catalogue.entries(Some(keys)).filter(|entry| entry.file.owner == me);
        let mut files: Vec<FileInfo> = mine.map(FileInfo::from).collect();
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let unheld = catalogue.0.iter().flat_map(|pool| pool.unheld(me));
        Ok(Listing { files, unfinished_bytes: unheld.map(|leaf| u64::from(leaf.len)).sum() })
    }

    /// Removes a file, and returns once the deletion of its records is finalized.
    /// Records that another of the account's files holds stay.
    pub async fn remove(&self, keys: &Keys, name: &Name) -> Result<FileInfo, Error> {
        let catalogue = self.catalogue(self.node.settle(keys).await?, None).await?;
        let found = catalogue.find(Some(keys), keys.account(), name.as_bytes());
        let found = found.ok_or_else(|| Error::UnknownName(name.clone()))?;
        let (pool, fids) = (found.pool.info.id, &found.file.records);
        let max_records = fids.len().try_into().unwrap_or(MAX_FILE_RECORDS);

        self.report(Progress::Finalizing);
        let remove =
            Call::Versions(VersionsCall::Remove { pool, entry: found.number, max_records });
        let block = self.node.transact(keys, &remove).await?;
        self.node.until_proved(block, (pool, keys.account()), fids).await?;
        Ok(found.into())
    }

    /// Deletes the account's records that no file holds, and returns how many bytes they had.
    /// A put that is still running loses what it has sent.
    pub async fn remove_unfinished(&self, keys: &Keys) -> Result<u64, Error> {
        let best = self.node.settle(keys).await?;
        let (catalogue, mut bytes) = (self.catalogue(best, None).await?, 0);
        self.report(Progress::Finalizing);
        for view in &catalogue.0 {
            let account @ (pool, owner) = (view.info.id, keys.account());
            for leaves in view.unheld(owner).chunks(MAX_ORDER_RECORDS as usize) {
                let all: Vec<Fid> = leaves.iter().map(|leaf| leaf.fid).collect();
                let statuses = self.node.statuses(best, account, &all).await?;
                let live = all.iter().zip(statuses).filter(|(_, s)| *s != RecordStatus::Deleting);
                let fids = live.map(|(&fid, _)| fid).collect();
                let delete = Call::Records(RecordsCall::Delete { pool, fids });
                let block = self.node.transact(keys, &delete).await?;
                self.node.until_proved(block, account, &all).await?;
                bytes += leaves.iter().map(|leaf| u64::from(leaf.len)).sum::<u64>();
            }
        }
        Ok(bytes)
    }
}
