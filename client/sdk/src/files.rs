//! Listing and removing an account's files.

use crate::{
    Client, Clock, Error, Keys, Name, Progress,
    catalogue::Entry,
    chain::{Block, Call, RecordsCall, VersionsCall},
};
use serde::Serialize;
use std::collections::HashMap;
use tacet_core::{BlockNumber, Fid, PoolId, RecordStatus, api, limits::MAX_ORDER_RECORDS};

/// What has become of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FileState {
    /// It is paid for, and some of its records wait for their indexes.
    Storing,
    /// It can be read.
    Stored,
    /// Its term ran out, and its records were deleted.
    Expired,
    /// Its pool's last member was ejected. Its owner was refunded and compensated.
    Lost,
}

/// One of an account's files.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileInfo {
    /// Its name.
    pub name: Name,
    /// Its length in bytes, while every record has its index.
    pub size: Option<u64>,
    /// Whether anyone can read it.
    pub public: bool,
    /// The hash of its content, if it is public.
    pub fid: Option<Fid>,
    /// The pool that holds it.
    pub pool: PoolId,
    /// The block in which it was made.
    pub created: BlockNumber,
    /// Whether it can be read.
    pub state: FileState,
    /// The block in which its term ends, unless it is gone.
    pub expires: Option<BlockNumber>,
    /// The last block in which a member of its pool passed an audit.
    pub proved: Option<BlockNumber>,
}

impl FileInfo {
    fn new(entry: Entry<'_>, expires: Option<BlockNumber>, proved: Option<BlockNumber>) -> Self {
        let (fid, info) = (entry.public_fid(), &entry.pool.info);
        let lens = entry.pool.records_of(entry.file).map(|all| all.into_iter().map(|r| r.leaf.len));
        let state = match (expires, &lens) {
            _ if info.pool.is_lost() => FileState::Lost,
            (None, _) => FileState::Expired,
            (_, None) => FileState::Storing,
            _ => FileState::Stored,
        };
        Self {
            size: lens.map(|lens| content_len(lens, fid.is_some())),
            name: entry.name,
            public: fid.is_some(),
            fid,
            pool: info.id,
            created: entry.file.created,
            state,
            expires: expires.filter(|_| state != FileState::Lost),
            proved,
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
    /// For reading the blocks in this listing as times.
    pub clock: Clock,
}

impl Client {
    /// The files of `keys`' account, as of the last finalized block.
    pub async fn list(&self, keys: &Keys) -> Result<Listing, Error> {
        let (at, me) = (self.node.finalized().await?, keys.account());
        let (catalogue, mut files) = (self.catalogue(at, None).await?, Vec::new());
        let mine: Vec<_> =
            catalogue.entries(Some(keys)).filter(|entry| entry.file.owner == me).collect();
        for entries in mine.chunk_by(|a, b| a.pool.info.id == b.pool.info.id) {
            let info = &entries[0].pool.info;
            let fids: Vec<Fid> =
                entries.iter().flat_map(|entry| entry.file.records.clone()).collect();
            let expiries = self.node.about_records(at, (info.id, me), &fids, api::expiries).await?;
            let expiries: HashMap<_, _> = fids.into_iter().zip(expiries).collect();
            let proved = self.last_proved(at, info).await?;
            files.extend(entries.iter().map(|entry| {
                let expires = entry.file.records.iter().map(|fid| expiries[fid]).min().flatten();
                FileInfo::new(entry.clone(), expires, proved)
            }));
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let unheld = catalogue.0.iter().flat_map(|pool| pool.unheld(me));
        let unfinished_bytes = unheld.map(|leaf| u64::from(leaf.len)).sum();
        Ok(Listing { files, unfinished_bytes, clock: self.clock().await? })
    }

    /// Removes a file, and returns its pool once the deletion of its records is finalized. The
    /// rest of their term is refunded.
    /// Records that another of the account's files holds stay.
    pub async fn remove(&self, keys: &Keys, name: &Name) -> Result<PoolId, Error> {
        let catalogue = self.catalogue(self.node.settle(keys).await?, None).await?;
        let found = catalogue.find(Some(keys), keys.account(), name.as_bytes());
        let found = found.ok_or_else(|| Error::UnknownName(name.clone()))?;
        self.remove_entry(keys, &found).await.map(|_| found.pool.info.id)
    }

    /// Returns the block that removed it.
    pub(crate) async fn remove_entry(
        &self,
        keys: &Keys,
        entry: &Entry<'_>,
    ) -> Result<Block, Error> {
        let (pool, fids, name_hash) =
            (entry.pool.info.id, &entry.file.records, entry.file.label.name_hash());
        let max_records = MAX_ORDER_RECORDS.min(fids.len().try_into().unwrap_or(u32::MAX));
        self.report(Progress::Finalizing);
        let remove = VersionsCall::Remove { pool, entry: entry.number, name_hash, max_records };
        let block = self.node.transact(keys, &Call::Versions(remove)).await?;
        self.node.until_proved(block, (pool, keys.account()), fids).await?;
        Ok(block)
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
