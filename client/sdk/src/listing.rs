//! Listing an account's files.

use crate::{Client, Clock, DEFAULT_TERM, Error, Keys, Name};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use tacet_core::{Balance, BlockNumber, Fid, Kind, Leaf, PoolId, limits::MAX_TERM};
use tacet_engine::{
    Owner,
    attachments::{self, Attachment, leaves_by_pool, leaves_with},
    catalogue::{self, Catalogue, PoolView},
    chain::faults,
    history::{History, size_of},
    put::Footprint,
    target::spell_id,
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
    /// Its term and grace ran out, and its records were deleted.
    Expired,
    /// Its pool has lost its newest version, or was closed. Its owner was compensated.
    Lost,
    /// Its pool is suspended. Nothing is deleted for that, but it may not be readable meanwhile.
    Suspended,
    /// Its term is over. Until its grace ends too, it can be read and renewed.
    Grace,
}

/// One of an account's files.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileInfo {
    /// Its name.
    pub name: Name,
    /// The spelling that means only this file, wherever a name will do: `id:` and its id in hex.
    pub id: String,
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
    /// Whether it is private under keys from the account's seed, and not under the first release's.
    pub seed_keyed: bool,
    /// The hash of its newest content, if it is public.
    pub fid: Option<Fid>,
    /// The pool that holds it.
    pub pool: PoolId,
    /// The block in which it was made.
    pub created: BlockNumber,
    /// Whether it can be read.
    pub state: FileState,
    /// How many records of all its versions its pool has declared lost.
    pub lost_records: usize,
    /// Whether the term of an older version has run out, though the newest can be read.
    #[serde(skip)]
    pub lacks_old_versions: bool,
    /// The block in which its term ends, unless it is gone. That is the earliest of any version.
    pub expires: Option<BlockNumber>,
    /// The last block in which a member of its pool passed an audit.
    pub proved: Option<BlockNumber>,
    /// The block by which it should be moved, since a miner that its pool needs has given notice.
    pub move_by: Option<BlockNumber>,
}

impl FileInfo {
    /// What its owner must be told, if a miner that its pool needs has given notice.
    #[doc(hidden)]
    pub fn notice(&self, left: impl FnOnce(BlockNumber) -> String) -> Option<String> {
        let (Self { name, pool, .. }, left) = (self, left(self.move_by?));
        Some(format!(
            "`{name}` is in pool {pool}, which a miner that it needs will leave in {left}. It may be lost then. \
             `tacet move` takes it elsewhere."
        ))
    }
}

/// What the files of one pool are described from.
struct PoolFacts<'a> {
    catalogue: &'a Catalogue,
    keys: &'a Keys,
    pool: &'a PoolView,
    expiries: BTreeMap<Fid, BlockNumber>,
    proved: Option<BlockNumber>,
    move_by: Option<BlockNumber>,
    lost: BTreeSet<Fid>,
    /// How many blocks a year has.
    year: BlockNumber,
}

impl PoolFacts<'_> {
    fn describe(&self, history: &History, attached: &[Attachment]) -> FileInfo {
        let &Self { catalogue, keys, pool, ref expiries, proved, move_by, ref lost, year } = self;
        let (version, newest) = (history.latest(), history.newest_records().unwrap_or_default());
        // Another file that shares the newest version's records may have had those kept for longer.
        let all = history.filed.records().map(|fid| expiries.get(fid).copied());
        let (all, is_live) =
            (Vec::from_iter(all), newest.iter().all(|fid| expiries.contains_key(fid)));
        let expires = all.iter().flatten().copied().min().filter(|_| is_live);
        let state = match expires {
            _ if pool.info.pool.is_lost() => FileState::Lost,
            None => FileState::Expired,
            _ if newest.iter().any(|fid| lost.contains(fid)) => FileState::Lost,
            Some(end) if end <= catalogue.at.number => FileState::Grace,
            _ if pool.info.pool.is_suspended() => FileState::Suspended,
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
        FileInfo {
            name: Name::from(history.name.clone()),
            id: spell_id(history.filed.file.id),
            version,
            size: details.as_ref().map(size_of),
            tree: details.as_ref().is_some_and(|details| details.kind == Kind::Tree),
            stored_bytes: Footprint::of_records(&leaves).bytes,
            yearly_rent: leaves_by_pool(catalogue, history, attached)
                .into_iter()
                .map(rent)
                .fold(0, Balance::saturating_add),
            public: history.is_public(),
            seed_keyed: history.is_seed_keyed(keys.reading()),
            fid: details.filter(|_| history.is_public()).map(|details| details.fid),
            pool: history.pool,
            created: history.filed.file.created,
            state,
            lost_records: BTreeSet::from_iter(history.filed.records().copied())
                .intersection(lost)
                .count(),
            lacks_old_versions: is_live && all.contains(&None),
            expires: expires.filter(|_| !pool.info.pool.is_lost()),
            proved,
            move_by: move_by.filter(|_| expires.is_some()),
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
    /// How many files are left out, since a later release has named them in a newer format.
    pub newer_files: usize,
    /// For how many blocks after its term a file is kept, unless the first runtime sold that term.
    pub grace: BlockNumber,
    /// For reading the blocks in this listing as times.
    pub clock: Clock,
}

impl Client {
    /// The files of `keys`' account, as of the last finalized block.
    pub async fn list(&self, keys: &Keys) -> Result<Listing, Error> {
        let owner = self.host.owner(keys);
        let catalogue = catalogue::of_owner(&owner).await?;
        let (at, me, clock, mut files) =
            (catalogue.at, owner.account(), self.clock().await?, Vec::new());
        let year = clock.blocks(DEFAULT_TERM).unwrap_or(MAX_TERM);
        let mine = attachments::gather(catalogue.histories(Some(keys.reading()), me));
        for histories in mine.chunk_by(|a, b| a.0.pool == b.0.pool) {
            let pool = catalogue.pool(histories[0].0.pool)?;
            let fids =
                BTreeSet::from_iter(histories.iter().flat_map(|(file, _)| file.filed.records()));
            let fids = Vec::from_iter(fids.into_iter().copied());
            let expiries = owner.records(pool.info.id).expiries(at, &fids).await?;
            let proved = self.last_proved(at, &pool.info).await?;
            let move_by = self.first_notice(at, &pool.info).await?;
            let lost = faults::lost(&self.host, at, pool.info.id, me).await?;
            let facts = PoolFacts {
                catalogue: &catalogue,
                keys,
                pool,
                expiries,
                proved,
                move_by,
                lost,
                year,
            };
            files.extend(histories.iter().map(|(file, attached)| facts.describe(file, attached)));
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let unheld = catalogue.pools.iter().flat_map(|pool| pool.unheld(me));
        let unfinished_bytes = unheld.map(|leaf| u64::from(leaf.len)).sum();
        Ok(Listing {
            files,
            unfinished_bytes,
            newer_files: catalogue.newer_names(keys.reading()),
            grace: faults::term_grace(&self.host, at).await?,
            clock,
        })
    }
}
