//! Storing a version.
//!
//! Increments, cutting and sealing are deterministic, and each step first asks whether it has been
//! done. So a put that was interrupted is resumed by running it again, with no state kept between.

mod committing;
mod cutting;
mod draft;
mod opening;
mod packing;
mod placing;
mod quote;
mod sending;
mod stored;
mod upload;

pub(crate) use cutting::{Footprint, Record};
pub(crate) use draft::{Basis, Draft, details};
pub(crate) use opening::Opened;
pub use quote::Quote;
pub use stored::{Stored, StoredRecord};
pub(crate) use upload::{Upload, Uploaded};

use crate::{
    Client, Error, Keys, Name, Progress, Source,
    blob::{Blob, no_room},
    blocking,
    content::{Content, Staged},
};
use draft::check_message;
use packing::Packing;
use std::{path::PathBuf, time::Duration};
use tacet_core::{PoolId, VersionId};

/// How to store a version.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PutOptions {
    /// The pool to use. By default, the nearest to its first record among those with room, a fair
    /// price and sound audits. A file's versions all stay in its pool.
    pub pool: Option<PoolId>,
    /// How many members a pool that is chosen must have. By default any replicated one will do, and
    /// a solo one only on a chain where no replicated one is open.
    pub replicas: Option<u32>,
    /// Whether to leave the name and content unencrypted, for anyone to read. It must be the same
    /// for every version, so that nothing is published by mistake.
    pub public: bool,
    /// For how long to prepay the file. By default a year, or as long as its other versions.
    pub keep: Option<Duration>,
    /// Why the version was made.
    pub message: String,
    /// Whether miners must be able to read the content, so that no increment will do.
    pub(crate) is_whole: bool,
}

impl PutOptions {
    pub(crate) fn whole_and_public(pool: Option<PoolId>, keep: Option<Duration>) -> Self {
        Self { pool, public: true, keep, is_whole: true, ..Self::default() }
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
        self.check_options(&options).await?;
        let Staged { content, skipped, is_only_copy } = self.stage(source).await?;
        let stored = self.put_content(keys, name, (&content, is_only_copy), &options).await?;
        Ok(Stored { skipped, ..stored })
    }

    pub(crate) async fn put_content(
        &self,
        keys: &Keys,
        name: &Name,
        (content, is_only_copy): (&Content, bool),
        options: &PutOptions,
    ) -> Result<Stored, Error> {
        let opened = self.open_for(keys, name, options).await?;
        if opened.draft.ends_with(content) {
            return self.unchanged(keys, &opened).await;
        }
        match self.add(keys, opened, content, options, None).await {
            Err(Error::Raced { name, parent, .. }) => {
                // The winner may have been this very put, run twice.
                let opened = self.open_for(keys, &name, options).await?;
                if !opened.draft.ends_with(content) {
                    let saved = is_only_copy.then(|| self.save_aside(content)).transpose()?;
                    return Err(Error::Raced { name, parent, saved });
                }
                self.unchanged(keys, &opened).await
            }
            stored => stored,
        }
    }

    /// What [`Self::put`] would cost. The base is read, and nothing is sent or paid.
    pub async fn quote(
        &self,
        keys: &Keys,
        name: &Name,
        source: Source,
        options: PutOptions,
    ) -> Result<Quote, Error> {
        self.check_options(&options).await?;
        let content = self.stage(source).await?.content;
        let mut opened = self.look_for(keys, name, &options).await?.0;
        let packing = self.pack(&opened, &content, &options).await?;
        let (pool, footprint) = (
            self.pool_for(keys, &mut opened, (&content, &packing), &options).await?,
            packing.footprint,
        );
        let keep = options.keep.filter(|_| !opened.draft.ends_with(&content));
        let deal = self.deal(keys, &opened, footprint, (pool, keep)).await?;
        let (size, pool, blocks) = (content.bytes.len(), deal.info.id, deal.term.blocks);
        Ok(Quote { size, pool, stored_bytes: footprint.bytes, blocks, cost: deal.cost })
    }

    /// Refuses what no content would mend, before any is read.
    pub(crate) async fn check_options(&self, options: &PutOptions) -> Result<(), Error> {
        check_message(&options.message)?;
        if let Some(keep) = options.keep {
            self.clock().await?.blocks(keep)?;
        }
        Ok(())
    }

    pub(crate) async fn stage(&self, source: Source) -> Result<Staged, Error> {
        self.report(Progress::Comparing);
        let home = self.home.clone();
        blocking(move || Staged::new(source, &home)).await
    }

    /// Adds `content` as the file's next version. `merged` is its second parent.
    pub(crate) async fn add(
        &self,
        keys: &Keys,
        mut opened: Opened,
        content: &Content,
        options: &PutOptions,
        merged: Option<VersionId>,
    ) -> Result<Stored, Error> {
        let details = details(content.kind, content.fid, &options.message)?;
        let packing = self.pack(&opened, content, options).await?;
        let is_new = packing.top.is_some();
        let pool = self.pool_for(keys, &mut opened, (content, &packing), options).await?;
        let deal = self.deal(keys, &opened, packing.footprint, (pool, options.keep)).await?;
        let sender = self.accept(keys, &mut opened, &deal).await?;

        let (raced, draft) = (opened.draft.raced(), &mut opened.draft);
        let uploading = sender.run(|upload| async move {
            let layers = upload.send(draft, content, packing).await?;
            upload.call(draft.append(&layers, details, merged)).await;
            Ok(layers.last().filter(|_| is_new).map(|top| top.records.clone()))
        });
        let (new, mut uploaded) = uploading.await.map_err(raced)?;
        uploaded.cost = uploaded.cost.saturating_add(deal.lapsing.cost);
        self.stored(keys, &opened.draft, &new.unwrap_or_default(), uploaded).await
    }

    async fn pack(
        &self,
        opened: &Opened,
        content: &Content,
        options: &PutOptions,
    ) -> Result<Packing, Error> {
        let basis = if options.is_whole { Basis::Whole } else { opened.draft.basis(content)? };
        let base = match &basis {
            Basis::Base(recipe) => self.rebuild_one(&opened.catalogue, recipe).await?,
            _ => Blob::default(),
        };
        opened.draft.pack(self, content, basis, base).await
    }

    /// Keeps content that lost a race, and that its source cannot give again.
    fn save_aside(&self, content: &Content) -> Result<PathBuf, Error> {
        let save = || {
            crate::make_private_folder(&self.home)?;
            let mut file = tempfile::Builder::new().prefix("unstored-").tempfile_in(&self.home)?;
            content.bytes.copy_to(&mut file)?;
            Ok(file.keep()?.1)
        };
        save().map_err(no_room)
    }
}
