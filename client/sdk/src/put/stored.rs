//! What a caller is told of a version that is stored.

use super::{Draft, Opened, Uploaded};
use crate::{Address, Client, Error, Keys, Name, Progress, history::size_of};
use serde::Serialize;
use std::{collections::HashSet, path::PathBuf};
use tacet_core::{Balance, BlockNumber, Fid, Index, PoolId, RecordStatus, ShelfId};

/// A version that is stored and finalized.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stored {
    /// Its file's name.
    pub name: Name,
    /// Its owner.
    pub owner: Address,
    /// Its number, counted from 1.
    pub version: u32,
    /// The length of its content. A tree's includes its paths.
    pub size: u64,
    /// What one miner keeps for it, beyond what the file had before this call.
    pub stored_bytes: u64,
    /// The bytes of records that this call sent to all miners together.
    /// A put that resumes sends only what is lacking.
    pub sent_bytes: u64,
    /// Whether the newest version had this content already, so that none was added.
    pub unchanged: bool,
    /// The rent that this call prepaid.
    #[serde(skip)]
    pub cost: Balance,
    /// The block in which its term ends.
    pub expires: BlockNumber,
    /// The hash of its content, if it is public.
    pub fid: Option<Fid>,
    /// The pool that holds it.
    pub pool: PoolId,
    /// Its records, in order, without its base's.
    pub records: Vec<StoredRecord>,
    /// The sockets, pipes and devices that were left out of a tree.
    #[serde(skip)]
    pub skipped: Vec<PathBuf>,
}

/// One record of a stored version.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct StoredRecord {
    /// The hash of its bytes.
    pub fid: Fid,
    /// Its length.
    pub len: u32,
    /// Its shelf.
    pub shelf: ShelfId,
    /// Its ACA index there.
    pub index: Index,
    /// The block that verified its upload proof.
    pub block: BlockNumber,
}

impl Client {
    /// Waits until the draft's newest version can be read. `new` are the records that it brought.
    pub(crate) async fn stored(
        &self,
        keys: &Keys,
        Draft { history, lens, .. }: &Draft,
        new: &[Fid],
        Uploaded { block, sent_bytes, cost }: Uploaded,
    ) -> Result<Stored, Error> {
        self.report(Progress::Finalizing);
        let (version, pool, gone) =
            (history.latest(), history.pool, || Error::Gone(history.name.clone().into()));
        let (recipe, own) = (history.recipe(version)?, &history.version(version)?.body.records);
        let statuses = self.node.until_proved(block, (pool, keys.account()), own).await?;
        let len_of = |fid: &Fid| lens.get(fid).copied().unwrap_or(0);
        let placed = |(&fid, status): (&Fid, RecordStatus)| match status {
            RecordStatus::Stored(at) => Ok(StoredRecord {
                fid,
                len: len_of(&fid),
                shelf: at.shelf,
                index: at.index,
                block: at.block,
            }),
            _ => Err(gone()),
        };
        let expires = self.expiry(self.node.best().await?, keys, pool, &recipe.records()).await?;
        let distinct: HashSet<_> = new.iter().collect();
        Ok(Stored {
            name: Name(history.name.clone()),
            owner: keys.address(),
            version,
            size: size_of(&recipe.details),
            stored_bytes: distinct.into_iter().map(|fid| u64::from(len_of(fid))).sum(),
            sent_bytes,
            unchanged: false,
            cost,
            expires: expires.ok_or_else(gone)?,
            fid: history.is_public().then_some(recipe.details.fid),
            pool,
            records: own.iter().zip(statuses).map(placed).collect::<Result<_, _>>()?,
            skipped: Vec::new(),
        })
    }

    /// The newest version, to which this call has added nothing.
    pub(crate) async fn unchanged(&self, keys: &Keys, opened: &Opened) -> Result<Stored, Error> {
        let nothing = Uploaded { block: opened.at, sent_bytes: 0, cost: 0 };
        Ok(Stored { unchanged: true, ..self.stored(keys, &opened.draft, &[], nothing).await? })
    }
}
