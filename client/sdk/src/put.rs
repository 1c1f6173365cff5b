//! Storing a version.

use crate::{
    Address, Balance, BlockNumber, Client, Error, Fid, Keys, Name, PoolId, PutOptions, Quote,
    Source, StoredRecord,
};
use serde::Serialize;
use std::{path::PathBuf, time::Duration};
use tacet_engine::{Owner, catalogue::Reach, files, put};
use tacet_native::{
    NativeOwner,
    content::Staged,
    survey::{MAX_SECRET_LEN, check_not_key},
};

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
    /// The secrets, sockets, pipes and devices that were left out of a tree.
    #[serde(skip)]
    pub skipped: Vec<PathBuf>,
}

impl Stored {
    pub(crate) async fn new(owner: &NativeOwner, stored: put::Stored) -> Self {
        Self {
            name: stored.name.into(),
            owner: owner.keys.address(),
            version: stored.version,
            size: stored.size,
            stored_bytes: stored.stored_bytes,
            sent_bytes: stored.sent_bytes,
            unchanged: stored.unchanged,
            cost: owner.purse().spent().await.rent,
            expires: stored.expires,
            fid: stored.fid,
            pool: stored.pool,
            records: stored.records,
            skipped: Vec::new(),
        }
    }
}

impl Client {
    /// Stores `source` as the next version of `name`, in bounded memory, and returns once that is
    /// finalized. If it is interrupted, the same call sends and pays only for what is lacking.
    pub async fn put(
        &self,
        keys: &Keys,
        name: &Name,
        source: Source,
        options: PutOptions,
    ) -> Result<Stored, Error> {
        let owner = &self.host.owner(keys);
        let Staged { content, skipped, is_only_copy } = stage(owner, source, &options).await?;
        match put::put(owner, name, &content, &options).await {
            Err(Error::Raced { name, parent, .. }) if is_only_copy => Err(Error::Raced {
                name,
                parent,
                saved: Some(self.host.home.save_aside(&content)?),
            }),
            stored => Ok(Stored { skipped, ..Stored::new(owner, stored?).await }),
        }
    }

    /// Does to a file's term what a put of the same content would.
    #[doc(hidden)]
    pub async fn lengthen(
        &self,
        keys: &Keys,
        name: &Name,
        keep: Option<Duration>,
    ) -> Result<(), Error> {
        let owner = &self.host.owner(keys);
        let snapshot = put::Snapshot::take(owner, name, Reach::File(None)).await?;
        let draft = snapshot.draft_of(snapshot.catalogue.own(owner.keys(), name)?)?;
        let keep = draft.keep(snapshot.head.number, keep);
        files::lengthen(owner, &snapshot, &draft.history, keep).await.map(drop)
    }

    /// What [`Self::put`] would cost. The base is read, and nothing is sent or paid.
    pub async fn quote(
        &self,
        keys: &Keys,
        name: &Name,
        source: Source,
        options: PutOptions,
    ) -> Result<Quote, Error> {
        let owner = &self.host.owner(keys);
        let content = stage(owner, source, &options).await?.content;
        put::quote(owner, name, &content, &options).await
    }
}

pub(crate) async fn stage(
    owner: &NativeOwner,
    source: Source,
    options: &PutOptions,
) -> Result<Staged, Error> {
    options.check(&owner.host).await?;
    if let Source::Path(path) = &source
        && options.public
    {
        check_not_key(path)?;
    }
    let staged = owner.host.stage(source, options.public).await?;
    if options.public && staged.content.size() <= MAX_SECRET_LEN {
        owner.check_publishable(&staged.content.to_vec(usize::MAX)?.unwrap_or_default())?;
    }
    Ok(staged)
}
