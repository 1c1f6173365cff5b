//! Forking, pruning, moving, renewing and removing files.

pub use tacet_engine::files::{ForkOptions, MoveOptions, Moved, PruneOptions, Pruned, Renewal};

use crate::{BlockNumber, Client, Cost, Error, Keys, Name, PoolId, Stored};
use std::{num::NonZeroU32, time::Duration};
use tacet_engine::{Owner, catalogue, cost::Purse, files};

/// What pruning did, and to which versions.
pub type PruneReport = files::PruneReport<Name>;

impl Client {
    /// Makes the file `name`, whose first version is `source`: anything that [`Self::get`] takes.
    /// It is as public as its source, is in the same pool, and outlives it. A fork of another
    /// account's version pays rent for the records that it needs.
    pub async fn fork(
        &self,
        keys: &Keys,
        source: &Name,
        name: &Name,
        options: ForkOptions,
    ) -> Result<Stored, Error> {
        let (owner, catalogue) = (&self.host.owner(keys), catalogue::sync(&self.host, None).await?);
        let found = self.host.resolve(&catalogue, Some(keys), source);
        if options.keep.is_some()
            && found.is_ok_and(|it| it.history.owner() == keys.reading().account)
        {
            self.host.warn(crate::Warning::SharedTerm);
        }
        Ok(Stored::new(owner, files::fork(owner, source, name, options).await?).await)
    }

    /// Drops all but the newest `keep` versions of a file, which keep their numbers. Those that were
    /// increments to dropped ones are stored anew first, so that the old content is really deleted.
    /// If it is interrupted, every version that is left can be read, and the same call goes on.
    pub async fn prune(&self, keys: &Keys, name: &Name, keep: NonZeroU32) -> Result<Pruned, Error> {
        let mut options = PruneOptions::default();
        options.keep_last = Some(keep);
        Ok(self.prune_with(keys, name, options).await?.totals)
    }

    /// The same for the versions that `options` do not keep. If those have no rule, `target` must be
    /// `NAME@VERSION` or `NAME@DAY`, and only that version is dropped. The newest never is.
    pub async fn prune_with(
        &self,
        keys: &Keys,
        target: &Name,
        options: PruneOptions,
    ) -> Result<PruneReport, Error> {
        files::prune(&self.host.owner(keys), target, options).await
    }

    /// What [`Self::prune_with`] would do and cost. It reads the versions that would be stored anew,
    /// and nothing is sent or paid.
    pub async fn quote_prune(
        &self,
        keys: &Keys,
        target: &Name,
        options: PruneOptions,
    ) -> Result<(PruneReport, Cost), Error> {
        let owner = &self.host.owner(keys).with_purse(Purse::quote());
        let report = files::prune(owner, target, options).await?;
        Ok((report, owner.purse().spent().await))
    }

    /// Moves a file, which keeps its versions, its term and its links, and can be read throughout.
    /// If it is interrupted, the same call sends and pays only for what is lacking.
    pub async fn move_file(
        &self,
        keys: &Keys,
        name: &Name,
        options: MoveOptions,
    ) -> Result<Moved, Error> {
        files::relocate(&self.host.owner(keys), name, options).await
    }

    /// Keeps all of a file's versions for `more` beyond its term. What is left of that is priced anew.
    pub async fn renew(&self, keys: &Keys, name: &Name, more: Duration) -> Result<Renewal, Error> {
        self.renew_if(keys, name, more, None).await
    }

    /// The same, if its term still `expires` in that block.
    #[doc(hidden)]
    pub async fn renew_if(
        &self,
        keys: &Keys,
        name: &Name,
        more: Duration,
        expires: Option<BlockNumber>,
    ) -> Result<Renewal, Error> {
        files::renew(&self.host.owner(keys), name, more, expires).await
    }

    /// Removes a file with all its versions, and returns its pool once the deletion of its records
    /// is finalized. The rest of their term is refunded.
    /// Records that another file holds stay, so forks are not harmed.
    pub async fn remove(&self, keys: &Keys, name: &Name) -> Result<PoolId, Error> {
        self.remove_if(keys, name, None).await
    }

    /// The same, if that `version` is still its newest.
    #[doc(hidden)]
    pub async fn remove_if(
        &self,
        keys: &Keys,
        name: &Name,
        version: Option<u32>,
    ) -> Result<PoolId, Error> {
        files::remove(&self.host.owner(keys), name, version).await
    }

    /// Deletes the account's records that no file holds, and returns how many bytes they had.
    /// A put that is still running loses what it has sent.
    pub async fn remove_unfinished(&self, keys: &Keys) -> Result<u64, Error> {
        files::remove_unfinished(&self.host.owner(keys)).await
    }
}
