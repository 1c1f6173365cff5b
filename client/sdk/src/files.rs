//! Listing and removing an account's files.

use crate::{
    Client, Clock, DEFAULT_TERM, Error, Keys, Name, Progress, attachments,
    catalogue::{Catalogue, PoolView},
    chain::{Call, RecordsCall, VersionsCall},
    history::{History, size_of},
    put::Footprint,
};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use tacet_core::{
    Balance, BlockNumber, Fid, Kind, Leaf, PoolId, RecordStatus, api,
    limits::{MAX_ORDER_RECORDS, MAX_TERM},
};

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
    /// The number of its newest version.
    pub version: u32,
    /// That version's length in bytes, unless its note cannot be read.
    pub size: Option<u64>,
    /// Whether that version is a directory tree.
    pub tree: bool,
    /// What one miner keeps for all of its versions, and for its CID index and audits.
    pub stored_bytes: u64,
    /// What another year of all its versions would cost, at its pool's price today.
    #[serde(skip)]
    pub yearly_rent: Balance,
    /// Whether anyone can read it.
    pub public: bool,
    /// The hash of its newest content, if it is public.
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
    fn new(
        (history, attached): &(History, Vec<History>),
        (catalogue, pool): (&Catalogue, &PoolView),
        expiries: &HashMap<Fid, Option<BlockNumber>>,
        proved: Option<BlockNumber>,
        year: BlockNumber,
    ) -> Self {
        let (version, newest) = (history.latest(), history.newest_records().unwrap_or_default());
        let expires = newest.iter().map(|fid| *expiries.get(fid)?).min().flatten();
        let state = match expires {
            _ if pool.info.pool.is_lost() => FileState::Lost,
            None => FileState::Expired,
            _ if newest.iter().any(|&fid| pool.place(history.owner(), fid).is_none()) => {
                FileState::Storing
            }
            _ => FileState::Stored,
        };
        let (details, leaves) =
            (history.details(version).ok(), leaves_with(pool, history, attached));
        let rent = |(pool, leaves): (&PoolView, Vec<Leaf>)| {
            pool.info.rent(Footprint::of_records(&leaves).chunks, year)
        };
        Self {
            name: Name(history.name.clone()),
            version,
            size: details.as_ref().map(size_of),
            tree: details.as_ref().is_some_and(|details| details.kind == Kind::Tree),
            stored_bytes: leaves.iter().map(|leaf| u64::from(leaf.len)).sum(),
            yearly_rent: leaves_by_pool(catalogue, history, attached)
                .map(rent)
                .fold(0, Balance::saturating_add),
            public: history.is_public(),
            fid: details.filter(|_| history.is_public()).map(|details| details.fid),
            pool: history.pool,
            created: history.filed.file.created,
            state,
            expires: expires.filter(|_| state != FileState::Lost),
            proved,
        }
    }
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
        let clock = self.clock().await?;
        let year = clock.blocks(DEFAULT_TERM).unwrap_or(MAX_TERM);
        let mine = attachments::gather(catalogue.histories(Some(&keys.reading), me));
        for histories in mine.chunk_by(|a, b| a.0.pool == b.0.pool) {
            let pool = catalogue.pool(histories[0].0.pool)?;
            let fids: Vec<Fid> =
                histories.iter().flat_map(|(file, _)| file.newest_records()).flatten().collect();
            let expiries =
                self.node.about_records(at, (pool.info.id, me), &fids, api::expiries).await?;
            let expiries: HashMap<_, _> = fids.into_iter().zip(expiries).collect();
            let proved = self.last_proved(at, &pool.info).await?;
            files.extend(
                histories
                    .iter()
                    .map(|file| FileInfo::new(file, (&catalogue, pool), &expiries, proved, year)),
            );
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let unheld = catalogue.0.iter().flat_map(|pool| pool.unheld(me));
        let unfinished_bytes = unheld.map(|leaf| u64::from(leaf.len)).sum();
        Ok(Listing { files, unfinished_bytes, clock })
    }

    /// Removes a file with all its versions, and returns its pool once the deletion of its records
    /// is finalized. The rest of their term is refunded.
    /// Records that another file holds stay, so forks are not harmed.
    pub async fn remove(&self, keys: &Keys, name: &Name) -> Result<PoolId, Error> {
        let catalogue = self.catalogue(self.node.settle(keys).await?, None).await?;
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
        let at = self.node.settle(keys).await?;
        let (catalogue, mut bytes) = (self.catalogue(at, None).await?, 0);
        self.report(Progress::Finalizing);
        for view in &catalogue.0 {
            let account @ (pool, owner) = (view.info.id, keys.account());
            for leaves in view.unheld(owner).chunks(MAX_ORDER_RECORDS as usize) {
                let all: Vec<Fid> = leaves.iter().map(|leaf| leaf.fid).collect();
                let statuses = self.node.statuses(at, account, &all).await?;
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

/// The distinct records of a file and its attachments.
pub(crate) fn leaves_with(pool: &PoolView, file: &History, attached: &[History]) -> Vec<Leaf> {
    let all = attached.iter().chain([file]).flat_map(|one| pool.leaves_of(&one.filed));
    all.map(|leaf| (leaf.fid, leaf)).collect::<BTreeMap<_, _>>().into_values().collect()
}

/// The same in each pool that has any of them, and is not lost.
pub(crate) fn leaves_by_pool<'a>(
    catalogue: &'a Catalogue,
    file: &History,
    attached: &[History],
) -> impl Iterator<Item = (&'a PoolView, Vec<Leaf>)> {
    let ids: BTreeSet<_> = attached.iter().chain([file]).map(|one| one.pool).collect();
    let pools = ids.into_iter().filter_map(|id| catalogue.pool(id).ok());
    pools
        .filter(|pool| !pool.info.pool.is_lost())
        .map(|pool| (pool, leaves_with(pool, file, attached)))
}

/// How many of `steps` of clearing a call pays for. Blocks do the rest in their spare time.
pub(crate) fn at_once(steps: usize) -> u32 {
    MAX_ORDER_RECORDS.min(steps.try_into().unwrap_or(u32::MAX))
}
